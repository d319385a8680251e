"""An estimate of mutual information that cannot exceed the labels' entropy."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers, as_finite, as_labels
from bcimi.information.kde import gauss_transform

# The prior counts as this many neighbours, so that a point with no others near says nothing.
PRIOR_WEIGHT = 0.5


def information(y: ArrayLike, score: ArrayLike, *, groups: ArrayLike | None = None) -> float:
    """Estimate, in bits, what a score says about the labels.

    This is the mean of log2(P(y | score) / P(y)), where each sample's posterior comes from a kernel
    density of the other samples. It lies between 0 and the labels' entropy, and errs low. A
    constant score gives 0.

    Parameters
    ----------
    y : array-like, shape (n_samples,)
        The labels.
    score : array-like, shape (n_samples,)
        One value for each, such as a control signal.
    groups : array-like, shape (n_samples,), default=None
        Samples that are not independent, such as the overlapping windows of one trial, share a
        value. They are left out of the density together.

    Returns
    -------
    float
        The mutual information in bits, from 0 to the labels' entropy.

    Examples
    --------
    >>> import numpy as np
    >>> import bcimi
    >>> y = np.arange(1000) % 2
    >>> z = np.random.default_rng(0).normal(size=1000) + 10 * y
    >>> round(bcimi.metrics.information(y, z), 1)
    1.0
    """
    z = as_finite(score, "score", "samples")
    _, codes = as_labels(y, len(z))
    if groups is not None and np.shape(groups) != z.shape:
        raise ValueError(f"groups must have shape {z.shape}, but has {np.shape(groups)}")
    if z.min() == z.max():
        return 0.0
    z = z / np.abs(z).max()
    counts = np.bincount(codes)
    prior = (counts / len(z))[codes]
    group = None if groups is None else np.unique(np.asarray(groups), return_inverse=True)[1]

    # The normal-optimal bandwidth of a typical class, from the number of independent samples.
    within = z - (np.bincount(codes, z) / counts)[codes]
    spread = max(within.std(), 1e-3 * z.std())
    independent = len(z) if group is None else group.max() + 1
    u = (z - z.mean()) / (spread * (4 * len(counts) / (3 * independent)) ** 0.2)

    near, near_alike = _sums_within(u, np.zeros_like(codes)), _sums_within(u, codes)
    if group is None:
        near, near_alike = near - 1, near_alike - 1
    else:
        near -= _sums_within(u, group)
        near_alike -= _sums_within(u, group * len(counts) + codes)
    posterior = (near_alike + PRIOR_WEIGHT * prior) / (near + PRIOR_WEIGHT)
    return max(0.0, float(np.log2(np.minimum(posterior, 1) / prior).mean()))


def _sums_within(u: Floats, sets: Integers) -> Floats:
    """Each point's kernel sum over the points of its own set."""
    order = np.argsort(sets, kind="stable")
    sums = np.empty(len(u))
    for members in np.split(order, np.flatnonzero(np.diff(sets[order])) + 1):
        sums[members] = gauss_transform(u[members], np.ones(len(members)))
    return sums
