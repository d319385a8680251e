"""The linear mapping that carries most information (Zhang and Guan 2010, section 3)."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning

from bcimi._arrays import Floats, Integers, Labels, check_count, check_number
from bcimi.information.bounded import information
from bcimi.information.joint import joint_information
from bcimi.information.kde import bandwidth_rule, coded_information
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.posterior import JointPosterior, Posterior
from bcimi.learning.spatial import principal_axes
from bcimi.learning.tables import new_table, spreads_in_every_run, training_table

# A step is taken if it gains this share of what the gradient promised (Armijo's rule).
SUFFICIENT_GAIN = 0.25
LONGEST_STEP = 0.5  # in radians, about
SHORTEST_STEP = 1e-8
MOST_JOINT_SAMPLES = 2000


class MaxMutualInformation(
    ClassNamePrefixFeaturesOutMixin, ClassifierMixin, TransformerMixin, BaseEstimator
):
    """Map features to the control signal z = X r that says most about the labels.

    r starts at the first linear discriminant and climbs the gradient of `mutual_information`. On
    the training data z has mean 0 and variance 1, and the last class lies above the first.

    Parameters
    ----------
    n_components : int, default=1
        The signal's dimensions; features of lower rank give fewer. With two, rest and two tasks
        need not share one line. More than one takes all pairs of samples, so at most 2,000 are
        used.
    bandwidth : {"zhang", "silverman"} or float, default="zhang"
        As in `kde_entropy`.
    n_starts : int, default=1
        The objective has local maxima. Starts after the first are random, with a fixed seed.
    tol : float, default=1e-4
        The ascent stops once a step gains fewer nats.
    max_iter : int, default=1000
        The most steps. 0 keeps the discriminant.

    Attributes
    ----------
    coef_ : ndarray, shape (n_components, n_features)
        The weights.
    intercept_ : ndarray, shape (n_components,)
        The offsets.
    history_ : ndarray, shape (n_steps + 1,)
        The objective in nats, at the start and after each step. If the start makes a class constant
        there is nothing to climb, and this holds the bounded estimate.
    n_iter_ : int
        The steps taken.
    classes_ : ndarray, shape (n_classes,)
        The labels, sorted.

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
    >>> int(np.abs(bcimi.MaxMutualInformation().fit(X, y).coef_).argmax())
    2
    """

    def __init__(
        self,
        *,
        n_components: int = 1,
        bandwidth: str | float = "zhang",
        n_starts: int = 1,
        tol: float = 1e-4,
        max_iter: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.bandwidth = bandwidth
        self.n_starts = n_starts
        self.tol = tol
        self.max_iter = max_iter

    @all_or_nothing
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the mapping.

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
        bandwidth_rule(self.bandwidth)
        check_number(self.tol, "tol", closed=True)
        check_count(self.max_iter, "max_iter", low=0)
        features, classes, codes = training_table(self, X, y)
        mean, whitener = _whitening(features)
        white = (features - mean) @ whitener
        start = _discriminants(white, codes, check_count(self.n_components, "n_components"))
        if start.shape[1] > 1:
            step = -(-len(white) // MOST_JOINT_SAMPLES)
            kept = np.concatenate([np.flatnonzero(codes == c)[::step] for c in range(len(classes))])
            white, codes = white[kept], codes[kept]
        others = np.random.default_rng(0).normal(
            size=(check_count(self.n_starts, "n_starts") - 1, *start.shape)
        )
        ascents = [
            self._ascend(white, codes, r) for r in (start, *(_orthonormal(r) for r in others))
        ]
        # A later start must do clearly better, or rounding would choose between equals.
        directions, history = next(
            a for a in ascents if a[1][-1] >= max(b[1][-1] for b in ascents) - 10 * self.tol
        )
        z = white @ directions
        signs = np.where(z[codes == codes.max()].mean(axis=0) >= z[codes == 0].mean(axis=0), 1, -1)
        z *= signs

        self.classes_ = classes
        self.coef_ = (whitener @ directions * signs).T
        self.intercept_ = -self.coef_ @ mean
        self.history_ = np.array(history)
        self.n_iter_ = len(history) - 1
        single = len(signs) == 1
        self.posterior_ = Posterior.fit(z[:, 0], codes) if single else JointPosterior.fit(z, codes)
        return self

    @property
    def _n_features_out(self) -> int:
        return len(self.coef_)

    def transform(self, X: ArrayLike) -> Floats:
        """Return the control signal.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray, shape (n_samples, n_components)
            In standard deviations of the training data.
        """
        return self._control(X)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return class probabilities, from each class's kernel density of the control signal.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray, shape (n_samples, n_classes)
            The columns follow `classes_`.
        """
        z = self._control(X)
        return self.posterior_(z)

    def predict(self, X: ArrayLike) -> Labels:
        """Return the most probable class of each sample.

        Parameters
        ----------
        X : array-like, shape (n_samples, n_features)
            The features.

        Returns
        -------
        ndarray, shape (n_samples,)
            Labels from `classes_`.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.n_components == 1  # a line cannot part a triangle
        return tags

    def _control(self, X: ArrayLike) -> Floats:
        return new_table(self, X) @ self.coef_.T + self.intercept_

    def _ascend(self, white: Floats, codes: Integers, r: Floats) -> tuple[Floats, list[float]]:
        """Eq. 35 with backtracking.

        The objective depends only on r's span, so r stays orthonormal.
        """
        order = np.argsort(codes, kind="stable")
        white, codes = white[order], codes[order]
        starts = np.flatnonzero(np.diff(codes, prepend=-1))

        def objective(r: Floats) -> tuple[float, Floats]:
            z = white @ r
            if z.shape[1] == 1 and spreads_in_every_run(z, starts)[0]:
                slopes = np.empty(len(z))
                value = coded_information(z[:, 0], codes, self.bandwidth, slopes)
                return value, (slopes @ white)[:, np.newaxis]
            if z.shape[1] > 1:
                with suppress(ValueError):
                    value, slopes = joint_information(z, codes, self.bandwidth)
                    return value, white.T @ slopes
            return -np.inf, np.zeros_like(r)

        value, gradient = objective(r)
        if value == -np.inf:
            value = information(codes, white @ r[:, 0]) * float(np.log(2))
        history, step = [value], LONGEST_STEP
        for _ in range(self.max_iter):
            slope = float(np.linalg.norm(gradient))
            while slope > 0 and step > SHORTEST_STEP:
                trial = _orthonormal(r + step / slope * gradient)
                trial_value, trial_gradient = objective(trial)
                if trial_value - value >= SUFFICIENT_GAIN * step * slope:
                    r, value, gradient = trial, trial_value, trial_gradient
                    break
                step /= 2
            history.append(value)
            if history[-1] - history[-2] <= self.tol:
                return r, history
            step = min(2 * step, LONGEST_STEP)
        if self.max_iter:
            message = f"the ascent was still gaining after {self.max_iter} steps; raise max_iter"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return r, history


def _orthonormal(r: Floats) -> Floats:
    return r / np.sqrt(np.vdot(r, r)) if r.shape[1] == 1 else np.linalg.qr(r)[0]


def _whitening(features: Floats) -> tuple[Floats, Floats]:
    """Return the mean and a matrix that whitens. Constant and copied features drop out."""
    span = np.ptp(features, axis=0)
    if not span.any():
        raise ValueError("every feature is constant, so there is no control signal to find")
    gain = np.divide(1, span, out=np.zeros_like(span), where=span > 0)
    mean = features.mean(axis=0)
    scaled = (features - mean) * gain
    variances, axes = principal_axes(scaled.T @ scaled / len(scaled))
    return mean, gain[:, np.newaxis] * axes / np.sqrt(variances)


def _discriminants(white: Floats, codes: Integers, count: int) -> Floats:
    """In white features, Fisher's directions are those along which the class means spread most."""
    counts = np.bincount(codes)
    means = [np.sqrt(count) * white[codes == c].mean(axis=0) for c, count in enumerate(counts)]
    return np.linalg.svd(means, full_matrices=count > len(means))[2][:count].T
