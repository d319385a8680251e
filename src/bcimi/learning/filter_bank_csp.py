"""Common spatial patterns in each band of a filter bank."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from bcimi._arrays import Floats
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.spatial import common_spatial_patterns, log_power, warn_if_deficient
from bcimi.learning.trials import TrialEstimator, class_covariances
from bcimi.signal.filter_bank import band_passed
from bcimi.signal.filter_design import as_bands


class FilterBankCSP(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TrialEstimator):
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
        trials, codes = self._training_trials(X, y)
        bands = as_bands(self.bands)
        found = [
            common_spatial_patterns(
                class_covariances(band_passed(trials, self.sfreq, band), codes),
                self.n_components,
                self.shrinkage,
            )
            for band in bands
        ]
        warn_if_deficient(max(band.rank for band in found), self.n_features_in_)
        self.filters_ = np.concatenate([band.filters for band in found])
        self.patterns_ = np.concatenate([band.patterns for band in found])
        self.bands_ = np.repeat(bands, [len(band.filters) for band in found], axis=0)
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
        power = np.empty((len(trials), len(self.filters_)))
        for band in np.unique(self.bands_, axis=0):
            own = (self.bands_ == band).all(axis=1)
            power[:, own] = band_passed(self.filters_[own] @ trials, self.sfreq, band).var(axis=2)
        return log_power(power)
