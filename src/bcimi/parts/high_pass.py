"""Removing drift."""

from dataclasses import field
from typing import Self

import numpy as np

from bcimi._arrays import check_count, check_number
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.signal.filter_design import butterworth


@with_parameters
class HighPass(Part):
    """Remove offsets and drift with a causal Butterworth filter.

    Parameters
    ----------
    freq : float, default=1.0
        The -3 dB point, in Hz.
    order : int, default=2
        Of the filter.

    Examples
    --------
    >>> from bcimi.parts import HighPass, check_part
    >>> check_part(HighPass(2))
    """

    tags = Tags("signal", "signal", cleans=True)

    freq: float = field(default=1.0, kw_only=False)
    order: int = 2

    def fit(self, data: Calibration) -> Self:
        freq = check_number(self.freq, "the high-pass's freq", high=data.sfreq / 2)
        order = check_count(self.order, "order", high=16)
        sos = butterworth(order, freq, "highpass", data.sfreq)
        self.stages_ = [Stage("filter", sos=sos[np.newaxis])]
        return self
