"""Burg's method, and the spectra of Fruitet, McFarland and Wolpaw 2010, section 2.1.3."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi.reference.checks import Floats, reals, require, whole


def burg(x: ArrayLike, order: int, *, demean: bool = True) -> tuple[Floats, Floats]:
    """The twin of `bcimi.burg`."""
    series = reals(x)
    length = series.shape[-1] if series.ndim else 0
    require(whole(order, "order", 1, 64) < length, f"that order needs more than {length} samples")
    series = np.where(np.isfinite(series), series, np.nan)
    if demean:
        series = series - series[..., :1]
        series -= series.mean(axis=-1, keepdims=True)
    a = np.empty((*series.shape[:-1], 0))
    residual = np.mean(series**2, axis=-1)
    forward = backward = series
    for _ in range(order):
        f, b = forward[..., 1:], backward[..., :-1]
        total = np.sum(f**2 + b**2, axis=-1, keepdims=True)
        k = 2 * np.sum(f * b, axis=-1, keepdims=True) / np.where(total == 0, 1, total)
        a = np.concatenate([a - k * a[..., ::-1], k], axis=-1)  # Levinson's step
        residual = residual * np.maximum(1 - k[..., 0] ** 2, 0)
        forward, backward = f - k * b, b - k * f
    return a, residual


def burg_spectrum(
    x: ArrayLike,
    sfreq: float,
    *,
    window: float = 0.4,
    step: float = 0.05,
    order: int = 16,
    centers: ArrayLike = tuple(range(8, 25)),
    width: float = 3.0,
    points: int = 15,
    demean: bool = True,
) -> Floats:
    """The twin of `bcimi.burg_spectrum`."""
    series, hertz = reals(x), reals(centers)
    length, hop = whole(round(window * sfreq), "window", 2), whole(round(step * sfreq), "step")
    inside = (width / 2 <= hertz) & (hertz <= (sfreq - width) / 2)
    require(
        width > 0 and inside.all(), "every bin must lie between 0 Hz and half the sampling rate"
    )
    if series.shape[-1] < length:
        return np.empty((*series.shape[:-1], 0, len(hertz)))
    windows = sliding_window_view(series, length, axis=-1)[..., ::hop, :]
    a, residual = burg(windows, order, demean=demean)
    midpoints = width * ((np.arange(whole(points, "points")) + 0.5) / points - 0.5)
    bins = []
    for center in hertz:
        delays = np.exp(-2j * np.pi * np.outer(np.arange(1, order + 1), center + midpoints) / sfreq)
        bins.append(2 * residual * np.mean(1 / np.abs(1 - a @ delays) ** 2, axis=-1))
    return np.stack(bins, axis=-1)
