"""A scikit-learn classifier of features."""

from dataclasses import field
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats
from bcimi.engine.stages import NO_SIGNAL, Stage, gate
from bcimi.learning.fitting import with_parameters
from bcimi.learning.probabilities import check_classifier
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags

EXAMPLES = 12  # on which the stages are checked against the estimator


@with_parameters
class Readout(Part):
    """Give a classifier's probabilities. It learns from the windows that lie within one class.

    Parameters
    ----------
    estimator : classifier
        Of (n_windows, n_features): a linear model, LDA or an SVM, alone or in a pipeline after
        scalers, PCA and selectors. It is cloned. Without `predict_proba`, a softmax of its
        `decision_function` is taken. A step that the engine cannot run raises a TypeError.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone. A model file holds only its stages.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from bcimi.parts import Readout, check_part
    >>> check_part(Readout(LogisticRegression(max_iter=999)))
    """

    tags = Tags("table", "probabilities", labels=True)

    estimator: Any = field(kw_only=False)

    def fit(self, data: Calibration) -> Self:
        data = data.within_classes().labelled()
        self.estimator_ = fitted_clone(self.estimator, data.table, data)
        self.stages_ = classifier_stages(self.estimator_, data.table, data.classes)
        return self


def fitted_clone(estimator: Any, X: Floats, data: Calibration) -> Any:
    """Return a clone that has learned the classes of the usable windows, by name."""
    check_classifier(estimator)
    return clone(estimator, safe=False).fit(X.copy(), np.take(data.classes, data.codes))


def classifier_stages(estimator: Any, X: Floats, classes: list[str]) -> list[Stage]:
    """Return the stages that give its probabilities."""
    from bcimi.learning.conversion import as_stages  # which imports much of scikit-learn

    *stages, last = as_stages(estimator, X[:: -(-len(X) // EXAMPLES)], classes)
    return [*stages, last.changed(name="classified"), gate("classified", NO_SIGNAL)]
