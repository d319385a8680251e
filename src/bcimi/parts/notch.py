"""Removing mains hum."""

from dataclasses import field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import iirnotch

from bcimi._arrays import as_finite, check_count, check_number
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags


@with_parameters
class Notch(Part):
    """Remove mains hum with causal second-order notch filters.

    Parameters
    ----------
    freqs : float or sequence of float, default=(50, 60)
        In Hz. Those at or above half the sampling rate are passed over.
    width : float, default=3.0
        Of each notch between its -3 dB points, in Hz. Hum settles in ``1 / (pi * width)`` seconds.
    harmonics : int, default=3
        The highest multiple of each frequency to remove.

    Attributes
    ----------
    freqs_ : ndarray
        The frequencies that are removed, in Hz.

    Examples
    --------
    >>> from bcimi.parts import Notch, check_part
    >>> check_part(Notch(50))
    """

    tags = Tags("signal", "signal", cleans=True)

    freqs: ArrayLike = field(default=(50, 60), kw_only=False)
    width: float = 3.0
    harmonics: int = 3

    def fit(self, data: Calibration) -> Self:
        width = check_number(self.width, "width", high=data.sfreq / 4)
        multiples = 1 + np.arange(check_count(self.harmonics, "harmonics", high=50))
        freqs = np.unique(np.outer(as_finite(self.freqs, "freqs"), multiples))
        if not len(freqs) or freqs[0] <= 0:
            raise ValueError(f"freqs must be above 0 Hz, but is {self.freqs!r}")
        self.freqs_ = freqs[freqs < data.sfreq / 2]
        sos = [np.concatenate(iirnotch(f, f / width, data.sfreq)) for f in self.freqs_]
        self.stages_ = [Stage("filter", sos=np.array([sos]))] * bool(sos)
        return self
