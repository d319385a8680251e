"""Ranking features by what each adds (Fruitet et al. 2010, Table 1)."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Bools, Floats, Integers, check_count
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.moments import rank_by_products
from bcimi.learning.tables import regression_table, standardised


def rank_features(features: Floats, outputs: Floats) -> Integers:
    """Return the columns, best first, for standardised features and outputs.

    Each step takes the feature with the largest product of its original and its residual
    correlation with the outputs, and projects it out of the others. Only inner products are needed.
    """
    n = len(features)
    return rank_by_products(features.T @ features / n, features.T @ outputs / n)


class OrthogonalRanking(SelectorMixin, BaseEstimator):
    """Select features for regression by Gram-Schmidt forward selection.

    Each step takes the feature with the largest product of its original and its residual
    correlation with the targets, and projects it out of the others.

    Parameters
    ----------
    k : int, default=10
        How many to keep, at most.

    Attributes
    ----------
    order_ : ndarray of int, shape (n_features,)
        The columns, best first. Constant ones and exact copies come last.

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
    >>> bcimi.OrthogonalRanking(k=1).fit(X, y).get_support(indices=True).tolist()
    [2]
    """

    def __init__(self, *, k: int = 10) -> None:
        self.k = k

    @all_or_nothing
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Rank the features.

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
        check_count(self.k, "k")
        features, outputs = regression_table(self, X, y)
        outputs = outputs.reshape(len(outputs), -1)
        self.order_ = rank_features(standardised(features)[0], standardised(outputs)[0])
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return np.argsort(self.order_) < self.k

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
