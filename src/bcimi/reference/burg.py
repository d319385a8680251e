"""Burg's method, and the spectra of Fruitet, McFarland and Wolpaw 2010, section 2.1.3."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, as_floats, check_count, check_number

MAX_ORDER = 64
CENTERS = tuple(range(8, 25))


def as_series(x: ArrayLike, order: int, length: int | None = None) -> Floats:
    """Check a signal along its last axis, and that windows of `length` can bear the order."""
    series = as_floats(x, "x")
    if not series.ndim:
        raise ValueError("x must have shape (..., times), but is a single number")
    length = series.shape[-1] if length is None else length
    if check_count(order, "order", 1, MAX_ORDER) >= length:
        raise ValueError(f"an order of {order} needs more than {length} samples")
    return series


@dataclass(frozen=True)
class SpectrumPlan:
    """Windows in samples, and bins in cycles a sample."""

    window: int
    step: int
    centers: Floats
    width: float

    @classmethod
    def checked(
        cls, sfreq: float, window: float, step: float, centers: ArrayLike, width: float, points: int
    ) -> "SpectrumPlan":
        """Convert from seconds and Hz."""
        check_number(window, "window", 2 / check_number(sfreq, "sfreq"), 2**24 / sfreq, closed=True)
        check_number(step, "step", 0.5 / sfreq, 2**40 / sfreq)
        check_count(points, "points", 1, 4096)
        hertz, half = as_finite(centers, "centers", "bins"), check_number(width, "width") / 2
        if not 0 < len(hertz) <= 4096 or hertz.min() < half or hertz.max() + half > sfreq / 2:
            raise ValueError(
                f"centers must give 1 to 4096 bins of {width:g} Hz between 0 Hz and half the "
                f"sampling rate of {sfreq:g} Hz"
            )
        return cls(round(window * sfreq), round(step * sfreq), hertz / sfreq, width / sfreq)


def burg(x: ArrayLike, order: int, *, demean: bool = True) -> tuple[Floats, Floats]:
    """The twin of `bcimi.burg`."""
    series = as_series(x, order)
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
    centers: ArrayLike = CENTERS,
    width: float = 3.0,
    points: int = 15,
    demean: bool = True,
) -> Floats:
    """The twin of `bcimi.burg_spectrum`."""
    plan = SpectrumPlan.checked(sfreq, window, step, centers, width, points)
    series = as_series(x, order, plan.window)
    if series.shape[-1] < plan.window:
        return np.empty((*series.shape[:-1], 0, len(plan.centers)))
    windows = sliding_window_view(series, plan.window, axis=-1)[..., :: plan.step, :]
    a, residual = burg(windows, order, demean=demean)
    offsets = plan.width * ((np.arange(points) + 0.5) / points - 0.5)
    bins = []
    for center in plan.centers:
        delays = np.exp(-2j * np.pi * np.outer(np.arange(1, order + 1), center + offsets))
        bins.append(2 * residual * np.mean(1 / np.abs(1 - a @ delays) ** 2, axis=-1))
    return np.stack(bins, axis=-1)
