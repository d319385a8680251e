"""The m-spacing entropy of Dat, Zhang, Wang and Guan, eq. 6 and 7."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi.reference.checks import Chunked, Floats, reals, require, whole

OF_A_CONSTANT = float(np.log(np.finfo(np.float64).tiny))  # -708.4, standing in for minus infinity


def spacing_entropy(x: ArrayLike, *, m: int | None = None, normalize: bool = False) -> Floats:
    """The twin of `bcimi.spacing_entropy`."""
    samples = reals(x)
    require(samples.ndim and samples.shape[-1] > 1, "x needs 2 samples along its last axis")
    n = samples.shape[-1]
    m = round(np.sqrt(n)) if m is None else whole(m, "m", 1, n - 1)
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
            entropies[index] = np.log((n + 1) / m * gaps).mean()  # eq. 6
            if normalize:
                entropies[index] -= np.log(ordered.std(ddof=1))  # eq. 7
    return entropies[()]


def sliding_spacing_entropy(
    x: ArrayLike, window: int, step: int, *, m: int | None = None, normalize: bool = False
) -> Floats:
    """The twin of `bcimi.sliding_spacing_entropy`."""
    samples = reals(x)
    if samples.shape[-1] < whole(window, "window", 2):
        return np.empty((*samples.shape[:-1], 0))
    windows = sliding_window_view(samples, window, axis=-1)[..., :: whole(step, "step"), :]
    return spacing_entropy(windows, m=m, normalize=normalize)


class SlidingSpacingEntropy(Chunked):
    """The twin of `bcimi.SlidingSpacingEntropy`. It keeps the whole signal."""

    def __init__(
        self, window: int, step: int, *, m: int | None = None, normalize: bool = False
    ) -> None:
        self._window, self._step = whole(window, "window", 2), whole(step, "step")
        self._m, self._normalize = m, normalize

    def _start(self, channels: int) -> None:
        self._signal, self._done = np.empty((channels, 0)), 0

    def process(self, x: ArrayLike) -> Floats:
        """Take (channels, times). Return (channels, windows) for the windows completed."""
        chunk = self._take(x)
        self._signal = np.hstack([self._signal, chunk])
        rest = self._signal[:, self._done * self._step :]
        entropies = sliding_spacing_entropy(
            rest, self._window, self._step, m=self._m, normalize=self._normalize
        )
        self._done += entropies.shape[1]
        return entropies
