"""Entropy from the gaps between sorted samples (Dat, Zhang, Wang and Guan)."""

from __future__ import annotations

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
    """Estimate differential entropy over the last axis, by m-spacings.

    H is the mean over i of ``log((n + 1) / m * (x[i + m] - x[i]))``, on the sorted sample. Where
    ties make a gap zero, it counts as the smallest positive gap, with a warning if that is common.

    Parameters
    ----------
    x : array-like, shape (..., n_samples)
        The samples.
    m : int, default=None
        The spacing. None is ``round(sqrt(n))`` for n samples.
    normalize : bool, default=False
        Subtract the log of the standard deviation, so that the result does not depend on the scale.

    Returns
    -------
    ndarray, shape (...)
        In nats. A constant sample gives -708.4, the log of the smallest normal number, and one with
        NaN or infinity gives NaN.

    References
    ----------
    T. H. Dat, H. Zhang, C. Wang and C. Guan, "Selective subband entropy for motor imagery detection
    in asynchronous brain computer interface".

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> round(float(bcimi.spacing_entropy(np.linspace(0, np.e, 1000))), 2)
    1.0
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
    """Return `spacing_entropy` of each whole sliding window.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        The signal.
    window : int
        The length of a window, in samples.
    step : int
        The samples from one window to the next.
    m : int, default=None
        The spacing. None is ``round(sqrt(n))`` for n samples.
    normalize : bool, default=False
        Subtract the log of the standard deviation, so that the result does not depend on the scale.

    Returns
    -------
    ndarray, shape (..., n_windows)
        In nats.

    References
    ----------
    T. H. Dat, H. Zhang, C. Wang and C. Guan, "Selective subband entropy for motor imagery detection
    in asynchronous brain computer interface".

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> x = np.random.default_rng(0).normal(size=(2, 1000))
    >>> bcimi.sliding_spacing_entropy(x, 200, 100).shape
    (2, 9)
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
    """`sliding_spacing_entropy` for a stream. The output does not depend on the chunking.

    Parameters
    ----------
    window : int
        The length of a window, in samples.
    step : int
        The samples from one window to the next.
    m : int, default=None
        The spacing. None is ``round(sqrt(n))`` for n samples.
    normalize : bool, default=False
        Subtract the log of the standard deviation, so that the result does not depend on the scale.

    References
    ----------
    T. H. Dat, H. Zhang, C. Wang and C. Guan, "Selective subband entropy for motor imagery detection
    in asynchronous brain computer interface".

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> stream = bcimi.SlidingSpacingEntropy(200, 100)
    >>> x = np.random.default_rng(0).normal(size=(2, 300))
    >>> [stream.process(chunk).shape for chunk in np.hsplit(x, 3)]
    [(2, 0), (2, 1), (2, 1)]
    """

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
        """Take the next samples.

        Parameters
        ----------
        x : array-like, shape (n_channels, n_times)
            The next samples, of any number. The first chunk sets the number of channels.

        Returns
        -------
        ndarray, shape (n_channels, n_windows)
            The entropy of the windows that they complete, in nats.
        """
        chunk = self._take(x)
        if not chunk.size:
            return chunk.copy()
        entropies = np.empty((len(chunk), self._stream.completes(chunk.shape[1])))
        self._stream.process(chunk, entropies)
        return entropies
