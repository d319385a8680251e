"""What a score would be if the EEG said nothing about the labels, and how much it could vary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers

SHUFFLES = 999


@dataclass(frozen=True)
class Chance:
    """A score against its null distribution.

    Attributes
    ----------
    limit, mean : float
        The null distribution's 95th percentile, and its mean.
    p, p_below : float
        The one-sided p-values of a score so high, and of one so low.
    p_unwidened : float
        `p` from the permutations as they are, without the allowance for folds that cross.
    """

    limit: float
    p: float
    mean: float = np.nan
    p_below: float = np.nan
    p_unwidened: float = np.nan


@dataclass(frozen=True)
class Interval:
    """A 95% confidence interval."""

    low: float
    high: float

    @classmethod
    def of_share(cls, draws: Floats, trials: int) -> Interval:
        """The same for a score from 0 to 1. If all trials agree, the bootstrap has no width.

        Then it allows for the largest share of other outcomes that so many trials can miss, which
        at 0 and 1 is the Clopper-Pearson bound.
        """
        found, unseen = cls.of(draws), 1 - 0.025 ** (1 / max(trials, 1))
        if not found.high - found.low < 1e-12:
            return found
        return cls(found.low * (1 - unseen), found.high + (1 - found.high) * unseen)

    @classmethod
    def of(cls, draws: Floats) -> Interval:
        """From a score's bootstrap draws, of which some may be NaN."""
        known = draws[np.isfinite(draws)]
        return cls(*(np.quantile(known, [0.025, 0.975]).tolist() if len(known) else [np.nan] * 2))


def against(real: float, null: Floats, spread: float = 1.0) -> Chance:
    """Place a score among its null draws, widened about their mean by the factor `spread`."""
    null = null[np.isfinite(null)]
    if not len(null) or not np.isfinite(real):
        return Chance(np.nan, 1.0)
    wide = null.mean() + spread * (null - null.mean())
    above, below, unwidened = (
        (1 + int(beyond.sum())) / (1 + len(null))
        for beyond in (wide >= real - 1e-12, wide <= real + 1e-12, null >= real - 1e-12)
    )
    return Chance(
        min(1.0, float(np.quantile(wide, 0.95))), above, float(null.mean()), below, unwidened
    )


def shuffle_test(
    score: Callable[[Integers], Floats], labels: Integers, runs: Integers, spread: float
) -> Chance:
    """Score the held-out outputs again, with the labels of whole trials shuffled within each run.

    `score` takes (labellings, trials). Nothing is refitted.
    """
    rng = np.random.default_rng(0)
    labellings = np.tile(labels, (1 + SHUFFLES, 1))
    for run in np.unique(runs):
        labellings[1:, runs == run] = rng.permuted(labellings[1:, runs == run], axis=1)
    scores = score(labellings)
    return against(scores[0], scores[1:], spread)


def resampled(strata: Integers) -> Floats:
    """Return how often the bootstrap draws each trial, (draws, trials), within each stratum.

    The draws depend only on the strata, so those of two decoders on the same trials are paired.
    """
    rng, counts = np.random.default_rng(0), np.empty((SHUFFLES, len(strata)))
    for own in (strata == stratum for stratum in np.unique(strata)):
        counts[:, own] = rng.multinomial(own.sum(), own[own] / own.sum(), SHUFFLES)
    return counts


def mean_of_folds(scores: list[Floats]) -> Floats:
    """Average over the folds, passing over NaN."""
    return np.asarray(np.ma.masked_invalid(scores).mean(axis=0).filled(np.nan))
