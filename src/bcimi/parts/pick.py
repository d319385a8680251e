"""Dropping the channels that only the cleaning needed."""

import numpy as np

from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags


@with_parameters
class Pick(FusedPart):
    """Give the first `count` channels."""

    tags = Tags("signal", "signal")

    count: int

    def _fit_transform(self, data: Calibration) -> Calibration:
        self.stages_ = [Stage("mix", weights=np.eye(self.count, len(data.ch_names)))]
        return self._transform(data)

    def _transform(self, data: Calibration) -> Calibration:
        return super()._transform(data).changed(ch_names=data.ch_names[: self.count])
