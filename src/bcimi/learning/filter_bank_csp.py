"""Common spatial patterns in each band of a filter bank."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats
from bcimi.learning.components import SpatialComponents
from bcimi.learning.spatial import SpatialFilters
from bcimi.signal.filter_design import as_bands, band_sections


class FilterBankCSP(SpatialComponents):
    """From raw (trials, channels, times) to the log variance of CSP components in several bands.

    Each trial is filtered causally, by itself.

    Parameters
    ----------
    sfreq : float
        In Hz.
    bands : (bands, 2), optional
        Pass bands in Hz. The default is that of `FilterBank.constant_q`.
    n_components, shrinkage
        As in `CSP`, for each band.

    Attributes
    ----------
    filters_, patterns_ : (features, channels)
    bands_ : (features, 2)
        Each feature's pass band.
    classes_ : (classes,)
    """

    def __init__(
        self,
        sfreq: float,
        *,
        bands: ArrayLike | None = None,
        n_components: int = 4,
        shrinkage: float = 0.05,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.n_components = n_components
        self.shrinkage = shrinkage

    def _sections(self) -> Floats:
        return band_sections(as_bands(self.bands), self.sfreq)

    def _keep(self, found: Sequence[SpatialFilters]) -> None:
        self.bands_ = np.repeat(as_bands(self.bands), [len(band.filters) for band in found], axis=0)

    def _fitted_bands(self) -> list[tuple[Floats | None, Any]]:
        changes = np.flatnonzero(np.diff(self.bands_, axis=0).any(axis=1)) + 1
        runs = pairwise([0, *changes.tolist(), len(self.bands_)])
        return [(band_sections(self.bands_[a], self.sfreq), slice(a, b)) for a, b in runs]
