"""Entropy from the gaps between sorted samples (Dat, Zhang, Wang and Guan)."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_floats, check_count, count_windows
from bcimi._core import native
from bcimi._stateful import Stateful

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


def _warn_of_ties(ordered: Floats, m: int) -> None:
    """Each gap of zero counts as a larger one, an error that grows with the sample."""
    rows = ordered[:: len(ordered) // 16 + 1]
    spaced = rows[rows[:, 0] < rows[:, -1], ::m]
    ties, n = np.count_nonzero(spaced[:, 1:] == spaced[:, :-1]), ordered.shape[1]
    if n >= 100 and ties > max(2, (0.05 if n >= 500 else 0.4) * spaced.size):
        warnings.warn(
            f"{ties / spaced.size:.0%} of the spacings are zero, as for rounded samples, so the "
            "entropy is too high; filter the signal first, add noise of the rounding's size, or "
            "raise m",
            stacklevel=3,
        )


def spacing_entropy(x: ArrayLike, *, m: int | None = None, normalize: bool = False) -> Floats:
    """Estimate differential entropy over the last axis, in nats.

    H = mean over i of log((n + 1) / m (x[i + m] - x[i])), on the sorted sample. Where ties make a
    gap zero, it counts as the smallest positive gap, with a warning if that is common. A
    constant sample gives -708.4, the log of the
    smallest normal number, and a sample with NaN or infinity gives NaN.

    Parameters
    ----------
    x : (..., samples)
    m : int, optional
        The default is round(sqrt(n)).
    normalize : bool
        Subtract the log of the standard deviation, which leaves the distribution's shape alone.
    """
    samples, m = as_samples(x, m)
    ordered = np.array(samples, order="C").reshape(-1, samples.shape[-1])
    ordered.sort()  # NumPy's sort is vectorised
    _warn_of_ties(ordered, m)
    entropies = np.empty(len(ordered))
    native.spacing_entropy(ordered, m, normalize, entropies)
    return entropies.reshape(samples.shape[:-1])[()]


def sliding_spacing_entropy(
    x: ArrayLike, window: int, step: int, *, m: int | None = None, normalize: bool = False
) -> Floats:
    """Return `spacing_entropy` of each whole window of (..., times), as (..., windows).

    `window` and `step` count samples.
    """
    samples, m = as_samples(x, m, window)
    stream = SlidingSpacingEntropy(window, step, m=m, normalize=normalize)
    *leading, times = samples.shape
    shape = *leading, count_windows(times, window, step)
    if not all(shape):
        return np.empty(shape)
    _warn_of_ties(np.sort(samples.reshape(-1, times)[:16, :window]), m)
    return stream.process(samples.reshape(-1, times)).reshape(shape)


class SlidingSpacingEntropy(Stateful):
    """`sliding_spacing_entropy` for a stream. The output does not depend on the chunking."""

    def __init__(
        self, window: int, step: int, *, m: int | None = None, normalize: bool = False
    ) -> None:
        self._window = check_count(window, "window", 2, LONGEST_WINDOW)
        self._step = check_count(step, "step", 1, 2**48)
        self._m, self._normalize = spacing_of(window, m), bool(normalize)

    def _start(self, channels: int) -> None:
        options = self._window, self._step, self._m, self._normalize
        self._stream = native.SlidingSpacingEntropy(*options, channels)

    def process(self, x: ArrayLike) -> Floats:
        """Take (channels, times). Return (channels, windows) for the windows completed."""
        chunk = self._take(x)
        if not chunk.size:
            return chunk.copy()
        entropies = np.empty((len(chunk), self._stream.completes(chunk.shape[1])))
        self._stream.process(chunk, entropies)
        return entropies
