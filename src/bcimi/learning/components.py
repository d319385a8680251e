"""What CSP and its filter bank share: spatial filters in bands, and their components' power."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from bcimi._arrays import Floats
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.spatial import (
    SpatialFilters,
    common_spatial_patterns,
    log_power,
    warn_if_deficient,
)
from bcimi.learning.trials import TrialEstimator, class_weights
from bcimi.signal.covariance import trial_covariances

MOST_KEPT = 1 << 25  # values of covariances, beyond which they are computed in batches
BATCH = 16  # trials that are projected at a time, which then stay in the cache


class SpatialComponents(ClassNamePrefixFeaturesOutMixin, TransformerMixin, TrialEstimator):
    """A subclass says which bands there are, and keeps what it wants of each one's filters."""

    n_components: int
    shrinkage: float
    filters_: Floats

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
            The fitted transformer.
        """
        self._fit(X, y)
        return self

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None, **fit_params: Any) -> Floats:
        """Learn the filters and return `transform` of the same trials, in one pass over them.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            As in `fit`.
        y : array-like, shape (n_trials,), default=None
            As in `fit`.
        **fit_params
            For a subclass's `fit`. This class's takes none.

        Returns
        -------
        ndarray, shape (n_trials, n_features)
            The natural logarithm of each component's variance.
        """
        if fit_params:
            return self.fit(X, y, **fit_params).transform(X)
        trials, covariances, found = self._fit(X, y)
        if covariances is None:
            return self._log_power(trials)
        parts = []
        for k, band in enumerate(found):
            squares = (band.filters[:, :, None] * band.filters[:, None]).reshape(
                len(band.filters), -1
            )
            parts.append(covariances[:, k].reshape(len(trials), -1) @ squares.T)
        return log_power(np.hstack(parts))

    def transform(self, X: ArrayLike) -> Floats:
        """Return the components' log variance.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            In the unit of the fit. After a fit on Epochs, channels are matched by name.

        Returns
        -------
        ndarray, shape (n_trials, n_features)
            The natural logarithm of each component's variance.
        """
        return self._log_power(self._new_trials(X, raw=True))

    @property
    def _n_features_out(self) -> int:
        return len(self.filters_)

    def _sections(self) -> Floats | None:
        """Return the filters to fit with, (bands, sections, 6), or None for no filtering."""
        raise NotImplementedError

    def _keep(self, found: Sequence[SpatialFilters]) -> None:
        raise NotImplementedError

    def _fitted_bands(self) -> list[tuple[Floats | None, Any]]:
        """Return each band's filter, and an index of its components."""
        raise NotImplementedError

    @all_or_nothing
    def _fit(self, X: Any, y: Any) -> tuple[Floats, Floats | None, list[SpatialFilters]]:
        """Also return the trials' covariances, unless they are too many to keep."""
        (trials, codes), sos = self._training_trials(X, y, raw=True), self._sections()
        weights = class_weights(codes)
        means: Floats = np.zeros(1)
        batch = max(8, MOST_KEPT // (trials.shape[1] ** 2 * (1 if sos is None else len(sos))))
        for k in range(0, len(trials), batch):
            covariances = trial_covariances(trials[k : k + batch], sos)
            means = means + np.tensordot(weights[:, k : k + batch], covariances, 1)
        by_band = np.swapaxes(means, 0, 1)
        found = [common_spatial_patterns(one, self.n_components, self.shrinkage) for one in by_band]
        warn_if_deficient(max(band.rank for band in found), self.n_features_in_)
        self.filters_ = np.concatenate([band.filters for band in found])
        self.patterns_ = np.concatenate([band.patterns for band in found])
        self._keep(found)
        return trials, covariances if batch >= len(trials) else None, found

    def _log_power(self, trials: Floats) -> Floats:
        """Filtering and projecting commute, so it filters whichever is less work."""
        power, bands, n = (
            np.empty((len(trials), len(self.filters_))),
            self._fitted_bands(),
            trials.shape[1],
        )
        few = n <= 2 * len(self.filters_) / len(bands)
        for rows in (slice(k, k + BATCH) for k in range(0, len(trials), BATCH)):
            with np.errstate(all="ignore"):
                x = trials[rows] if few else self.filters_ @ trials[rows]
            for sos, own in bands:
                if few:
                    shown = trial_covariances(x, sos)[:, 0] @ self.filters_[own].T
                    power[rows, own] = np.einsum("tcf,fc->tf", shown, self.filters_[own])
                else:
                    power[rows, own] = np.einsum("tff->tf", trial_covariances(x[:, own], sos)[:, 0])
        return log_power(power)
