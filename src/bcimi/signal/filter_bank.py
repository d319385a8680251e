"""The causal filter bank."""

from __future__ import annotations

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
    sos : array-like, shape (n_bands, n_sections, 6) or (n_sections, 6)
        Stable second-order sections, as SciPy designs them.
    initial : {"steady", "zero"}, default="steady"
        Start as if the first sample had always been there, so that an offset does not ring; or from
        rest, as `scipy.signal.sosfilt` does.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> bank = bcimi.FilterBank.from_bands(250, [(8, 13), (13, 30)])
    >>> bank.process(np.zeros((4, 100))).shape
    (2, 4, 100)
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
        """Design Zhang and Guan's bank, whose centres rise in equal ratios.

        Parameters
        ----------
        sfreq : float
            The sampling rate, in Hz.
        n_bands : int, default=8
            How many.
        fmin : float, default=8.0
            The lowest centre, in Hz.
        fmax : float, default=32.0
            The highest.
        width : float, default=0.33
            Of each pass band, as a share of its centre.
        initial : {"steady", "zero"}, default="steady"
            As in `FilterBank`.

        Returns
        -------
        FilterBank
            Of Chebyshev type II band-passes, 3 dB down at their edges and 30 dB in the stop bands.

        References
        ----------
        H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D
        continuous control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010)
        056009.
        """
        bands = constant_q_bands(n_bands, fmin, fmax, width)
        return cls(band_sections(bands, sfreq), initial=initial)

    @classmethod
    def uniform(
        cls, sfreq: float, n_bands: int, *, fmax: float = 50.0, initial: str = "steady"
    ) -> Self:
        """Design Dat et al.'s bank of equal bands. The lowest starts at 0.5 Hz.

        Parameters
        ----------
        sfreq : float
            The sampling rate, in Hz.
        n_bands : int
            How many.
        fmax : float, default=50.0
            Where the highest ends, in Hz; or at 48% of the rate, if that is less.
        initial : {"steady", "zero"}, default="steady"
            As in `FilterBank`.

        Returns
        -------
        FilterBank
            Of Chebyshev type II band-passes, 3 dB down at their edges and 30 dB in the stop bands.

        References
        ----------
        T. H. Dat, H. Zhang, C. Wang and C. Guan, "Selective subband entropy for motor imagery
        detection in asynchronous brain computer interface".
        """
        return cls(
            band_sections(uniform_bands(sfreq, n_bands, fmax), sfreq, SHARP), initial=initial
        )

    @classmethod
    def from_bands(cls, sfreq: float, bands: ArrayLike, *, initial: str = "steady") -> Self:
        """Design filters like those of `constant_q`, for any pass bands.

        Parameters
        ----------
        sfreq : float
            The sampling rate, in Hz.
        bands : array-like, shape (n_bands, 2) or (2,)
            The low and high edges, in Hz.
        initial : {"steady", "zero"}, default="steady"
            As in `FilterBank`.

        Returns
        -------
        FilterBank
            Of Chebyshev type II band-passes, 3 dB down at their edges and 30 dB in the stop bands.
        """
        return cls(band_sections(bands, sfreq), initial=initial)

    def process(self, x: ArrayLike) -> Floats:
        """Filter the next samples.

        Parameters
        ----------
        x : array-like, shape (n_channels, n_times)
            The next samples, of any number. The first chunk sets the number of channels.

        Returns
        -------
        ndarray, shape (n_bands, n_channels, n_times)
            In the unit of x.
        """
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
