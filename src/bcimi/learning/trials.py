"""What the estimators on (trials, channels, times) share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Floats, Integers, as_finite, as_floats, as_labels, check_number
from bcimi._mne import unpack_epochs
from bcimi.signal.covariance import trial_covariances


class TrialEstimator(BaseEstimator):
    """Checks trials and labels, and tells scikit-learn that the input has three axes."""

    def _training_trials(
        self, X: Any, y: ArrayLike | None, raw: bool = False
    ) -> tuple[Floats, Integers]:
        """Epochs bring their channels' names and their rate, and their labels if y is None."""
        if epochs := unpack_epochs(X):
            self._check_rate(epochs.sfreq, getattr(self, "sfreq", None))
            self.ch_names_, self.sfreq_ = epochs.ch_names, epochs.sfreq
            X, y = epochs.X, epochs.y if y is None else y
        trials = as_trials(X, raw)
        self.classes_, codes = as_labels(np.asarray(y), len(trials))
        self.n_features_in_ = trials.shape[1]
        return trials, codes

    def _new_trials(self, X: Any, raw: bool = False) -> Floats:
        check_is_fitted(self)
        names = getattr(self, "ch_names_", [])
        if epochs := unpack_epochs(X, () if names == numbered(len(names)) else names):
            self._check_rate(epochs.sfreq, getattr(self, "sfreq_", getattr(self, "sfreq", None)))
            X = epochs.X
        trials = as_trials(X, raw)
        if trials.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {trials.shape[1]} channels, but {type(self).__name__} was fitted on "
                f"{self.n_features_in_}"
            )
        return trials

    def _check_rate(self, sfreq: float, own: float | None) -> None:
        if own is not None and abs(sfreq - check_number(own, "sfreq")) > 1e-3 * sfreq:
            raise ValueError(
                f"the Epochs are sampled at {sfreq:g} Hz, but this {type(self).__name__} is for "
                f"{own:g} Hz"
            )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = True
        return tags


def numbered(count: int) -> list[str]:
    """Return the names of channels that were given none."""
    return [str(k) for k in range(count)]


def as_trials(X: Any, raw: bool = False) -> Floats:
    """Check an array of trials, or take the good EEG of Epochs in microvolts.

    With `raw`, single precision stays as it is, and NaN is left for a kernel to find.
    """
    values = epochs.X if (epochs := unpack_epochs(X)) else X
    if raw and type(values) is np.ndarray and values.dtype == np.float32 and values.ndim == 3:
        trials = values
    else:
        trials = (as_floats if raw else as_finite)(values, "X", "trials", "channels", "times")
    if not trials.size or trials.shape[2] < 2:
        raise ValueError(f"X needs a trial, a channel and 2 samples, but has shape {trials.shape}")
    return trials


def class_covariances(trials: Floats, codes: Integers) -> Floats:
    """Return each class's mean covariance, (classes, channels, channels)."""
    return np.tensordot(class_weights(codes), trial_covariances(trials)[:, 0], 1)


def class_weights(codes: Integers) -> Floats:
    """Return the matrix, (classes, trials), that takes each class's mean."""
    return np.eye(codes.max() + 1)[codes].T / np.bincount(codes)[:, None]
