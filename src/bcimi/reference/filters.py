"""The filter bank, one sample at a time, and the band power of sliding windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers
from bcimi.reference.filter_design import FilterBankDesign


class FilterBank(FilterBankDesign):
    """The twin of `bcimi.FilterBank`: sections in transposed direct form II."""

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


def window_power(
    x: Floats, spatial: Floats, sos: Floats, window: int, step: int
) -> tuple[Floats, Floats]:
    """Zhang and Guan's eq. 1 and 2, before the logarithm, with a band for each spatial filter.

    Returns the power, (windows, components), and each window's largest peak-to-peak range.
    """
    x = np.where(np.isfinite(x).all(axis=0), x, np.nan)
    y = [w @ FilterBank(band).process(x)[0] for w, band in zip(spatial, sos, strict=True)]
    power = sliding_window_view(np.square(y), window, axis=1)[:, ::step].mean(axis=2)
    swing = np.ptp(sliding_window_view(x, window, axis=1)[:, ::step], axis=2).max(axis=0)
    return power.T, swing


def window_covariances(x: Floats, sos: Floats, window: int, step: int) -> Floats:
    """Each window's mean of y y', (windows, bands, channels, channels)."""
    y = sliding_window_view(FilterBank(sos).process(x), window, axis=2)[:, :, ::step]
    return np.einsum("biwt,bjwt->wbij", y, y) / window


def class_products(
    x: Floats, sos: Floats, codes: Integers, n_classes: int, window: int, step: int
) -> Floats:
    """Each class's sum of window covariances, each of unit trace (Ramoser et al. 2000)."""
    products = window_covariances(x, sos, window, step)
    products /= np.trace(products, axis1=2, axis2=3)[..., np.newaxis, np.newaxis]
    return np.stack([products[codes == c].sum(axis=0) for c in range(n_classes)], axis=1)
