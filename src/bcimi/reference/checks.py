"""The twins' own input checks, so that they share no code with what they test."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def require(condition: Any, message: str) -> None:
    """Raise ValueError unless the condition holds."""
    if not condition:
        raise ValueError(message)


def reals(values: ArrayLike) -> Floats:
    """Return a copy in double precision, with NaN for masked values."""
    array: Any = np.ma.asarray(values)
    require(array.dtype.kind in "fiub", f"expected real numbers, not {array.dtype}")
    return np.asarray(array.astype(np.float64).filled(np.nan))


def whole(value: Any, name: str, low: int = 1, high: float = np.inf) -> int:
    """Return a whole number in [low, high]."""
    fits = isinstance(value, Integral) and low <= int(value) <= high
    require(fits, f"{name} must be a whole number from {low} to {high}, but is {value!r}")
    return int(value)


class Chunked:
    """A processor of (channels, times) whose state starts with the first samples."""

    _channels = 0

    def reset(self) -> None:
        """Forget the signal so far."""
        self._channels = 0

    def _start(self, channels: int) -> None:
        raise NotImplementedError

    def _take(self, x: ArrayLike) -> Floats:
        chunk = reals(x)
        require(chunk.ndim in (1, 2), f"x must have shape (channels, times), not {chunk.shape}")
        chunk = np.atleast_2d(chunk)
        if not self._channels:
            self._start(len(chunk))
            self._channels = len(chunk) if chunk.size else 0
        change = f"x has {len(chunk)} channels, but earlier chunks had {self._channels}"
        require(self._channels in (0, len(chunk)), change)
        return chunk
