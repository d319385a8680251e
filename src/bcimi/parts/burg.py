"""Log autoregressive spectra."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.signal.burg import CENTERS, SpectrumPlan, as_series

POINTS_PER_BIN = 15


@with_parameters
class Burg(Part):
    """Give the logarithm of each channel's spectrum by Burg's method, as `burg_spectrum` has it.

    Parameters
    ----------
    order : int, default=16
        Of the autoregressive model.
    centers : sequence of float, default=8 to 24
        Of the bins, in Hz. The features are ordered by channel, then by bin.
    width : float, default=3.0
        Of each bin, in Hz.

    Examples
    --------
    >>> from bcimi.parts import Burg, check_part
    >>> check_part(Burg(centers=[10, 20]))
    """

    tags = Tags("signal", "table")

    order: int = 16
    centers: Sequence[float] = CENTERS
    width: float = 3.0

    def fit(self, data: Calibration) -> Self:
        seconds = data.windows.length / data.sfreq, data.windows.step / data.sfreq
        plan = SpectrumPlan.checked(data.sfreq, *seconds, self.centers, self.width, POINTS_PER_BIN)
        as_series(np.empty(0), self.order, data.windows.length)
        bins = {"centers": plan.centers, "width": plan.width, "points": POINTS_PER_BIN}
        mix = [Stage("mix", weights=np.eye(len(data.non_flat))[data.non_flat])]
        spectra = [Stage("burg_spectra", order=self.order, **bins)]
        self.stages_ = mix * (not data.non_flat.all()) + spectra
        self.stages_.append(Stage("log", name="features", floor=0.0))
        return self
