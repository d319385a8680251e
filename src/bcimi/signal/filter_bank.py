"""The causal filter bank."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, aligned_empty, as_finite, check_choice
from bcimi._core import native
from bcimi._stateful import Stateful
from bcimi.signal.filter_design import SHARP, band_sections, constant_q_bands, uniform_bands


class FilterBank(Stateful):
    """A causal bank of IIR filters that keeps its state from chunk to chunk.

    The output is the same, bit for bit, however the signal is cut into chunks. A sample that is NaN
    or infinite gives NaN, and its channel starts afresh at the next finite sample. One or two rows
    (bands times channels) are vectorised over time, and round differently from a larger bank's.

    Parameters
    ----------
    sos : (bands, sections, 6)
        Stable second-order sections, as SciPy designs them. (sections, 6) is one band.
    initial : "steady" or "zero"
        Start as if the first sample had always been there, so that an offset does not ring; or
        from rest, as `scipy.signal.sosfilt` does.
    """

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
    def uniform(
        cls, sfreq: float, n_bands: int, *, fmax: float = 50.0, initial: str = "steady"
    ) -> Self:
        """Dat et al.'s bank: equal bands from 0.5 Hz to `fmax`, or to 48% of a lower rate."""
        return cls(
            band_sections(uniform_bands(sfreq, n_bands, fmax), sfreq, SHARP), initial=initial
        )

    @classmethod
    def from_bands(cls, sfreq: float, bands: ArrayLike, *, initial: str = "steady") -> Self:
        """The design of `constant_q`, for any (low, high) pass bands in Hz."""
        return cls(band_sections(bands, sfreq), initial=initial)

    def process(self, x: ArrayLike) -> Floats:
        """Filter (channels, times) into (bands, channels, times), going on from the last chunk."""
        x = self._take(x)
        shape = len(self._sos), *x.shape
        y = np.empty(shape) if x.size < 1024 else aligned_empty(*shape)
        if x.size:
            self._bank.process(x, y)
        return y

    def _start(self, channels: int) -> None:
        self._bank = native.FilterBank(self._sos, channels, self._steady)


def band_passed(trials: Floats, sfreq: float, band: ArrayLike) -> Floats:
    """Filter each row of (..., times) by itself. A constant one gives exactly zero."""
    rows = (trials - trials[..., :1]).reshape(-1, trials.shape[-1])
    return FilterBank.from_bands(sfreq, band).process(rows).reshape(trials.shape)
