"""What a score would be if the EEG said nothing about the labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers

SHUFFLES = 999


@dataclass(frozen=True)
class Chance:
    """The score that luck exceeds one time in twenty, and the p-value of the real one."""

    limit: float
    p: float


def shuffle_test(
    score: Callable[[Integers], Floats], labels: Integers, runs: Integers, *, crossed: bool
) -> Chance:
    """Score the held-out outputs again, with the labels of whole trials shuffled within each run.

    `score` takes (labellings, trials). Nothing is refitted. If the folds are `crossed`, so that
    one's test trials train another, a fluke shared by two sets of trials counts twice, which can
    double the variance of the mean score. The shuffled scores are then spread by the square root of
    two.
    """
    rng = np.random.default_rng(0)
    labellings = np.tile(labels, (1 + SHUFFLES, 1))
    for run in np.unique(runs):
        labellings[1:, runs == run] = rng.permuted(labellings[1:, runs == run], axis=1)
    real, scores = np.split(score(labellings), [1])
    scores = scores[np.isfinite(scores)]
    if crossed:
        scores = scores.mean() + np.sqrt(2) * (scores - scores.mean())
    p = (1 + int((scores >= real - 1e-12).sum())) / (1 + len(scores))
    return Chance(min(1.0, float(np.quantile(scores, 0.95))), p)
