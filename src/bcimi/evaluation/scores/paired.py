"""Paired tests and effect sizes across people."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from bcimi._arrays import Floats

RESAMPLES = 9999  # up to 13 people, all changes of sign are taken


@dataclass(frozen=True)
class PairedTest:
    """One decoder less another. `CohortComparison` describes the fields."""

    decoder: str
    reference: str
    n: int
    wins: int
    difference: float
    low: float
    high: float
    effect_size: float
    p: float
    p_corrected: float
    p_t: float
    p_wilcoxon: float


def paired_tests(scores: Mapping[str, Floats]) -> list[PairedTest]:
    """Test each pair of decoders, on the people for whom both have a score."""
    pairs = [(later, earlier) for earlier, later in combinations(scores, 2)]
    differences = [scores[later] - scores[earlier] for later, earlier in pairs]
    differences = [own[np.isfinite(own)].round(12) for own in differences]
    ps = np.array(list(map(_by_signs, differences)))
    return [
        _test(*pair, own, p, corrected)
        for pair, own, p, corrected in zip(
            pairs, differences, ps.tolist(), holm(ps).tolist(), strict=True
        )
    ]


def holm(ps: Floats) -> Floats:
    """Return p-values that keep the rate of any false claim among them (Holm 1979)."""
    order = np.argsort(ps, kind="stable")
    adjusted = np.maximum.accumulate(ps[order] * np.arange(len(ps), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def mean_interval(values: Floats) -> tuple[float, float, float]:
    """Return the mean, and the ends of its 95% t interval. Values that do not vary have none."""
    if not len(values):
        return np.nan, np.nan, np.nan
    mean, varies = float(np.mean(values)), np.ptp(values) > 0
    half = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if varies else np.nan
    return mean, mean - half, mean + half


def _by_signs(differences: Floats) -> float:
    if len(differences) < 2 or not differences.any():
        return 1.0
    options = {"permutation_type": "samples", "n_resamples": RESAMPLES, "random_state": 0}
    return float(stats.permutation_test((differences,), np.mean, vectorized=True, **options).pvalue)


def _test(decoder: str, reference: str, own: Floats, p: float, corrected: float) -> PairedTest:
    effect = p_t = p_wilcoxon = np.nan
    if len(own) and np.ptp(own) > 0:
        effect, p_t = float(own.mean() / own.std(ddof=1)), float(stats.ttest_1samp(own, 0).pvalue)
        p_wilcoxon = float(stats.wilcoxon(own[own != 0]).pvalue)
    counts = len(own), int((own > 0).sum())
    return PairedTest(
        decoder, reference, *counts, *mean_interval(own), effect, p, corrected, p_t, p_wilcoxon
    )
