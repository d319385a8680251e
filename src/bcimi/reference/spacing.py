"""The m-spacing entropy of Dat, Zhang, Wang and Guan, eq. 6 and 7."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_floats, check_count
from bcimi.reference.stateful import Stateful

OF_A_CONSTANT = float(np.log(np.finfo(np.float64).tiny))  # -708.4, standing in for minus infinity
LONGEST_WINDOW = 1 << 24


def as_samples(x: ArrayLike, m: int | None, window: int | None = None) -> tuple[Floats, int]:
    """Check samples along the last axis, and resolve m."""
    samples = as_floats(x, "x")
    if not samples.ndim or (window is None and samples.shape[-1] < 2):
        raise ValueError(f"x needs 2 samples along its last axis, but has shape {samples.shape}")
    return samples, spacing_of(samples.shape[-1] if window is None else window, m)


def spacing_of(n: int, m: int | None) -> int:
    """Return m, which is round(sqrt(n)) by default."""
    n = check_count(n, "window", 2)
    return round(n**0.5) if m is None else check_count(m, "m", 1, n - 1)


def spacing_entropy(x: ArrayLike, *, m: int | None = None, normalize: bool = False) -> Floats:
    """The twin of `bcimi.spacing_entropy`."""
    samples, m = as_samples(x, m)
    entropies = np.empty(samples.shape[:-1])
    for index in np.ndindex(entropies.shape):
        ordered = np.sort(samples[index])
        if not np.isfinite(ordered).all():
            entropies[index] = np.nan
        elif ordered[0] == ordered[-1]:
            entropies[index] = OF_A_CONSTANT
        else:
            gaps = ordered[m:] - ordered[:-m]
            gaps[gaps == 0] = gaps[gaps > 0].min()
            entropies[index] = np.log((len(ordered) + 1) / m * gaps).mean()  # eq. 6
            if normalize:
                entropies[index] -= np.log(ordered.std(ddof=1))  # eq. 7
    return entropies[()]


def sliding_spacing_entropy(
    x: ArrayLike, window: int, step: int, *, m: int | None = None, normalize: bool = False
) -> Floats:
    """The twin of `bcimi.sliding_spacing_entropy`."""
    samples, m = as_samples(x, m, window)
    if samples.shape[-1] < window:
        return np.empty((*samples.shape[:-1], 0))
    windows = sliding_window_view(samples, window, axis=-1)[..., :: check_count(step, "step"), :]
    return spacing_entropy(windows, m=m, normalize=normalize)


class SlidingSpacingBase(Stateful):
    """The options. Subclasses estimate."""

    def __init__(
        self, window: int, step: int, *, m: int | None = None, normalize: bool = False
    ) -> None:
        self._window = check_count(window, "window", 2, LONGEST_WINDOW)
        self._step = check_count(step, "step", 1, 2**48)
        self._m, self._normalize = spacing_of(window, m), bool(normalize)


class SlidingSpacingEntropy(SlidingSpacingBase):
    """The twin of `bcimi.SlidingSpacingEntropy`. It keeps the whole signal."""

    def _start(self, channels: int) -> None:
        self._signal, self._done = np.empty((channels, 0)), 0

    def process(self, x: ArrayLike) -> Floats:
        """Take (channels, times). Return (channels, windows) for the windows completed."""
        chunk = self._take(x)
        if not chunk.size:
            return chunk.copy()
        self._signal = np.hstack([self._signal, chunk])
        rest = self._signal[:, self._done * self._step :]
        entropies = sliding_spacing_entropy(
            rest, self._window, self._step, m=self._m, normalize=self._normalize
        )
        self._done += entropies.shape[1]
        return entropies
