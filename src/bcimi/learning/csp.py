"""Common spatial patterns as a transformer."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from bcimi._arrays import Floats
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.spatial import common_spatial_patterns, log_power, warn_if_deficient
from bcimi.learning.trials import TrialEstimator, class_covariances


class CSP(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TrialEstimator):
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
    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn the filters.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Of Epochs, the good EEG channels are taken, in microvolts.
        y : array-like, shape (n_trials,), default=None
            Two or more classes. None takes the events of Epochs.

        Returns
        -------
        self
        """
        covariances = class_covariances(*self._training_trials(X, y))
        found = common_spatial_patterns(covariances, self.n_components, self.shrinkage)
        self.filters_, self.patterns_, self.rank_ = found.filters, found.patterns, found.rank
        warn_if_deficient(self.rank_, self.n_features_in_)
        return self

    @property
    def _n_features_out(self) -> int:
        return len(self.filters_)

    def transform(self, X: ArrayLike) -> Floats:
        """Return the components' log variance.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            In the unit of the fit. After a fit on Epochs, channels are matched by name.

        Returns
        -------
        ndarray, shape (n_trials, n_features)
        """
        trials = self._new_trials(X)
        return log_power((self.filters_ @ trials).var(axis=2))
