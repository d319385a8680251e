"""Feature selection by mutual information."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Bools, Floats, Integers, check_count
from bcimi.information.bounded import information
from bcimi.information.kde import coded_information
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.tables import spreads_in_every_class, training_table


class MutualInformationSelector(SelectorMixin, BaseEstimator):
    """Select the features that, one by one, have most mutual information with the labels.

    Parameters
    ----------
    k : int, default=3
        How many to keep, at most.
    groups : array-like, shape (n_features,), default=None
        A label for each feature, such as its band. All are then taken from one group: the one whose
        best k have the largest sum.

    Attributes
    ----------
    scores_ : ndarray, shape (n_features,)
        `mutual_information`, in nats. A feature that is constant within a class has no such
        estimate, and gets the bounded one. One with heavy tails is first mapped to its normal
        scores: that keeps its information, and outliers would otherwise set the kernel's width.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> X, y = np.random.default_rng(0).normal(size=(300, 5)), np.arange(300) % 3
    >>> X[:, 2] += 3 * y
    >>> bcimi.MutualInformationSelector(k=1).fit(X, y).get_support(indices=True).tolist()
    [2]
    """

    _heavy_tails = 1.25  # the standard deviation over a Gaussian's with the same quartiles

    def __init__(self, *, k: int = 3, groups: ArrayLike | None = None) -> None:
        self.k = k
        self.groups = groups

    @all_or_nothing
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Score each feature.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.
        y : array-like, shape (n_samples,)
            Labels of two or more classes.

        Returns
        -------
        self
            The fitted estimator.
        """
        k = check_count(self.k, "k")
        features, _, codes = training_table(self, X, y)
        groups = np.zeros(features.shape[1]) if self.groups is None else np.asarray(self.groups)
        if groups.shape != features.shape[1:]:
            raise ValueError(
                f"groups must label {features.shape[1]} features, but has shape {groups.shape}"
            )
        features = _without_heavy_tails(features, self._heavy_tails)
        columns = zip(features.T, spreads_in_every_class(features, codes), strict=True)
        self.scores_ = np.array([_score(column, codes, spreads) for column, spreads in columns])
        ranked = np.argsort(-self.scores_, kind="stable")
        candidates = [ranked[groups[ranked] == group][:k] for group in np.unique(groups)]
        best = max(candidates, key=lambda columns: self.scores_[columns].sum())
        self.support_ = np.isin(np.arange(len(ranked)), best)
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _without_heavy_tails(features: Floats, limit: float) -> Floats:
    low, high = np.quantile(features, [0.25, 0.75], axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        heavy = features.std(axis=0) / limit > (high - low) / 1.349
    if heavy.any():
        features = features.astype(float)
        features[:, heavy] = ndtri((rankdata(features[:, heavy], axis=0) - 0.5) / len(features))
    return features


def _score(feature: Floats, codes: Integers, spreads: bool) -> float:
    if spreads:
        return coded_information(feature, codes)
    return information(codes, feature) * float(np.log(2))
