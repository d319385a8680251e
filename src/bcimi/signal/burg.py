"""Autoregressive models and spectra by Burg's method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import (
    Floats,
    as_finite,
    as_floats,
    as_signal,
    check_count,
    check_number,
    count_windows,
)
from bcimi._core import native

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
    ) -> SpectrumPlan:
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
    """Fit the autoregression ``x[t] ~ sum a[k] x[t-1-k]`` over the last axis, by Burg's method.

    A constant signal gives zeros, and one with NaN or infinity gives NaN.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        The windows.
    order : int
        From 1 to 64, and less than their length.
    demean : bool, default=True
        Take out each window's mean first.

    Returns
    -------
    a : ndarray, shape (..., order)
        The coefficients.
    variance : ndarray, shape (...)
        Of the prediction error.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> a, variance = bcimi.burg(np.cos(np.pi / 3 * np.arange(600)), 2)
    >>> a.round(1).tolist()
    [1.0, -1.0]
    """
    series = as_series(x, order)
    a, residual = np.empty((*series.shape[:-1], order)), np.empty(series.shape[:-1])
    if a.size:
        rows = as_signal(series.reshape(-1, series.shape[-1]), "x")
        native.burg(rows, demean, a.reshape(-1, order), residual.reshape(-1))
    return a, residual[()]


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
    """Return the autoregressive power spectrum of each whole sliding window.

    A bin is the mean of ``2 E / |A(f)|^2``, where E is the error variance of `burg`.

    Parameters
    ----------
    x : array-like, shape (..., n_times)
        The signal.
    sfreq : float
        The sampling rate, in Hz.
    window : float, default=0.4
        In seconds, rounded to samples.
    step : float, default=0.05
        From one window to the next, likewise.
    order : int, default=16
        Of the autoregression, up to 64.
    centers : array-like, shape (n_bins,), default=8 to 24
        The bins' centres, in Hz.
    width : float, default=3.0
        Of each bin, in Hz.
    points : int, default=15
        How many evenly spaced midpoints a bin averages.
    demean : bool, default=True
        Take out each window's mean first.

    Returns
    -------
    ndarray, shape (..., n_windows, n_bins)
        Power per cycle a sample. Divide by `sfreq` for power per Hz.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> x = np.sin(2 * np.pi * 12 * np.arange(800) / 160)
    >>> x += np.random.default_rng(0).normal(size=800)
    >>> int(bcimi.burg_spectrum(x, 160, centers=[8, 12, 16]).mean(axis=0).argmax())
    1
    """
    plan = SpectrumPlan.checked(sfreq, window, step, centers, width, points)
    series = as_series(x, order, plan.window)
    windows = count_windows(series.shape[-1], plan.window, plan.step)
    power = np.empty((*series.shape[:-1], windows, len(plan.centers)))
    if power.size:
        rows = np.ascontiguousarray(series.reshape(-1, series.shape[-1]))
        out = power.reshape(len(rows), windows, -1)
        native.burg_spectrum(
            rows, plan.window, plan.step, order, demean, plan.centers, plan.width, points, out
        )
    return power
