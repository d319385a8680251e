"""What the estimators on feature tables share."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcimi._arrays import Bools, Floats, Integers, Labels, as_finite, as_labels


def training_table(estimator: Any, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Labels, Integers]:
    """Check features and labels as scikit-learn does. Return X, the classes and y's indices."""
    plain_labels = type(y) is np.ndarray and y.dtype.kind in "iuU" and y.ndim == 1
    if _is_plain(X, estimator) and plain_labels and np.shape(y) == np.shape(X)[:1]:
        classes, codes = as_labels(y, len(X))
        if 2 * len(classes) <= len(codes):  # or scikit-learn would warn of a regression
            estimator.n_features_in_ = X.shape[1]
            return X, classes, codes
    features, labels = validate_data(estimator, X, y, dtype=np.float64)
    check_classification_targets(labels)
    return features, *as_labels(labels, len(features))


def new_table(estimator: Any, X: ArrayLike) -> Floats:
    """Check features against those that the estimator was fitted on."""
    if _is_plain(X, estimator) and X.shape[1] == getattr(estimator, "n_features_in_", None):
        return X
    check_is_fitted(estimator)
    return validate_data(estimator, X, dtype=np.float64, reset=False)


def _is_plain(X: object, estimator: Any) -> TypeGuard[Floats]:
    """Tell whether scikit-learn's checks, which outlast a small fit, have nothing to find."""
    if type(X) is not np.ndarray or X.dtype != np.float64 or X.ndim != 2 or not X.size:
        return False
    return not hasattr(estimator, "feature_names_in_") and bool(np.isfinite(X).all())


def spreads_in_every_class(z: Floats, codes: Integers) -> Bools:
    """Tell, for each column, whether every class has a density, as the estimate of eq. 22 needs."""
    order, counts = np.argsort(codes, kind="stable"), np.bincount(codes)
    return spreads_in_every_run(z[order], np.cumsum(counts) - counts)


def spreads_in_every_run(z: Floats, starts: Integers) -> Bools:
    """The same where each class's rows lie together, from these rows on."""
    highs, lows = np.maximum.reduceat(z, starts), np.minimum.reduceat(z, starts)
    return (highs - lows).min(axis=0) > 1e-9 * (highs.max(axis=0) - lows.min(axis=0))


def regression_table(estimator: Any, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Check features and one or more outputs as scikit-learn does."""
    options = {"dtype": np.float64, "multi_output": True, "y_numeric": True}
    features, outputs = validate_data(estimator, X, y, **options)
    return features, as_finite(outputs, "y")


def standardised(table: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the table at mean 0 and variance 1, the means, and the gains.

    A constant column has gain 0.
    """
    mean, varies = table.mean(axis=0), np.ptp(table, axis=0) > 0
    gain = np.divide(1, table.std(axis=0), out=np.zeros_like(mean), where=varies)
    return (table - mean) * gain, mean, gain
