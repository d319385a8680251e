"""The pseudo-labels that the adaptive stages learn with."""

from typing import Any, Self

import numpy as np

from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.adaptation import segment_spacing
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags


@with_parameters
class LabelSource(Part):
    """Cut a stream into segments, and label each from the decoder's output.

    The label is the calibration's mix of classes, unless a hidden Markov model finds that one class
    has gone on for long.
    """

    tags = Tags("table", "table", adapts=True, provides=("lessons",), output="input")

    trust: float = 0.0  # the weight of the segment's own probabilities in its label
    start_rate: float = 0.003  # the probabilities that such a run starts and ends, a segment
    end_rate: float = 0.01

    def fit(self, data: Calibration) -> Self:
        n, length, every = len(data.classes), data.windows.length, segment_spacing(data)
        settings: dict[str, Any] = {"start": 0, "length": length, "every": every}
        counts = np.bincount(data.codes[data.codes >= 0], minlength=n) + 1.0
        if data.cue is not None:  # cued classes count as equally common
            settings = {"start": data.cue, "length": data.decision + 1 - data.cue}
            counts = np.ones(n)
        if n:
            settings |= {"usual": counts / counts.sum(), "trust": self.trust}
            settings |= {"starts": self.start_rate / n, "ends": self.end_rate}
        inputs = ["checks", "proba" if n else "control"]
        self.stages_ = [Stage("lessons", name="lessons", inputs=inputs, **settings)]
        return self
