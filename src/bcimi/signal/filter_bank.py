"""The causal filter bank."""

from typing import Any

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
        x = self._checked(x)
        y = np.empty((len(self._sos), *x.shape))
        if x.size:
            if not self._channels:
                self._start(len(x))
            self._bank.process(x, y)
        return y

    def _start(self, channels: int) -> None:
        self._bank = native.FilterBank(self._sos, channels, self._steady)
        self._channels = channels

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_bank": self._bank.state if self._channels else None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._sos.flags.writeable = False
        if self._channels:
            self._start(self._channels)
            self._bank.state = state["_bank"]
