"""From a cued trial's evidence to its control signal, probabilities and decision."""

from typing import Self

import numpy as np

from bcimi.engine.stages import Stage, affine, gate, softmax
from bcimi.learning.discriminants import margin_and_noise
from bcimi.learning.trial_ridge import class_coding
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import OF_OUTPUTS, Part


class Decision(Part):
    """Sum the evidence from the cue on. The confidence is that of the held-out trials."""

    tags = OF_OUTPUTS("table", labels=True, held_out=True)

    def fit(self, data: Calibration) -> Self:
        coding, span = class_coding(len(data.classes)), data.decision + 1 - (data.cue or 0)
        margin, noise = margin_and_noise((span * data.table @ coding.T)[:, np.newaxis], data.codes)
        self.stages_ = [
            gate("input", ["missing"]),
            Stage("running_sum", first=data.cue, last=data.decision),
            affine(coding, np.zeros(len(coding)), name="scores"),
            *decision_stages(len(coding), float(margin[0] / noise[0]), data.decision),
        ]
        return self


def decision_stages(n_classes: int, confidence: float, decision: int) -> list[Stage]:
    """Return the outputs, from the stage before, which is "scores". Two classes give one signal."""
    control = np.array([[-1.0, 1.0]]) if n_classes == 2 else np.eye(n_classes)
    return [
        affine(control, np.zeros(len(control)), name="control"),
        softmax(n_classes, max(confidence, 1e-6), name="proba", inputs=["scores"]),
        Stage("decision", name="events", inputs=["scores"], at=decision),
    ]
