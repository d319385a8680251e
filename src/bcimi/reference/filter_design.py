"""Chebyshev type II band-pass designs, and what the filter bank shares with its twin."""

from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, check_choice, check_count, check_number
from bcimi.reference.stateful import Stateful

PASS_LOSS_DB = 3.0
STOP_LOSS_DB = 30.0
# The stop bands lie this many pass-band widths apart, which takes a prototype of order 3. An odd
# order has a zero at DC; an even one would let 3% of an amplifier's offset through.
TRANSITION_RATIO = 2.2
MAX_BANDS = 1024


@lru_cache(maxsize=256)
def chebyshev_band(low: float, high: float, sfreq: float) -> Floats:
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
    half_width = TRANSITION_RATIO * (upper - lower) / 2
    stop = np.sqrt(half_width**2 + lower * upper) + np.array([-half_width, half_width])
    order, edges = signal.cheb2ord(
        [low, high], np.arctan(stop) * sfreq / np.pi, PASS_LOSS_DB, STOP_LOSS_DB, fs=sfreq
    )
    sos = signal.cheby2(order, STOP_LOSS_DB, edges, "bandpass", output="sos", fs=sfreq)
    sos.flags.writeable = False
    return sos


def band_sections(bands: ArrayLike, sfreq: float) -> Floats:
    """Return (bands, sections, 6) for pass bands given as (bands, 2) in Hz."""
    sfreq = check_number(sfreq, "sfreq")
    return np.stack([chebyshev_band(low, high, sfreq) for low, high in as_bands(bands).tolist()])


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


class FilterBankDesign(Stateful):
    """A bank's coefficients and input checks. Subclasses do the filtering."""

    def __init__(self, sos: ArrayLike, *, initial: str = "steady") -> None:
        sections = np.array(as_finite(sos, "sos"), ndmin=3, order="C")
        if sections.ndim != 3 or sections.shape[2] != 6 or not sections.size:
            raise ValueError(f"sos must have shape (bands, sections, 6), but has {np.shape(sos)}")
        with np.errstate(all="ignore"):
            a1, a2 = sections[..., 4] / sections[..., 3], sections[..., 5] / sections[..., 3]
        for band, section in np.argwhere(~((a2 < 1) & (np.abs(a1) < 1 + a2))):
            raise ValueError(f"section {section} of band {band} is not a stable filter")
        sections.flags.writeable = False
        self._sos = sections
        self._steady = check_choice(initial, "initial", ("steady", "zero")) == "steady"

    @property
    def sos(self) -> Floats:
        """The second-order sections, (bands, sections, 6), in SciPy's layout. Read-only."""
        return self._sos

    @classmethod
    def constant_q(
        cls,
        sfreq: float,
        *,
        n_bands: int = 8,
        fmin: float = 8.0,
        fmax: float = 32.0,
        width: float = 0.33,
        initial: str = "steady",
    ) -> Self:
        """Zhang and Guan's bank: centres from `fmin` to `fmax` Hz in equal ratios.

        Each pass band is `width` times its centre wide.
        """
        bands = constant_q_bands(n_bands, fmin, fmax, width)
        return cls(band_sections(bands, sfreq), initial=initial)

    @classmethod
    def from_bands(cls, sfreq: float, bands: ArrayLike, *, initial: str = "steady") -> Self:
        """The same Chebyshev II design, for any (low, high) pass bands in Hz."""
        return cls(band_sections(bands, sfreq), initial=initial)
