"""Common spatial patterns as a transformer."""

from collections.abc import Sequence
from typing import Any

from bcimi._arrays import Floats
from bcimi.learning.components import SpatialComponents
from bcimi.learning.spatial import SpatialFilters


class CSP(SpatialComponents):
    """From band-passed (trials, channels, times) to the log variance of spatial components.

    Parameters
    ----------
    n_components : int
        For each pair of classes, from the two ends of the spectrum in turn. Data of lower rank
        give fewer.
    shrinkage : float
        From 0 to 1: how far each covariance moves towards a sphere.

    Attributes
    ----------
    filters_, patterns_ : (components, channels)
        The weights, and how each component shows on the scalp.
    rank_ : int
        The dimensions that the data span. The fit stays within them.
    classes_ : (classes,)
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
