"""Cued trials' default evidence: a linear model of tangent vectors in windows from the cue on.

The engine fuses the covariances, the tangent map and the weights into one stage for each view.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats
from bcimi.engine.stages import Stage, affine
from bcimi.learning.aar_features import CENTRE
from bcimi.learning.fitting import with_parameters
from bcimi.learning.prior_weights import PriorTrust
from bcimi.learning.sequential_ridge import balancing
from bcimi.learning.spatial import power_patterns
from bcimi.learning.trial_ridge import TrialPrior, TrialRegression, class_coding
from bcimi.learning.trial_vectors import View, trial_features, view_size
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.parts.prior_effects import TangentSpace, expected_effects
from bcimi.parts.repair_channels import unexplained_variances
from bcimi.recording.channels import choose_views
from bcimi.signal.covariance import segment_covariances, unit_trace_mean, whiteners_of
from bcimi.signal.filter_design import as_bands, band_sections

BANDS = ((8.0, 11.0), (10.0, 14.0), (14.0, 20.0), (20.0, 30.0), (8.0, 30.0))
MOST_WINDOWS, MOST_KERNELS, MOST_FOR_MEAN = 48, 8, 128


@with_parameters
class TrialTangents(FusedPart):
    """Give each window's evidence at its last sample. The weights vary smoothly over the trial."""

    tags = Tags("signal", "table", labels=True, updates=True)

    bands: ArrayLike | None = None
    population: Any = None  # a decoder's `prior`
    prior_correlation: float = 0.4  # these three as in PriorTrust
    prior_trials: float = 10.0
    prior_half_life: float = 30.0
    hop: float = 0.25  # seconds from one window to the next. A window is two hops long
    spacing: float = 1.0  # seconds from one kernel to the next. A kernel is four spacings wide
    shrinkage: float = 0.01
    shrinkage_per_channel: float = 1 / 1600  # if that comes to more
    penalty: float = 12.0  # these seven as in TrialPrior
    penalty_spread: float = 1.0
    band_floor: float = 0.2
    time_floor: float = 3.0
    steadiness: float = 0.375
    spent: float = 0.05
    clear: float = 5.0
    # In an update: the trials that the old mean counts for, and the most that all old ones do.
    prior: float = 10.0
    memory: float = 200.0

    def _fit_transform(self, data: Calibration) -> Calibration:
        views, truth = self._views(data), data.shares
        weights = balancing(truth) / balancing(truth).sum()
        x, means, powers = trial_features(views, data.signals, data.lost, weights)
        sizes = [len(view["view"]) for view in views for _ in self.bands_]
        prior = TrialPrior(*(vars(self)[own.name] for own in fields(TrialPrior)))
        trust = PriorTrust(self.prior_correlation, self.prior_trials, self.prior_half_life)
        effects = self._effects(data, views[-1])
        regression = TrialRegression.fit(x, data.codes, data.sessions, sizes, prior, effects, trust)
        basis = views[0]["basis"] @ regression.mixtures
        count = basis.any(axis=1).sum()  # fewer if the trials' end tells nothing
        self.patterns_ = power_patterns(powers[:, :count].mean(axis=1), data.codes)
        self.memory_ = regression.memory
        views = [view | {"basis": basis[:count]} for view in views]
        self._weigh(views, regression.weights, means[:count])
        span = count * views[0]["hop"]
        decision = int(views[0]["first"] - views[0]["hop"] + span - 1)
        return data.with_table(regression.held_out / span, held_out=True, decision=decision)

    def partial_fit(self, data: Calibration) -> Self:
        """Learn on from one session's trials."""
        views, n = [stage.parameters for stage in self.stages_[1:-1]], len(data.rows)
        x, change, _ = trial_features(views, data.signals, data.lost, np.full(n, 1 / n))
        weights = np.concatenate([view["weights"] for view in views], axis=2).swapaxes(1, 2)
        old, coding = weights.reshape(-1, weights.shape[2]), class_coding(len(data.classes))
        self.memory_, new = self.memory_.updated(
            old, x.reshape(len(x), -1), data.shares, coding, self.prior, self.memory
        )
        means = self.window_means_ + (change - self.window_means_) * len(x) / (len(x) + self.prior)
        self._weigh(views, new.reshape(weights.shape), means)
        return self

    def _update_transform(self, data: Calibration) -> Calibration:
        return super()._update_transform(data).changed(updated=True)

    def _effects(self, data: Calibration, view: View) -> Floats | None:
        names = [data.ch_names[k] for k in view["view"]]
        space = TangentSpace(names, self.bands_, view["whiteners"], view["shrinkage"])
        effects = expected_effects(self.population, space, data.classes)
        self.uses_prior_ = effects is not None
        return effects

    def _views(self, data: Calibration) -> list[View]:
        """Lay out the windows, and centre each view on the mean covariance after the cue."""
        fitting = [band for band in BANDS if band[1] < data.sfreq / 2] or BANDS
        self.bands_ = as_bands(fitting if self.bands is None else self.bands)
        sos, cue, trials = band_sections(self.bands_, data.sfreq), data.cue or 0, data.signals
        span, used = trials.shape[2] - cue, np.flatnonzero(data.non_flat)
        hop = min(max(round(self.hop * data.sfreq), -(-span // MOST_WINDOWS)), span)
        some = trials[:: -(-len(trials) // MOST_FOR_MEAN), :, cue:]
        means = unit_trace_mean(segment_covariances(some, sos))
        times = (np.arange(span // hop) + 1) * hop / data.sfreq
        times /= max(self.spacing, times[-1] / MOST_KERNELS)
        distances = np.abs(times[:, np.newaxis] - np.arange(round(times[-1]) + 1))
        shared: View = {"sos": sos, "hop": hop, "length": 2 * hop, "first": cue + hop}
        shared["basis"] = np.where(distances < 2, np.cos(np.pi / 4 * distances) ** 2, 0)
        views, lacking = [], unexplained_variances(data, means)
        shrinkage = max(self.shrinkage, self.shrinkage_per_channel * len(used))
        for chosen in choose_views([data.ch_names[k] for k in used], data.non_flat[used]):
            whiteners = whiteners_of(means[:, (rows := used[chosen])[:, None], rows], shrinkage)
            views.append(shared | {"view": rows, "whiteners": whiteners, "shrinkage": shrinkage})
            if lacking is not None:
                traces = means[:, rows, rows].sum(axis=1, keepdims=True)
                views[-1]["variances"] = lacking[:, rows] / traces
        return views

    def _weigh(self, views: Sequence[View], weights: Floats, means: Floats) -> None:
        """Centre each window's evidence on its own mean, and their sum on the memory's centre."""
        centre, self.window_means_ = self.memory_.centre, means.astype(np.float32)
        offsets = -np.einsum("wb,bwo->wo", views[0]["basis"], means @ weights)
        offsets += (-centre @ weights.reshape(len(centre), -1) - offsets.sum(axis=0)) / len(offsets)
        each, stages = np.split(weights, np.cumsum(list(map(view_size, views)))[:-1], axis=1), []
        for k, (view, own) in enumerate(zip(views, each, strict=True)):
            inputs = ["centred", "lost"] if "variances" in view else ["centred"]
            wiring = {"name": f"view {k + 1}", "inputs": inputs}
            scoring = {"weights": own.swapaxes(1, 2), "offsets": offsets * (k == 0)}
            stages.append(Stage("tangent_scores", **view | wiring | scoring))
        total = np.tile(np.eye(weights.shape[2]), len(views))
        names = [stage.name for stage in stages]
        self.stages_ = [CENTRE, *stages, affine(total, np.zeros(len(total)), inputs=names)]
