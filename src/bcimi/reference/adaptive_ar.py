"""Adaptive autoregression by recursive least squares (Schloegl, Neuper and Pfurtscheller 2002)."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, aligned_empty, check_count, check_number
from bcimi.reference.stateful import Stateful

MAX_ORDER = 32
LARGEST_SAMPLE = 1e100  # anything larger counts as missing
LARGEST_TRACE = 1e100  # of A, which stops growing there
LARGEST_LEVERAGE = 1e10  # of trace(A) h'h: beyond it, the update would cancel most digits


class AdaptiveARBase(Stateful):
    """The options and input checks. Subclasses estimate."""

    def __init__(self, order: int = 10, *, update: float = 0.007) -> None:
        self._order = check_count(order, "order", high=MAX_ORDER)
        self._update = check_number(update, "update", high=0.5, closed=True)

    @overload
    def process(self, x: ArrayLike, *, error: Literal[False] = ...) -> Floats: ...
    @overload
    def process(self, x: ArrayLike, *, error: Literal[True]) -> tuple[Floats, Floats]: ...
    def process(self, x: ArrayLike, *, error: bool = False) -> Floats | tuple[Floats, Floats]:
        """Take (channels, times). Return the estimate after each sample, (channels, times, order).

        With `error`, also return the prediction errors, which are NaN while an estimate is held.
        """
        x = self._take(x)
        estimates = aligned_empty(*x.shape, self._order)
        errors = np.empty(x.shape) if error else None
        if x.size:
            self._estimate(x, estimates, errors)
        return estimates if errors is None else (estimates, errors)

    def _estimate(self, x: Floats, estimates: Floats, errors: Floats | None) -> None:
        raise NotImplementedError


class AdaptiveAR(AdaptiveARBase):
    """The twin of `bcimi.AdaptiveAR`."""

    def _start(self, channels: int) -> None:
        self._a, self._h = np.zeros((2, channels, self._order))
        # The first sample has no history, and only grows A to the identity.
        self._A = np.tile(np.eye(self._order) / (1 + self._update), (channels, 1, 1))
        self._hold = np.zeros(channels, int)

    def _estimate(self, x: Floats, estimates: Floats, errors: Floats | None) -> None:
        for (channel, t), y in np.ndenumerate(x):
            a, h, A = self._a[channel], self._h[channel], self._A[channel]
            e = np.nan
            if not abs(y) <= LARGEST_SAMPLE:
                y, self._hold[channel] = np.float64(0), self._order
            elif self._hold[channel]:
                self._hold[channel] -= 1
            else:
                if A.trace() * (h @ h) > LARGEST_LEVERAGE:  # wound up by a flat stretch
                    A[:] = np.eye(self._order) / np.mean(h**2)
                e = float(y - a @ h)
                g = A @ h
                q = h @ g + 1
                a += g * e / q
                A -= np.outer(g, g) / q  # which keeps A exactly symmetric
                if A.trace() < LARGEST_TRACE:
                    A *= 1 + self._update
            h[:] = y, *h[:-1]
            estimates[channel, t] = a
            if errors is not None:
                errors[channel, t] = e
