"""Which commands a calibration's own held-out probabilities bear out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy.stats import rankdata

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST

# The least AUCs of single windows: of the tasks against rest, and of any two against each other.
DETECTED, TOLD_APART = 0.72, 0.9
SURE = 3.3  # the least z of a rank test on whole trials, which gives a one-sided p of 0.0005


@dataclass(frozen=True)
class Support:
    """For each set of tasks: the AUC and the z of those against rest, and of their worst pair."""

    tasks: tuple[str, ...]
    detected: dict[tuple[str, ...], Floats]
    told_apart: dict[tuple[str, ...], Floats]

    @classmethod
    def of(cls, classes: Sequence[str], proba: Floats, codes: Integers, runs: Integers) -> Self:
        """Take windows that lie within one class, in recorded order."""
        logs, rest = np.log(np.maximum(proba, 1e-300)), list(classes).index(REST)
        trials = np.cumsum((np.diff(codes, prepend=0) != 0) | (np.diff(runs, prepend=0) != 0))
        tasks = tuple(label for label in classes if label != REST)

        def contrast(first: list[int], second: list[int]) -> Floats:
            odds = np.logaddexp.reduce(logs[:, second], axis=1) - logs[:, first[0]]
            own = np.isin(codes, first + second)
            return _separation(odds[own], np.isin(codes[own], second), trials[own], runs[own])

        code = {label: c for c, label in enumerate(classes)}
        pairs = {(a, b): contrast([code[a]], [code[b]]) for a, b in combinations(tasks, 2)}
        detected = {own: contrast([rest], [code[t] for t in own]) for own in {tasks, *pairs}}
        worst = {tasks: np.min(list(pairs.values()), axis=0)} if pairs else {}
        return cls(tasks, detected, pairs | worst)

    @classmethod
    def mean(cls, each: Sequence[Self]) -> Self:
        """Return the mean over some calibrations of the same tasks."""
        detected, told_apart = (
            {key: np.mean([vars(own)[name][key] for own in each], axis=0) for key in first}
            for name, first in vars(each[0]).items()
            if name != "tasks"
        )
        return cls(each[0].tasks, detected, told_apart)

    @property
    def has_signal(self) -> bool:
        """Whether any task differs from rest or from another, however little."""
        return any(z >= SURE for _, z in (*self.detected.values(), *self.told_apart.values()))

    def choice(self) -> tuple[tuple[str, ...], bool]:
        """Return the tasks to use, and whether as one command. More commands are preferred."""
        usable = [own for own, (auc, z) in self.detected.items() if auc >= DETECTED and z >= SURE]
        apart = {own: auc for own, (auc, z) in self.told_apart.items() if z >= SURE}
        if several := [own for own in sorted(usable) if apart.get(own, 0) >= TOLD_APART]:
            return max(several, key=lambda own: (len(own), apart[own])), False
        return (self.tasks, len(self.tasks) > 1) if self.tasks in usable else ((), False)


def _separation(odds: Floats, second: Bools, trials: Integers, runs: Integers) -> Floats:
    """Return the windows' AUC and the trials' z, less each run's shift, as in a stream."""
    if second.all() or not second.any():
        return np.array([0.5, 0.0])
    design = np.c_[second, runs[:, np.newaxis] == np.unique(runs)].astype(float)
    odds = odds - design[:, 1:] @ np.linalg.lstsq(design, odds, rcond=None)[0][1:]
    _, first, trial_of = np.unique(trials, return_index=True, return_inverse=True)
    means, n = np.bincount(trial_of, odds) / np.bincount(trial_of), second[first].sum()
    spread = np.sqrt((len(means) + 1) / (12 * n * (len(means) - n)))
    return np.array([_auc(odds, second), (_auc(means, second[first]) - 0.5) / spread])


def _auc(values: Floats, second: Bools) -> float:
    return float((rankdata(values)[second].mean() - (second.sum() + 1) / 2) / (~second).sum())
