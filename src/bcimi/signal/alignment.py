"""Bringing channels that were sampled one after another to the same instants."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, check_choice

METHODS = ("spline", "hermite", "linear", "nearest", "none")
LOOK_AHEAD = 5  # samples; a spline's weights fall by 0.27 a sample, so the rest is under 0.1%


def align_channels(x: ArrayLike, offsets: ArrayLike, *, method: str = "spline") -> Floats:
    """Interpolate channels that were sampled in turn to the same instants.

    This looks ahead, so it is for offline use.

    Parameters
    ----------
    x : array-like, shape (n_channels, n_times)
        The signal.
    offsets : array-like, shape (n_channels,)
        How late each channel is sampled, from 0 to 1 sample. For an amplifier that takes its n
        channels in turn, ``np.arange(n) / n``.
    method : {"spline", "hermite", "linear", "nearest", "none"}, default="spline"
        The first two are a natural cubic spline, and cubic Hermite pieces with central differences
        for slopes.

    Returns
    -------
    ndarray, shape (n_channels, n_times)
        The signal at whole samples.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.align_channels([[0.5, 1.5, 2.5]], [0.5]).round(6).tolist()
    [[0.0, 1.0, 2.0]]
    """
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    signal, lags = as_finite(x, "x", "channels", "times"), as_finite(offsets, "offsets", "channels")
    if len(lags) != len(signal) or ((lags < 0) | (lags > 1)).any() or signal.shape[1] < 2:
        raise ValueError(
            f"x of shape {signal.shape} needs 2 samples, and an offset from 0 to 1 a channel"
        )
    check_choice(method, "method", METHODS)
    t, aligned = np.arange(signal.shape[1]), signal.copy()
    for row, lag in zip(aligned, lags, strict=True):
        if method == "spline":
            row[:] = CubicSpline(t, row, bc_type="natural")(t - lag)
        elif method == "hermite":
            row[:] = CubicHermiteSpline(t, row, np.gradient(row))(t - lag)
        elif method != "none":
            row[:] = np.interp(t - (lag if method == "linear" else np.round(lag)), t, row)
    return aligned


def alignment_taps(offsets: Floats, method: str) -> Floats:
    """Return short causal filters that align as `method` does, LOOK_AHEAD samples late."""
    middle = 8 * LOOK_AHEAD
    impulses = np.tile(np.arange(2 * middle) == middle, (len(offsets), 1))
    taps = align_channels(impulses, offsets, method=method)[
        :, middle - LOOK_AHEAD : middle + LOOK_AHEAD + 2
    ]
    return taps / taps.sum(axis=1, keepdims=True)
