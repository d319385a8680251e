"""Filling the samples that a radio link loses."""

from typing import Self

import numpy as np

from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags


@with_parameters
class FillGaps(Part):
    """Fill short runs of missing samples from those before them, so that the windows stay valid.

    It adds no delay. `Decoding.filled_samples` counts what it fills.

    Parameters
    ----------
    longest : float, default=0.05
        The most seconds of one gap to fill. A longer one makes its windows invalid.
    decay, level : float, default=0.02 and 0.05
        A fill decays from the last sample to the mean of the last `level` seconds, with the time
        constant `decay`.
    most, memory : float, default=0.15 and 2.0
        Nothing is filled while more than this share of the last `memory` seconds is missing.

    Examples
    --------
    >>> from bcimi.parts import FillGaps, check_part
    >>> check_part(FillGaps(longest=0.1))
    """

    tags = Tags("signal", "signal", cleans=True, provides=("filled",))

    longest: float = 0.05
    decay: float = 0.02
    level: float = 0.05
    most: float = 0.15
    memory: float = 2.0

    def fit(self, data: Calibration) -> Self:
        settings = {name: vars(self)[name] for name in FillGaps.__annotations__}
        self.stages_ = [Stage("fill_gaps", name="filled", sfreq=data.sfreq, **settings)]
        return self

    def _transform(self, data: Calibration) -> Calibration:
        whole = data.cue is not None or all(np.isfinite(x.sum()) for x in data.signals)
        return data if whole else data.mended(self.stages_)
