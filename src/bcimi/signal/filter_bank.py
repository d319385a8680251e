"""The causal filter bank."""

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats
from bcimi._core import native
from bcimi.reference.filter_design import FilterBankDesign


class FilterBank(FilterBankDesign):
    """A causal bank of IIR filters that keeps its state from chunk to chunk.

    The output is the same, bit for bit, however the signal is cut into chunks. A sample that is NaN
    or infinite gives NaN, and its channel starts afresh at the next finite sample.

    Parameters
    ----------
    sos : (bands, sections, 6)
        Stable second-order sections, as SciPy designs them. (sections, 6) is one band.
    initial : "steady" or "zero"
        Start as if the first sample had always been there, so that an offset does not ring; or
        from rest, as `scipy.signal.sosfilt` does.
    """

    def process(self, x: ArrayLike) -> Floats:
        """Filter (channels, times) into (bands, channels, times), going on from the last chunk."""
        x = self._take(x)
        y = np.empty((len(self._sos), *x.shape))
        if x.size:
            self._bank.process(x, y)
        return y

    def _start(self, channels: int) -> None:
        self._bank = native.FilterBank(self._sos, channels, self._steady)
