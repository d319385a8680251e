"""A discriminant of AAR parameters (Schloegl, Neuper and Pfurtscheller 2002) and band power."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from bcimi._arrays import Floats, Integers, check_count, check_number
from bcimi.engine.stages import Stage, gate
from bcimi.learning import aar_features as aar
from bcimi.learning import discriminants as lda
from bcimi.learning.fitting import with_parameters
from bcimi.learning.spatial import power_patterns
from bcimi.parts.calibration import Calibration
from bcimi.parts.decision import decision_stages
from bcimi.parts.part import OF_OUTPUTS, FusedPart
from bcimi.signal.adaptive_ar import MAX_ORDER
from bcimi.signal.filter_design import as_bands, constant_q_bands


@with_parameters
class AarEvidence(FusedPart):
    """Cross-validation weighs the points and chooses the decision's. See `CuedDecoder`."""

    tags = OF_OUTPUTS("signal", labels=True)

    order: int = 6
    update: float = 0.02
    bands: ArrayLike | None = None
    n_bands: int = 3
    summed: bool = True
    high_pass: float = 0.5  # Hz, as the paper's amplifier had. An offset is all that AR would model
    power_memory: float = 0.125  # the time constant of band power, in seconds
    shrinkage: float = 0.05  # of CSP
    pooling: float = 3.0  # the points over which summed discriminants are smoothed
    error_smoothing: float = 4.0  # in points: the least of many noisy errors is mostly luck

    def _fit_transform(self, data: Calibration) -> Calibration:
        trials, codes, cue = data.signals, data.codes, data.cue or 0
        points = np.arange(cue - 1, trials.shape[2], aar.stride_at(data.sfreq))[1:]
        held_out = np.empty((len(trials), len(points), len(data.classes)))
        folds = lda.stratified_folds(codes, 5 if self.summed else 10)
        covariances = aar.FoldCovariances(trials, codes, folds, data.sfreq, cue)
        fit = partial(self._fit_once, self._candidate_bands(data.sfreq), data.sfreq, points)
        for k, test in enumerate(folds):
            train = np.delete(np.arange(len(trials)), test)
            features, model = fit(trials[train], codes[train], partial(covariances, k))
            held_out[test] = model.scores(features.at(trials[test], points))
        self.features_, model = fit(trials, codes, partial(covariances, None))
        decision = self._choose(model, held_out, codes, points, cue)
        self.bands_ = np.unique(self.features_.bands, axis=0)
        powers = aar.band_powers(trials[..., : decision + 1], data.sfreq, cue, self.bands_)
        self.patterns_ = power_patterns(powers, codes)
        return self._transform(data).changed(decision=decision)

    def parameter_stages(self) -> list[Stage]:
        """Return its stages up to the AAR parameters."""
        return self.stages_[: [stage.kind for stage in self.stages_].index("adaptive_ar") + 1]

    def _candidate_bands(self, sfreq: float) -> Floats:
        check_number(self.update, "update", high=0.5, closed=True)
        check_count(self.order, "order", 0, MAX_ORDER)
        if check_count(self.n_bands, "n_bands", 0) == self.order == 0:
            raise ValueError("order and n_bands are both 0, which leaves no features")
        bands = as_bands(self.bands) if self.n_bands else np.empty((0, 2))
        highest = max(sfreq / 2, constant_q_bands()[1, 1]) if self.bands is None else np.inf
        return bands[bands[:, 1] < highest]

    def _fit_once(
        self,
        bands: Floats,
        sfreq: float,
        points: Integers,
        trials: Floats,
        codes: Integers,
        covariances: Callable[[Floats], Floats],
    ) -> tuple[aar.TrialFeatures, lda.Discriminants]:
        settings = int(self.order), float(self.update), self.high_pass, self.power_memory
        features = aar.TrialFeatures.of(trials, covariances, sfreq, bands, self.shrinkage, settings)
        table, pooling = features.at(trials, points), self.pooling * self.summed
        first_power = features.size - len(features.bands)

        def separation(components: Integers) -> float:
            own = table[..., first_power + components]
            model = lda.fit_discriminants(own, codes, shrink=True, pooling=pooling)
            return float(lda.margin_and_noise(model.scores(own), codes)[0].mean())

        if len(bands) > self.n_bands:
            by_band = [np.flatnonzero((features.bands == band).all(axis=1)) for band in bands]
            kept = np.unique(np.concatenate(sorted(by_band, key=separation)[-self.n_bands :]))
            features = features.keep(kept)
            table = table[..., np.concatenate([np.arange(first_power), first_power + kept])]
        return features, lda.fit_discriminants(
            table, codes, shrink=self.n_bands > 0, pooling=pooling
        )

    def _choose(
        self,
        model: lda.Discriminants,
        held_out: Floats,
        codes: Integers,
        points: Integers,
        cue: int,
    ) -> int:
        """Set the stages from the held-out (trials, points, classes), and return the decision."""
        margin, noise = lda.margin_and_noise(held_out, codes)
        if self.summed:  # each point counts by how it did on trials that it had not seen
            gains = np.maximum(margin / noise, 0)
            gains = gains if gains.any() else np.ones_like(gains)
            summed = np.cumsum(held_out * gains[:, np.newaxis], axis=1)
            margin, noise = lda.margin_and_noise(summed, codes)
            best, kept = int(np.argmax(margin / np.sqrt(noise))), np.arange(len(points))
            gains = gains / np.diff(points, prepend=cue - 1)
        else:  # the lowest error, and of equals the best separated
            errors = (held_out.argmax(axis=2) != codes[:, np.newaxis]).sum(axis=0).astype(float)
            errors = gaussian_filter1d(errors, self.error_smoothing, mode="nearest")
            best = int(np.lexsort([-margin / np.sqrt(noise), errors])[0])
            kept, gains = np.array([best]), np.ones(1)
        branches, name = self.features_.branches(), "evidence" if self.summed else "scores"
        scoring = {"until": points[kept], "weights": model.weights[kept] * gains[:, None, None]}
        scoring["offsets"] = model.offsets[kept] * gains[:, None]
        evidence = Stage("affine", name=name, inputs=[own[-1].name for own in branches], **scoring)
        self.stages_ = [aar.CENTRE, *(stage for own in branches for stage in own), evidence]
        if self.summed:
            total = Stage("running_sum", name="scores", first=cue, last=points[-1])
            self.stages_ += [gate("evidence", ["missing"]), total]
        confidence, decision = float(margin[best] / noise[best]), int(points[best])
        self.stages_ += decision_stages(held_out.shape[2], confidence, decision)
        return decision
