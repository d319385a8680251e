"""From a cued decoder's features to its evidence, sample by sample."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bcimi._arrays import Floats, Integers
from bcimi.decoders.cued.features import CENTRE, TrialFeatures
from bcimi.engine.stages import Stage, affine, gate
from bcimi.learning.discriminants import Discriminants, margin_and_noise

ERROR_SMOOTHING = 4.0  # in points; the least of many noisy errors is mostly luck


@dataclass(frozen=True)
class Evidence:
    """Each discriminant serves the samples up to its point. Times are samples of a trial."""

    discriminants: Discriminants
    points: Integers
    summed_from: int | None  # or None, for each sample's scores by themselves
    decision: int
    confidence: float  # from a difference of scores to log odds

    @classmethod
    def choose(
        cls,
        model: Discriminants,
        held_out: Floats,
        codes: Integers,
        points: Integers,
        summed_from: int | None,
    ) -> Self:
        """Choose the weights and the decision's time, from (trials, points, classes) scores."""
        margin, noise = margin_and_noise(held_out, codes)
        if (
            summed_from is not None
        ):  # each moment counts by how it did on trials that it had not seen
            gains = np.maximum(margin / noise, 0)
            gains = gains if gains.any() else np.ones_like(gains)
            held_out = np.cumsum(held_out * gains[:, np.newaxis], axis=1)
            margin, noise = margin_and_noise(held_out, codes)
            best = int(np.argmax(margin / np.sqrt(noise)))
            gains /= np.diff(points, prepend=summed_from - 1)
            weights, offsets = model.weights * gains[:, None, None], model.offsets * gains[:, None]
        else:  # the lowest error, and of equals the best separated
            errors = (held_out.argmax(axis=2) != codes[:, np.newaxis]).sum(axis=0)
            errors = gaussian_filter1d(errors.astype(np.float64), ERROR_SMOOTHING, mode="nearest")
            best = int(np.lexsort([-margin / np.sqrt(noise), errors])[0])
            weights, offsets = model.weights[[best]], model.offsets[[best]]
        used = points[[best]] if summed_from is None else points
        confidence = max(float(margin[best] / noise[best]), 1e-6)
        return cls(
            Discriminants(weights, offsets), used, summed_from, int(points[best]), confidence
        )

    def stages(self, features: TrialFeatures) -> list[Stage]:
        """Return all but the channel checks. Two classes give one signed distance."""
        branches = features.branches()
        weights, offsets = self.discriminants.weights, self.discriminants.offsets
        inputs, count = [own[-1].name for own in branches], offsets.shape[1]
        scores = Stage("affine", inputs=inputs, until=self.points, weights=weights, offsets=offsets)
        stages = [CENTRE, *(stage for own in branches for stage in own)]
        if self.summed_from is None:
            stages.append(scores.changed(name="scores"))
        else:
            stages += [
                scores.changed(name="evidence"),
                gate("evidence", ["missing"]),
                Stage("running_sum", name="scores", first=self.summed_from, last=self.points[-1]),
            ]
        return [*stages, *decision_stages(count, self.confidence, self.decision)]


def decision_stages(n_classes: int, confidence: float, decision: int) -> list[Stage]:
    """Return the outputs, from the stage before, which is "scores"."""
    control = np.array([[-1.0, 1.0]]) if n_classes == 2 else np.eye(n_classes)
    zeros = np.zeros(n_classes)
    return [
        affine(control, np.zeros(len(control)), name="control"),
        Stage("softmax", name="proba", inputs=["scores"], gain=confidence, offsets=zeros),
        Stage("decision", name="events", inputs=["scores"], at=decision),
    ]
