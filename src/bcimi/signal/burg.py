"""Autoregressive models and spectra by Burg's method."""

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_signal, count_windows
from bcimi._core import native
from bcimi.reference.burg import CENTERS, SpectrumPlan, as_series


def burg(x: ArrayLike, order: int, *, demean: bool = True) -> tuple[Floats, Floats]:
    """Fit x[t] ~ sum a[k] x[t-1-k] over the last axis, for an order up to 64.

    Returns a, (..., order), and the noise variance, (...). A constant signal gives zeros, and one
    with NaN or infinity gives NaN.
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
    """Return the power in each whole window of (..., times), as (..., windows, bins).

    A bin is the mean of 2 E / |A(f)|^2, where E is the noise variance of `burg`. That is power per
    cycle a sample: divide by `sfreq` for power per Hz.

    Parameters
    ----------
    window, step : float
        In seconds, rounded to samples.
    centers, width
        Of the bins, in Hz.
    points : int
        How many evenly spaced midpoints a bin averages.
    """
    plan = SpectrumPlan.checked(sfreq, window, step, centers, width, points)
    series = as_series(x, order, plan.window)
    return planned_spectrum(series, plan, order, points, demean)


def planned_spectrum(
    series: Floats, plan: SpectrumPlan, order: int, points: int = 15, demean: bool = True
) -> Floats:
    """`burg_spectrum` of input that is checked already, for a stream to call at every step."""
    windows = count_windows(series.shape[-1], plan.window, plan.step)
    power = np.empty((*series.shape[:-1], windows, len(plan.centers)))
    if power.size:
        rows = np.ascontiguousarray(series.reshape(-1, series.shape[-1]))
        out = power.reshape(len(rows), windows, -1)
        native.burg_spectrum(
            rows, plan.window, plan.step, order, demean, plan.centers, plan.width, points, out
        )
    return power
