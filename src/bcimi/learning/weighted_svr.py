"""Support vector regression with a kernel that favours the best features."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin

from bcimi._arrays import Floats, check_count, check_number
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.moments import TrainingSet
from bcimi.learning.regressions import feature_weights, fit_regressions
from bcimi.learning.tables import new_table, regression_table


class WeightedRBFSVR(RegressorMixin, BaseEstimator):
    """Support vector regression with a Gaussian kernel that favours the best features.

    The kernel is ``exp(-sum(w (x - y)^2) / (2 sigma^2 sum(w)))``. Features and targets are
    standardised, and the features ranked as by `OrthogonalRanking`. The one of rank i has ``w =
    beta / (beta + i^alpha - 1)``.

    Parameters
    ----------
    C : float, default=1.0
        The bound on the dual weights. Lower regularises more.
    epsilon : float, default=0.1
        Smaller errors cost nothing, in standard deviations of the target.
    sigma : float, default=1.0
        The kernel's width.
    alpha : float, default=2.0
        How steeply the weights fall with rank. 0 weighs all features alike.
    beta : float, default=10.0
        How late they start to fall.
    n_features : int, default=40
        Those of lower rank get no weight.
    max_samples : int, default=5000
        The regression sees at most this many, drawn with a fixed seed. The ranking sees all.

    Attributes
    ----------
    weights_ : ndarray, shape (n_features,)
        Each feature's w.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> X, y = np.random.default_rng(0).normal(size=(300, 5)), np.arange(300) % 3
    >>> X[:, 2] += 3 * y
    >>> bcimi.WeightedRBFSVR().fit(X[:200], y[:200]).score(X[200:], y[200:]) > 0.7
    True
    """

    def __init__(
        self,
        *,
        C: float = 1.0,
        epsilon: float = 0.1,
        sigma: float = 1.0,
        alpha: float = 2.0,
        beta: float = 10.0,
        n_features: int = 40,
        max_samples: int = 5000,
    ) -> None:
        self.C = C
        self.epsilon = epsilon
        self.sigma = sigma
        self.alpha = alpha
        self.beta = beta
        self.n_features = n_features
        self.max_samples = max_samples

    @all_or_nothing
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Rank the features, and fit the regression.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.
        y : array-like, shape (n_samples,) or (n_samples, n_outputs)
            The targets.

        Returns
        -------
        self
            The fitted estimator.
        """
        settings = {name: check_number(vars(self)[name], name) for name in ("C", "sigma", "beta")}
        settings |= {
            n: check_number(vars(self)[n], n, high=20, closed=True) for n in ("epsilon", "alpha")
        }
        settings["n_features"] = check_count(self.n_features, "n_features")
        most = check_count(self.max_samples, "max_samples", 2)
        features, outputs = regression_table(self, X, y)
        table = outputs.reshape(len(outputs), -1)
        (self.model_,) = fit_regressions(
            "weighted-svr", TrainingSet(features, table), [settings], most
        )
        self.output_shape_, self.weights_ = outputs.shape[1:], np.zeros(features.shape[1])
        columns = self.model_.columns
        self.weights_[columns] = feature_weights(len(columns), self.alpha, self.beta)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return the predicted targets.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray, shape (n_samples,) or (n_samples, n_outputs)
            Shaped as they were in training.
        """
        features = new_table(self, X)
        return self.model_(features).reshape(len(features), *self.output_shape_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
