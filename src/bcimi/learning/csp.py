"""Common spatial patterns as a transformer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bcimi._arrays import Floats
from bcimi.learning.components import SpatialComponents
from bcimi.learning.spatial import SpatialFilters


class CSP(SpatialComponents):
    """Common spatial patterns: from band-passed trials to the log variance of components.

    For two classes' mean covariances A and B, the filters solve ``A w = lambda (A + B) w``.

    Parameters
    ----------
    n_components : int, default=4
        For each pair of classes, from the two ends of the eigenvalue spectrum in turn. Data of
        lower rank give fewer.
    shrinkage : float, default=0.0
        Regularisation in [0, 1]: ``(1 - shrinkage) * C + shrinkage * trace(C) / n * I``.

    Attributes
    ----------
    filters_ : ndarray, shape (n_features, n_channels)
        The spatial filters.
    patterns_ : ndarray, shape (n_features, n_channels)
        The spatial patterns: how each component shows on the scalp.
    rank_ : int
        The dimensions that the data span. The fit stays within them.
    classes_ : ndarray, shape (n_classes,)
        The labels, sorted.

    Examples
    --------
    >>> import bcimi
    >>> X, y = bcimi.simulate().trials(0.5, 4)
    >>> bcimi.CSP().fit_transform(X, y).shape[1]
    4
    """

    def __init__(self, *, n_components: int = 4, shrinkage: float = 0.0) -> None:
        self.n_components = n_components
        self.shrinkage = shrinkage

    def _sections(self) -> None:
        return None

    def _keep(self, found: Sequence[SpatialFilters]) -> None:
        self.rank_ = found[0].rank

    def _fitted_bands(self) -> list[tuple[Floats | None, Any]]:
        return [(None, slice(None))]
