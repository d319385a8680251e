"""What the estimators on (trials, channels, times) share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Floats, Integers, as_finite, as_labels


class TrialEstimator(BaseEstimator):
    """Checks trials and labels, and tells scikit-learn that the input has three axes."""

    def _training_trials(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Integers]:
        trials = _as_trials(X)
        self.classes_, codes = as_labels(y, len(trials))
        self.n_features_in_ = trials.shape[1]
        return trials, codes

    def _new_trials(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        trials = _as_trials(X)
        if trials.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {trials.shape[1]} channels, but {type(self).__name__} was fitted on "
                f"{self.n_features_in_}"
            )
        return trials

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = True
        return tags


def _as_trials(X: Any) -> Floats:
    values = X.get_data() if hasattr(X, "get_data") else X  # mne.Epochs
    trials = as_finite(values, "X", "trials", "channels", "times")
    if not trials.size or trials.shape[2] < 2:
        raise ValueError(f"X needs a trial, a channel and 2 samples, but has shape {trials.shape}")
    return trials


def class_covariances(trials: Floats, codes: Integers) -> Floats:
    """Return each class's mean covariance, (classes, channels, channels)."""
    sums = np.zeros((codes.max() + 1, trials.shape[1], trials.shape[1]))
    for trial, code in zip(trials, codes, strict=True):
        centred = trial - trial[:, :1]  # which makes a flat channel exactly zero
        centred -= centred.mean(axis=1, keepdims=True)
        sums[code] += centred @ centred.T
    return sums / (np.bincount(codes) * trials.shape[2])[:, np.newaxis, np.newaxis]
