"""The causal filter bank."""

from numpy.typing import ArrayLike

from bcimi._arrays import Floats, aligned_empty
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
        y = aligned_empty(len(self._sos), *x.shape)
        if x.size:
            self._bank.process(x, y)
        return y

    def _start(self, channels: int) -> None:
        self._bank = native.FilterBank(self._sos, channels, self._steady)


def band_passed(trials: Floats, sfreq: float, band: ArrayLike) -> Floats:
    """Filter each row of (..., times) by itself. A constant one gives exactly zero."""
    rows = (trials - trials[..., :1]).reshape(-1, trials.shape[-1])
    return FilterBank.from_bands(sfreq, band).process(rows).reshape(trials.shape)
