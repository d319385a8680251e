"""The area under the ROC curve for several classes (Zhang and Guan 2010, appendix)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import (
    Floats,
    Integers,
    as_finite,
    as_labels,
    check_choice,
    check_number,
)
from bcimi._names import REST


def auc(
    y: ArrayLike,
    score: ArrayLike,
    *,
    order: Sequence[Any] | None = None,
    max_fpr: float = 1.0,
    scale: str = "usual",
) -> float:
    """Return the mean AUC over pairs of classes, each pair weighted by its share of the samples.

    Parameters
    ----------
    y : array-like, shape (n_samples,)
        The labels.
    score : array-like, shape (n_samples,) or (n_samples, n_classes)
        One control signal; or class probabilities, where a pair is ranked by its log ratio.
    order : sequence of labels, default=None
        From the lowest control signal to the highest, or as the columns run. Take it from the
        training data: a direction chosen on the test data biases the score. None is sorted order.
    max_fpr : float, default=1.0
        Count only false-positive rates up to this, and divide by it, so that chance is ``max_fpr /
        2``. In a pair with "rest" that is the negative class; others average both ways.
    scale : {"usual", "paper"}, default="usual"
        Eq. A.1 does not divide by the sum of its weights. Its scale is ``2 / n_classes`` of the
        usual.

    Returns
    -------
    float
        The area under the ROC curve, from 0 to 1.

    References
    ----------
    H. Zhang and C. Guan, "A maximum mutual information approach for constructing a 1D continuous
    control signal at a self-paced brain-computer interface", J. Neural Eng. 7 (2010) 056009.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.metrics.auc(["rest", "rest", "go", "go"], [0, 2, 1, 3], order=["rest", "go"])
    0.75
    """
    check_number(max_fpr, "max_fpr", high=1)
    check_choice(scale, "scale", ("usual", "paper"))
    areas, weights = [], []
    for low, high, below, above in class_pairs(y, score, order):
        ways = [(below, above)] * (high != REST) + [(-above, -below)] * (low != REST)
        areas.append(np.mean([_area(*roc_curve(*way), max_fpr) for way in ways]))
        weights.append(len(below) + len(above))
    usual = float(np.average(areas, weights=weights))
    return usual * 2 / len(np.unique(np.asarray(y))) if scale == "paper" else usual


def class_pairs(
    y: ArrayLike, score: ArrayLike, order: Sequence[Any] | None
) -> Iterator[tuple[Any, Any, Floats, Floats]]:
    """Yield each pair's labels and scores; the second class is expected to score higher."""
    scores = as_finite(score, "score")
    if scores.ndim == 2 and scores.shape[1] == 1:
        scores = scores[:, 0]
    if scores.ndim not in (1, 2):
        raise ValueError(f"score must be (samples,) or (samples, classes), not {scores.shape}")
    classes, codes = as_labels(y, len(scores))
    present = classes.tolist()
    order = present if order is None else np.asarray(order).tolist()
    if not set(present) <= set(order) or len(set(order)) < len(order):
        raise ValueError(f"order must name each of {present} once, but is {order}")
    if scores.ndim == 2:
        if scores.shape[1] != len(order) or (scores < 0).any():
            raise ValueError(f"score must hold a column of probabilities for each of {order}")
        scores = np.log(np.maximum(scores, np.finfo(float).tiny))
    for (i, low), (j, high) in combinations(enumerate(order), 2):
        if low in present and high in present:
            z = scores if scores.ndim == 1 else scores[:, j] - scores[:, i]
            yield low, high, z[codes == present.index(low)], z[codes == present.index(high)]


def roc_curve(negatives: Floats, positives: Floats) -> tuple[Floats, Floats]:
    """Return the false- and true-positive rates, from (0, 0) to (1, 1)."""
    thresholds = np.append(np.unique(np.concatenate([negatives, positives])), np.inf)[::-1]
    false, true = (
        1 - np.searchsorted(np.sort(side), thresholds) / len(side)
        for side in (negatives, positives)
    )
    return false, true


def _area(false: Floats, true: Floats, limit: float) -> float:
    width = np.diff(np.minimum(false, limit))
    share = np.divide(width, np.diff(false), out=np.zeros_like(width), where=width > 0)
    return float((width * (true[:-1] + share * np.diff(true) / 2)).sum() / limit)


def auc_by_trial(
    score: Floats, trials: Integers, ranks: Integers, counts: Floats | None = None
) -> Floats:
    """Return `auc` for many labellings or resamplings of whole trials; NaN for a single class.

    `trials` gives each sample's trial. `ranks`, (labellings, trials), gives where that trial's
    class stands in the order, and `counts`, (resamplings, trials), how often it is taken. The
    samples are compared only once, trial against trial.
    """
    present, trials = np.unique(trials, return_inverse=True)
    taken = 1.0 if counts is None else counts[:, present]
    members = [(ranks[:, present] == c) * taken for c in range(ranks.max() + 1)]
    sizes = [member @ np.bincount(trials) for member in members]
    logs = np.log(np.maximum(score, np.finfo(float).tiny)) if score.ndim == 2 else None
    shared = _wins(score, trials) if logs is None else None
    total, weights = np.zeros((2, len(members[0])))
    for low, high in combinations(range(len(members)), 2):
        wins = shared if logs is None else _wins(logs[:, high] - logs[:, low], trials)
        pairs = sizes[low] * sizes[high]
        weight = (sizes[low] + sizes[high]) * (pairs > 0)
        total += weight * (members[low] @ wins * members[high]).sum(axis=1) / np.maximum(pairs, 1)
        weights += weight
    return total / np.where(weights > 0, weights, np.nan)


def _wins(score: Floats, trials: Integers) -> Floats:
    """Return, at [a, b], the pairs of samples in which trial b's lies above trial a's."""
    rows = []
    for a in range(trials.max() + 1):
        own = np.sort(score[trials == a])
        below = np.searchsorted(own, score) + np.searchsorted(own, score, side="right")
        rows.append(np.bincount(trials, below / 2))
    return np.array(rows)
