"""How far each of many measures differs between classes, and which differs most."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST

FEWEST = 5  # segments on each side of a contrast
ANY_TASK = "any task"


@dataclass(frozen=True)
class Contrast:
    """The second class against the first, which is rest if either is."""

    names: tuple[str, str]
    first: Bools
    second: Bools

    def effect(self, values: Floats) -> Floats:
        """Return Cohen's d of (segments, ...), with each class's outer tenths winsorised."""
        a, b = (np.clip(x, *np.quantile(x, [0.1, 0.9], axis=0)) for x in self._sides(values))
        spread = np.sqrt((len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / (len(a) + len(b) - 2))
        return np.asarray(
            0.82 * (b.mean(axis=0) - a.mean(axis=0)) / (spread + 1e-12)
        )  # 1 if Gaussian

    def change(self, values: Floats) -> Floats:
        """Return the difference of the medians."""
        first, second = self._sides(values)
        return np.asarray(np.median(second, axis=0) - np.median(first, axis=0))

    def p(self, values: Floats) -> float:
        """Return the two-sided p-value of the Mann-Whitney test, for one measure."""
        return float(stats.mannwhitneyu(*self._sides(values)).pvalue)

    def coupling(self, values: Floats, outputs: Floats) -> tuple[float, int]:
        """Return the rank correlation of two measures within the classes, and its sample size."""
        pairs = (
            np.c_[values, outputs][side & np.isfinite(outputs)]
            for side in (self.first, self.second)
        )
        ranks = [stats.rankdata(own, axis=0) / (len(own) + 1) - 0.5 for own in pairs if len(own)]
        x, y = np.vstack([np.zeros((0, 2)), *ranks]).T
        return float(x @ y / np.sqrt((x @ x) * (y @ y))) if x.any() and y.any() else np.nan, len(x)

    def _sides(self, values: Floats) -> tuple[Floats, Floats]:
        return values[self.first], values[self.second]


def contrasts(labels: Sequence[str], with_rest: bool, between: bool) -> list[Contrast]:
    """Return those that a decoder can use: tasks against rest, and tasks against each other."""
    members = {label: np.equal(labels, label) for label in sorted(set(labels))}
    rest, pairs = members.pop(REST, np.zeros(len(labels), bool)), list(combinations(members, 2))
    found = [Contrast((a, b), members[a], members[b]) for a, b in pairs if between]
    members |= {ANY_TASK: ~rest} if pairs else {}
    found += [Contrast((REST, label), rest, own) for label, own in members.items() if with_rest]
    return [own for own in found if min(own.first.sum(), own.second.sum()) >= FEWEST]


def centred(values: Floats, runs: Integers, labels: Sequence[str]) -> Floats:
    """Subtract each run's mean, unless some run has a single class."""
    values = values.copy()
    if all(len(set(np.compress(runs == run, labels))) > 1 for run in np.unique(runs)):
        for own in (runs == run for run in np.unique(runs)):
            values[own] -= values[own].mean(axis=0)
    return values
