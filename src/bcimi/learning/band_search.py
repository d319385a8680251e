"""Choosing a band without labels (Dat, Zhang, Wang and Guan)."""

from collections.abc import Callable

import numpy as np

from bcimi._arrays import Floats
from bcimi.signal.filter_design import uniform_bands


def search_bands(
    values: Callable[[Floats], Floats], sfreq: float, max_bands: int, quantile: float
) -> tuple[Floats, dict[int, Floats]]:
    """Eq. 9 and 10: add bands until the best index stops rising. Return it, and all indices."""
    best, tried = -np.inf, {}
    for count in range(2, max_bands + 1):
        bands = uniform_bands(sfreq, count)
        indices = tried[count] = np.array([udi(row, quantile) for row in values(bands)])
        if indices.max() <= best:
            break
        best, band = indices.max(), bands[[indices.argmax()]]
    return band, tried


def udi(values: Floats, quantile: float) -> float:
    """The unsupervised discriminative index, eq. 8: the median less the lowest values' mean."""
    return float(np.median(values) - values[values <= np.quantile(values, quantile)].mean())
