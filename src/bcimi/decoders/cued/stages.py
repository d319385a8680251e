"""From a cued decoder's features to its evidence, sample by sample."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Integers
from bcimi.decoders.cued.features import CENTRE, TrialFeatures
from bcimi.engine.stages import Stage, affine, gate
from bcimi.learning.discriminants import Discriminants


@dataclass(frozen=True)
class Evidence:
    """Each discriminant serves the samples up to its point. Times are samples of a trial."""

    discriminants: Discriminants
    points: Integers
    summed_from: int | None  # or None, for each sample's scores by themselves
    decision: int
    confidence: float  # from a difference of scores to log odds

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
        control = np.array([[-1.0, 1.0]]) if count == 2 else np.eye(count)
        return [
            *stages,
            affine(control, np.zeros(len(control)), name="control"),
            Stage(
                "softmax",
                name="proba",
                inputs=["scores"],
                gain=self.confidence,
                offsets=np.zeros(count),
            ),
            Stage("decision", name="events", inputs=["scores"], at=self.decision),
        ]
