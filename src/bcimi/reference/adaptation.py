"""How the adaptive stages learn, one lesson at a time.

Each class takes a stage's entry of model.json. `learn` returns its new array "learned", or None.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bcimi.reference.checks import Floats
from bcimi.reference.filters import FilterBank
from bcimi.reference.stages import FAULTS

Entry = Mapping[str, Any]


class Teacher:
    """The decoder's output; or with `usual`, the shares of the classes that a lesson counts as."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.runs = entry, 0 * entry.get("usual", 0)

    def __call__(self, output: Floats) -> Floats:
        """A hidden Markov filter over mixed classes, and a long run of each."""
        if "usual" not in (entry := self.entry):
            return output
        prior = (1 - entry["ends"]) * self.runs + entry["starts"] * (1 - self.runs.sum())
        joint = np.append(prior * output / entry["usual"], 1 - prior.sum())
        self.runs, mixed = joint[:-1] / joint.sum(), joint[-1] / joint.sum()
        return self.runs + mixed * (entry["usual"] + entry["trust"] * (output - entry["usual"]))


class Learner:
    """A running mean in which the start counts as `prior` lessons, and all as at most `horizon`."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.value, self.count = entry, entry["learned"], entry["prior"]

    def weight(self, amount: float = 1.0) -> float:
        """Count so much of a lesson, and return the weight of a whole one."""
        self.count = min(self.count + amount, self.entry["horizon"])
        return float(1 / self.count)

    def expected(self, teacher: Floats) -> Floats:
        """Return what a lesson should show."""
        terms = self.entry["expected"]
        return np.tensordot(np.append(1, teacher)[: len(terms)], terms, 1)


class Alignment(Learner):
    """The optimal transport map from the covariance so far to the one that was expected."""

    def __init__(self, entry: Entry) -> None:
        super().__init__(entry)
        inverse = np.linalg.inv(self.value)
        self.observed, self.target = inverse @ entry["usual"] @ inverse, entry["usual"]

    def learn(self, x: Floats, teacher: Floats) -> Floats | None:
        """Take a lesson's signal."""
        y = FilterBank(self.entry["sos"]).process(x)[0]
        lesson = y @ y.T / y.shape[1]
        precision = np.linalg.inv(self._regularised(self.observed, self.target))
        if not (power := np.sum(precision * lesson) / np.sum(precision * self.observed)) > 0:
            return None
        share = min(1.0, self.entry["loudest"] / power)
        weight = share * self.weight(share / 2)
        self.observed = self.observed + weight * (share * lesson - self.observed)
        self.target = self.target + weight * (self.expected(teacher) - self.target)
        root = _root(self._regularised(self.observed, self.target))
        middle = _root(root @ self._regularised(self.target, self.observed) @ root)
        self.value = np.linalg.solve(root, middle) @ np.linalg.inv(root)
        return self.value

    def _regularised(self, own: Floats, other: Floats) -> Floats:
        both = (own + self.entry["coupling"] * other) / self.entry["usual"].diagonal().mean()
        return both + np.diag(self.entry["shrinkage"] * both.diagonal() + 1e-6)


class Shift(Learner):
    """How far the lessons' means lie from what was expected, in bounded steps."""

    def learn(self, table: Floats, teacher: Floats) -> Floats | None:
        """Take a lesson's rows."""
        steps, limits = self.entry["steps"], self.entry["limits"]
        change = np.clip(table.mean(axis=0) - self.value - self.expected(teacher), -steps, steps)
        moved = np.clip(self.value + self.weight() * change, -limits, limits)
        self.value = np.where(np.isfinite(change), moved, self.value)
        return self.value


class ArtifactLimit(Learner):
    """A factor from 1 to `max_factor`, by which the lessons' ranges exceed the calibration's."""

    def __init__(self, entry: Entry) -> None:
        super().__init__(entry)
        self.level, self.lessons = np.log(self.value), 0

    def learn(self, size: float, faults: int) -> Floats | None:
        """In the opening, a lesson counts even if it was over the limit."""
        most = self.entry.get("max_factor", 4)
        opening = self.lessons < self.entry["opening"] and faults == FAULTS["artifact"]
        if faults and not (opening and size <= most * self.entry["limit"]):
            return None
        self.lessons += 1
        self.level += self.weight() * (np.log(size / self.entry["typical"]) - self.level)
        self.value = np.clip(np.exp(self.level), 1, most)
        return self.value


def _root(matrix: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.sqrt(values) @ axes.T
