"""Adaptive autoregression by recursive least squares (Schloegl, Neuper and Pfurtscheller 2002)."""

import numpy as np
from numpy.typing import ArrayLike

from bcimi.reference.checks import Chunked, Floats, require, whole

LARGEST_SAMPLE = 1e100  # anything larger counts as missing
LARGEST_TRACE = 1e100  # of A, which stops growing there
LARGEST_LEVERAGE = 1e10  # of trace(A) h'h: beyond it, the update would cancel most digits


class AdaptiveAR(Chunked):
    """The twin of `bcimi.AdaptiveAR`."""

    def __init__(self, order: int = 10, *, update: float = 0.007) -> None:
        require(0 <= update <= 0.5, f"update must be from 0 to 0.5, but is {update!r}")
        self._order, self._update = whole(order, "order", 1, 32), update

    def _start(self, channels: int) -> None:
        self._a, self._h = np.zeros((2, channels, self._order))
        # The first sample has no history, and only grows A to the identity.
        self._A = np.tile(np.eye(self._order) / (1 + self._update), (channels, 1, 1))
        self._hold = np.zeros(channels, int)

    def process(self, x: ArrayLike, *, error: bool = False) -> Floats | tuple[Floats, Floats]:
        """Return the estimate after each sample, and with `error` the prediction errors."""
        x = self._take(x)
        estimates, errors = np.empty((*x.shape, self._order)), np.full(x.shape, np.nan)
        for (channel, t), y in np.ndenumerate(x):
            a, h, A = self._a[channel], self._h[channel], self._A[channel]
            if not abs(y) <= LARGEST_SAMPLE:
                y, self._hold[channel] = np.float64(0), self._order
            elif self._hold[channel]:
                self._hold[channel] -= 1
            else:
                if A.trace() * (h @ h) > LARGEST_LEVERAGE:  # wound up by a flat stretch
                    A[:] = np.eye(self._order) / np.mean(h**2)
                e = errors[channel, t] = y - a @ h
                g = A @ h
                q = h @ g + 1
                a += g * e / q
                A -= np.outer(g, g) / q  # which keeps A exactly symmetric
                if A.trace() < LARGEST_TRACE:
                    A *= 1 + self._update
            h[:] = y, *h[:-1]
            estimates[channel, t] = a
        return (estimates, errors) if error else estimates
