"""Adaptive autoregressive parameters."""

from bcimi._arrays import Floats
from bcimi._core import native
from bcimi.reference.adaptive_ar import AdaptiveARBase


class AdaptiveAR(AdaptiveARBase):
    """Track x[t] ~ sum a[k] x[t-1-k] in each channel, by recursive least squares.

    The output is the same, bit for bit, for any chunking. A sample that is NaN or infinite holds
    the estimate until it has left the history. The start suits a signal of about unit size.

    Parameters
    ----------
    order : int
        From 1 to 32.
    update : float
        From 0 to 0.5. The past fades by 1 / (1 + update) a sample.
    """

    def _start(self, channels: int) -> None:
        self._model = native.AdaptiveAR(self._order, self._update, channels)

    def _estimate(self, x: Floats, estimates: Floats, errors: Floats | None) -> None:
        self._model.process(x, estimates, errors)
