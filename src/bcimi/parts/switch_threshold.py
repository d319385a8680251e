"""From one feature to a switch's control signal, probabilities and events."""

from typing import Self

import numpy as np

from bcimi.engine.stages import NO_SIGNAL, Stage, affine, commands, gate, softmax
from bcimi.learning.discriminants import log_odds_line
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.detector import ADJUSTABLE, timing
from bcimi.parts.part import OF_OUTPUTS, FusedPart
from bcimi.recording.events import UNKNOWN


@with_parameters
class SwitchThreshold(FusedPart):
    """Let a `quantile` of the rest's windows pass, or without labels of all."""

    tags = OF_OUTPUTS("table", updates=True, adjustable=ADJUSTABLE)

    quantile: float = 0.1
    use_labels: bool = True
    dwell: float = 0.3
    refractory: float = 3.0
    prior: float = 30.0  # the seconds that the old threshold counts for in an update

    def stages(self) -> list[Stage]:
        margin, *others, events = self.stages_
        offsets = np.array([-self.threshold_])
        return [margin.changed(offsets=offsets), *others, events.changed(**timing(self, 0))]

    def _fit_transform(self, data: Calibration) -> Calibration:
        score, codes, labels = data.polarity * data.table[:, 0], data.codes, data.labels.copy()
        labelled, self.step_ = (codes != UNKNOWN).any(), data.windows.step / data.sfreq
        level = float(np.quantile(score[codes == 0] if labelled else score, 1 - self.quantile))
        self.threshold_ = data.polarity * level
        self.gain_ = data.polarity / max(float(score.std()), 1e-12)
        control = (score - level) * abs(self.gain_)
        slope, bias = log_odds_line(control, codes) if labelled else (2.0, 0.0)
        self.class_order_ = list(data.classes)
        self.stages_ = [
            affine(1.0, 0.0, name="margin"),
            gate("margin", NO_SIGNAL),
            affine(self.gain_, 0.0, name="control"),
            affine([[0.0], [slope]], [0.0, bias]),
            softmax(2, name="proba"),
            *commands("control", rest=0, threshold=0.0),
        ]
        self.stages_ = self.stages()
        labels[data.rows] = codes if labelled else score > level
        return self._transform(data).changed(labels=labels)

    def partial_fit(self, data: Calibration) -> Self:
        """Move the threshold towards the new data's."""
        values = data.table[data.codes == 0, 0] if self.use_labels else data.table[:, 0]
        if seconds := len(values := values[np.isfinite(values)]) * self.step_:
            level = np.quantile(self.gain_ * (values - self.threshold_), 1 - self.quantile)
            self.threshold_ += float(level / self.gain_ * seconds / (seconds + self.prior))
        return self
