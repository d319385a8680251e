"""The default calibration of cued trials, and its update: a linear model of tangent vectors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.decoders.adaptation import Adaptation, Expectation
from bcimi.decoders.cued.covariances import TrialSpace
from bcimi.decoders.cued.features import CENTRE
from bcimi.decoders.cued.regression import TrialRegression, class_coding
from bcimi.decoders.cued.stages import decision_stages
from bcimi.engine.model import Model
from bcimi.engine.stages import Stage, affine, gate
from bcimi.learning.discriminants import margin_and_noise
from bcimi.learning.sequential_ridge import RidgeMemory, balancing

BANDS = ((8.0, 11.0), (10.0, 14.0), (14.0, 20.0), (20.0, 30.0), (8.0, 30.0))
MOST_CHANNELS = 128
FEW_CHANNELS = 4  # with so few, centring the evidence does better without aligning the signal too
# In an update: the trials that the old centre counts for, and the most that all old ones do.
PRIOR, MEMORY = 10.0, 200.0


@dataclass(frozen=True)
class TangentFit:
    """All that is needed to write the stages."""

    space: TrialSpace
    regression: TrialRegression
    means: Floats  # (windows, entries), with the classes counting the same
    patterns: Floats

    @classmethod
    def of(cls, space: TrialSpace, trials: Floats, codes: Integers, sessions: Integers) -> Self:
        """Fit the weights. The space is cut short if the trials' end tells nothing."""
        truth = np.eye(codes.max() + 1)[codes]
        weights = balancing(truth)
        x, means, powers = _features(space, trials, weights / weights.sum())
        sizes = [len(view) for view in space.views for _ in space.sos]
        regression = TrialRegression.fit(x, codes, sessions, sizes)
        basis = space.basis @ regression.mixtures
        count = basis.any(axis=1).sum()
        powers = powers[:, :count].mean(axis=1)
        logs = np.log(powers + 1e-12 * powers.mean() + np.finfo(float).tiny)
        logs = np.tensordot((truth / truth.sum(axis=0)).T, logs, 1)
        contrasts = logs - logs.mean(axis=0)
        patterns = contrasts[:, np.abs(contrasts).max(axis=(0, 2)).argmax()]
        return cls(replace(space, basis=basis[:count]), regression, means[:count], patterns)

    def stages(self, codes: Integers, adaptation: Adaptation) -> list[Stage]:
        """Return all but the channel checks."""
        space, fitted, coding = self.space, self.regression, class_coding(codes.max() + 1)
        cue, outputs = space.first - space.hop, coding.shape[1]
        views = _views(space, fitted.weights, fitted.memory, self.means)
        margin, noise = margin_and_noise((fitted.held_out @ coding.T)[:, np.newaxis], codes)
        expectation = Expectation.of_classes(codes, len(coding))
        each_sample = fitted.held_out / (space.end - cue)
        both = np.tile(np.eye(outputs), len(views))
        return [
            CENTRE,
            *views,
            affine(both, np.zeros(outputs), inputs=[view.name for view in views]),
            adaptation.centring(each_sample, expectation, "evidence"),
            gate("evidence", ["missing"]),
            Stage("running_sum", first=cue, last=space.end - 1),
            affine(coding, np.zeros(len(coding)), name="scores"),
            *decision_stages(len(coding), max(float(margin[0] / noise[0]), 1e-6), space.end - 1),
        ]


def updated(
    model: Model, memory: RidgeMemory, means: Floats, trials: Floats, codes: Integers
) -> tuple[Model, RidgeMemory, Floats]:
    """Learn on from one session's trials, as the model's stage "aligned" passes them on."""
    space, coding = TrialSpace.of(model.stages), class_coding(len(model.classes))
    x, change, _ = _features(space, trials, np.full(len(trials), 1 / len(trials)))
    old = [model.stage(f"view {k + 1}")["weights"] for k in range(len(space.views))]
    weights = np.concatenate(old, axis=2).swapaxes(1, 2)
    memory, flat = memory.updated(
        weights.reshape(-1, coding.shape[1]),
        x.reshape(len(x), -1),
        np.eye(len(coding))[codes],
        coding,
        PRIOR,
        MEMORY,
    )
    means = means + (change - means) * len(x) / (len(x) + PRIOR)
    views = _views(space, flat.reshape(weights.shape), memory, means)
    changes = {
        str(view.name): {key: view.parameters[key] for key in ("weights", "offsets")}
        for view in views
    }
    # The centre takes the running mean's place, and is more recent than a calibration's.
    changes["evidence"] = {"learned": np.zeros(coding.shape[1]), "prior": PRIOR}
    return model.changed(changes), memory, means


def _features(space: TrialSpace, trials: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return (trials, bumps, entries), the windows' weighted mean, and their powers."""
    x = np.empty((len(trials), space.basis.shape[1], sum(space.sizes)))
    means, powers, done = np.zeros((len(space.basis), x.shape[2])), [], 0
    for vectors, power in space.vectors(trials):
        rows, done = slice(done, done + len(vectors)), done + len(vectors)
        if not np.isfinite(vectors.sum()):  # a window without a signal is taken as the centre
            vectors = np.nan_to_num(vectors)
        np.matmul(space.basis.T, vectors, out=x[rows])
        means += np.tensordot(weights[rows], vectors, 1)
        powers.append(power.copy())
    return x, means, np.concatenate(powers)


def _views(space: TrialSpace, weights: Floats, memory: RidgeMemory, means: Floats) -> list[Stage]:
    """Each window's evidence is centred on its own mean, and their sum on the memory's centre."""
    offsets = -np.einsum("wb,bwo->wo", space.basis, means @ weights)
    total = -memory.centre @ weights.reshape(len(memory.centre), -1)
    return space.stages(weights, offsets + (total - offsets.sum(axis=0)) / len(offsets))
