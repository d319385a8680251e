"""Common spatial patterns in each band of a filter bank."""

from __future__ import annotations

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
    """From raw trials to the log variance of common spatial patterns in several bands.

    Each trial is filtered causally, by itself.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    bands : array-like, shape (n_bands, 2), default=None
        Pass bands in Hz. None takes those of `FilterBank.constant_q`.
    n_components : int, default=4
        For each pair of classes and each band, from the two ends of the eigenvalue spectrum in
        turn. Data of lower rank give fewer.
    shrinkage : float, default=0.05
        Regularisation in [0, 1]: ``(1 - shrinkage) * C + shrinkage * trace(C) / n * I``.

    Attributes
    ----------
    filters_ : ndarray, shape (n_features, n_channels)
        The spatial filters.
    patterns_ : ndarray, shape (n_features, n_channels)
        The spatial patterns: how each component shows on the scalp.
    bands_ : ndarray, shape (n_features, 2)
        Each feature's pass band.
    classes_ : ndarray, shape (n_classes,)
        The labels, sorted.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import bcimi
    >>> X, y = bcimi.simulate().trials(0.5, 4)
    >>> bcimi.FilterBankCSP(160, bands=[(8, 13), (13, 30)]).fit_transform(X, y).shape[1]
    8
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
