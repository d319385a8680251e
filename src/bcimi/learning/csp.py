"""Common spatial patterns as a transformer."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin

from bcimi._arrays import Floats
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.spatial import common_spatial_patterns, log_power, warn_if_deficient
from bcimi.learning.trials import TrialEstimator, class_covariances


class CSP(TransformerMixin, TrialEstimator):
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

    @all_or_nothing
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the filters from trials of two or more classes."""
        covariances = class_covariances(*self._training_trials(X, y))
        found = common_spatial_patterns(covariances, self.n_components, self.shrinkage)
        self.filters_, self.patterns_, self.rank_ = found.filters, found.patterns, found.rank
        warn_if_deficient(self.rank_, self.n_features_in_)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return (trials, components)."""
        trials = self._new_trials(X)
        return log_power((self.filters_ @ trials).var(axis=2))
