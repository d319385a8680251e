"""The filter bank, one sample at a time, and the band power of sliding windows."""

from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from bcimi.reference.checks import Chunked, Floats, reals, require, whole
from bcimi.reference.filter_design import band_pass


class FilterBank(Chunked):
    """The twin of `bcimi.FilterBank`: sections in transposed direct form II."""

    def __init__(self, sos: ArrayLike, *, initial: str = "steady") -> None:
        self._sos, self._steady = np.array(reals(sos), ndmin=3), initial == "steady"
        require(initial in ("steady", "zero"), "initial must be 'steady' or 'zero'")
        require(self._sos.shape[2:] == (6,), "sos must have shape (bands, sections, 6)")
        require(np.isfinite(self._sos).all(), "sos holds NaN or infinity")
        for a in self._sos[..., 3:].reshape(-1, 3):
            require(a[0] and (np.abs(np.roots(a)) < 1).all(), "a section is not a stable filter")

    @property
    def sos(self) -> Floats:
        """The second-order sections, (bands, sections, 6)."""
        return self._sos

    @classmethod
    def from_bands(cls, sfreq: float, bands: ArrayLike, *, initial: str = "steady") -> Self:
        """Filters of order 3 for (low, high) pass bands in Hz."""
        edges = reals(bands).reshape(-1, 2)
        return cls([band_pass(low, high, sfreq, 3) for low, high in edges], initial=initial)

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
        """Zhang and Guan's bank: centres in equal ratios, each band `width` times its centre."""
        centres = fmin * (fmax / fmin) ** np.linspace(0, 1, whole(n_bands, "n_bands"))
        bands = [(f - width * f / 2, f + width * f / 2) for f in centres]
        return cls.from_bands(sfreq, bands, initial=initial)

    @classmethod
    def uniform(
        cls, sfreq: float, n_bands: int, *, fmax: float = 50.0, initial: str = "steady"
    ) -> Self:
        """Dat et al.'s bank: equal bands, of order 5. The lowest leaves out DC."""
        width = min(fmax, 0.48 * sfreq) / whole(n_bands, "n_bands")
        edges = [min(0.5, width / 2), *(width * np.arange(1, n_bands + 1))]
        return cls(
            [band_pass(low, high, sfreq, 5) for low, high in pairwise(edges)], initial=initial
        )

    def _start(self, channels: int) -> None:
        self._state = np.zeros((self.sos.shape[1], 2, len(self.sos), channels))
        self._running = np.zeros(channels, bool)

    def process(self, x: ArrayLike) -> Floats:
        """Filter (channels, times) into (bands, channels, times), going on from the last chunk."""
        x = self._take(x)
        coefficients = (self.sos / self.sos[..., 3:4]).transpose(1, 2, 0)[..., np.newaxis]
        y = np.empty((len(self.sos), *x.shape))
        for t in range(x.shape[1]):
            present = np.isfinite(x[:, t])
            starting = present & ~self._running
            self._running = present
            sample = np.where(present, x[:, t], np.nan)
            for (b0, b1, b2, _, a1, a2), (s1, s2) in zip(coefficients, self._state, strict=True):
                if starting.any():
                    level = sample * self._steady
                    steady = level * (b0 + b1 + b2) / (1 + a1 + a2)
                    s1[:] = np.where(starting, steady - b0 * level, s1)
                    s2[:] = np.where(starting, b2 * level - a2 * steady, s2)
                out = b0 * sample + s1
                s1[:] = b1 * sample - a1 * out + s2
                s2[:] = b2 * sample - a2 * out
                sample = out
            y[:, :, t] = sample
        return y


def window_covariances(x: Floats, sos: Floats, window: int, step: int) -> Floats:
    """Each window's mean of y y', (windows, bands, channels, channels)."""
    y = sliding_window_view(FilterBank(sos).process(x), window, axis=2)[:, :, ::step]
    return np.einsum("biwt,bjwt->wbij", y, y) / window


def class_products(
    x: Floats, sos: Floats, codes: NDArray[Any], n_classes: int, window: int, step: int
) -> Floats:
    """Each class's sum of window covariances, each of unit trace (Ramoser et al. 2000)."""
    products = window_covariances(x, sos, window, step)
    products /= np.trace(products, axis1=2, axis2=3)[..., np.newaxis, np.newaxis]
    return np.stack([products[codes == c].sum(axis=0) for c in range(n_classes)], axis=1)
