"""What the estimators on feature tables share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bcimi._arrays import Bools, Floats, Integers, Labels, as_finite, as_labels


def training_table(estimator: Any, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Labels, Integers]:
    """Check features and labels as scikit-learn does. Return X, the classes and y's indices."""
    features, labels = validate_data(estimator, X, y, dtype=np.float64)
    check_classification_targets(labels)
    return features, *as_labels(labels, len(features))


def new_table(estimator: Any, X: ArrayLike) -> Floats:
    """Check features against those that the estimator was fitted on."""
    check_is_fitted(estimator)
    return validate_data(estimator, X, dtype=np.float64, reset=False)


def spreads_in_every_class(z: Floats, codes: Integers) -> Bools:
    """Tell, for each column, whether every class has a density, as the estimate of eq. 22 needs."""
    least = np.min([np.ptp(z[codes == c], axis=0) for c in range(codes.max() + 1)], axis=0)
    return least > 1e-9 * np.ptp(z, axis=0)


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
