"""Class probabilities from any scikit-learn classifier."""

from typing import Any

import numpy as np
from scipy.special import softmax

from bcimi._arrays import Floats


def check_classifier(estimator: Any) -> None:
    """Refuse what cannot classify."""
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise TypeError(
            "expected a decoder, or a classifier with fit and predict, not "
            f"{type(estimator).__name__}"
        )


def probabilities(estimator: Any, X: Floats, classes: list[str]) -> Floats:
    """Return (samples, classes): its own, or else a softmax of its scores, or else its votes.

    It was fitted on those sorted classes.
    """
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(X), np.float64)
    if not hasattr(estimator, "decision_function"):
        return (np.asarray(estimator.predict(X), str)[:, np.newaxis] == classes).astype(np.float64)
    scores = np.asarray(estimator.decision_function(X), np.float64)
    return softmax(scores if scores.ndim == 2 else np.outer(scores, [0, 1]), axis=1)
