"""Filter designs. The bands are of Chebyshev type II."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, check_count, check_number

PASS_LOSS_DB = 3.0
STOP_LOSS_DB = 30.0
# How many pass-band widths apart the stop bands lie: these take prototypes of order 3 and 5. An odd
# order has a zero at DC; an even one would let 3% of an amplifier's offset through.
GENTLE, SHARP = 2.2, 1.4
MAX_BANDS = 1024


@lru_cache(maxsize=256)
def chebyshev_band(low: float, high: float, sfreq: float, transition: float) -> Floats:
    """Return second-order sections that pass `low` to `high` Hz within 3 dB, and block DC."""
    from scipy import signal

    if not 0 < low < high < sfreq / 2:
        raise ValueError(
            f"the band {low:.3g}-{high:.3g} Hz does not lie between 0 Hz and half the sampling "
            f"rate of {sfreq:g} Hz; choose other bands"
        )
    # On the bilinear transform's frequency axis, the edges are symmetric about their geometric
    # mean.
    lower, upper = np.tan(np.pi * np.array([low, high]) / sfreq)
    half_width = transition * (upper - lower) / 2
    stop = np.sqrt(half_width**2 + lower * upper) + np.array([-half_width, half_width])
    order, edges = signal.cheb2ord(
        [low, high], np.arctan(stop) * sfreq / np.pi, PASS_LOSS_DB, STOP_LOSS_DB, fs=sfreq
    )
    sos = signal.cheby2(order, STOP_LOSS_DB, edges, "bandpass", output="sos", fs=sfreq)
    sos.flags.writeable = False
    return sos


@lru_cache(maxsize=64)
def butterworth(order: int, edges: float | tuple[float, float], kind: str, sfreq: float) -> Floats:
    """Return second-order sections. A design takes longer than filtering a minute of EEG."""
    from scipy import signal

    sos = signal.butter(order, edges, kind, fs=sfreq, output="sos")
    sos.flags.writeable = False
    return sos


def band_sections(bands: ArrayLike, sfreq: float, transition: float = GENTLE) -> Floats:
    """Return (bands, sections, 6) for pass bands given as (bands, 2) in Hz."""
    sfreq = check_number(sfreq, "sfreq")
    return np.stack(
        [chebyshev_band(low, high, sfreq, transition) for low, high in as_bands(bands).tolist()]
    )


def constant_q_bands(
    n_bands: int = 8, fmin: float = 8.0, fmax: float = 32.0, width: float = 0.33
) -> Floats:
    """Return pass bands whose centres rise in equal ratios, each `width` times its centre wide."""
    centres = np.geomspace(
        check_number(fmin, "fmin"),
        check_number(fmax, "fmax", fmin, closed=True),
        check_count(n_bands, "n_bands", high=MAX_BANDS),
    )
    half = check_number(width, "width", high=1.9) / 2
    return np.outer(centres, [1 - half, 1 + half])


def uniform_bands(sfreq: float, n_bands: int, fmax: float = 50.0) -> Floats:
    """Return equal bands from 0 to `fmax` Hz, or to 48% of the rate if that is less.

    The lowest starts at 0.5 Hz, or half way up if that is less, so that it blocks an offset.
    """
    top = min(check_number(fmax, "fmax"), 0.48 * check_number(sfreq, "sfreq"))
    edges = np.linspace(0, top, check_count(n_bands, "n_bands", high=MAX_BANDS) + 1)
    edges[0] = min(0.5, edges[1] / 2)
    return np.column_stack([edges[:-1], edges[1:]])


def as_bands(bands: ArrayLike | None) -> Floats:
    """Return (bands, 2) in Hz. None stands for Zhang and Guan's eight bands."""
    if bands is None:
        return constant_q_bands()
    try:
        edges = np.atleast_2d(as_finite(bands, "bands"))
    except ValueError:
        edges = np.empty(0)
    if edges.ndim != 2 or edges.shape[1] != 2 or not 0 < len(edges) <= MAX_BANDS:
        raise ValueError(f"bands must be (low, high) pairs in Hz, but is {bands!r}")
    return edges
