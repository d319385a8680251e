"""Two ridge regressions on the same features: of any task against rest, and of which task."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.learning.ridge import FeatureRidge, KernelRidge
from bcimi.learning.sequential_ridge import RidgeMemory


class TaskRidge:
    """Takes centred features and soft labels. In its scores, rest's column is that of any task.

    The weights are shrunk towards `start`, (classes, features).
    """

    def __init__(self, x: Floats, shares: Floats, rest: int, penalty: float, start: Floats) -> None:
        self._shares, self._rest, self._penalty = shares, rest, penalty
        self._start, self._scores = start, x @ start.T
        products = self._products = x @ x.T if len(x) <= x.shape[1] else None
        form, table = (FeatureRidge, x) if products is None else (KernelRidge, products + 1)
        tasks = np.flatnonzero((resting := shares[:, rest]) < 0.5)
        either = np.outer(self._scores[:, rest], [-0.5, 0.5])
        truth, which = (np.delete(own[tasks], rest, axis=1) for own in (shares, self._scores))
        self._both: Any = (
            form(table, np.arange(len(x)), np.c_[resting, 1 - resting], penalty, either),
            form(table, tasks, truth, penalty, which),
        )

    def coefficients(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the weights, (classes, features), and the offsets."""
        if self._products is None:
            found = self._joined(*(model.coefficients().T for model in self._both)).T
            return self._start + found[:, :-1], found[:, -1]
        duals = self._joined(*(model.duals for model in self._both))
        return self._start + duals.T @ x, duals.sum(axis=0)

    def held_out(self, groups: Integers, indices: Integers, overlap: float) -> Floats:
        """Return each window's scores, as `Ridge.held_out` defines them."""
        each = (model.held_out(groups, indices, overlap) for model in self._both)
        return self._scores + self._joined(*each)

    def memories(self, x: Floats, gains: Floats, centre: Floats) -> tuple[RidgeMemory, ...]:
        """Return what an update needs of each regression, for x = gains (features - centre)."""
        single: Any = x.astype(np.float32)  # as they are kept
        products, found = self._products, []
        for own, truth in task_problems(self._shares, self._rest):
            z = single if own.all() else single[own]
            known = products if products is None or own.all() else products[np.ix_(own, own)]
            found.append(RidgeMemory.of(z, gains, centre, truth, self._penalty**-0.5, known))
        return tuple(found)

    def _joined(self, first: Floats, second: Floats) -> Floats:
        return np.insert(second, self._rest, first @ [-1, 1], axis=1)


def task_problems(shares: Floats, rest: int) -> Iterator[tuple[Bools, Floats]]:
    """Yield each regression's windows, and their shares of its classes."""
    yield np.ones(len(shares), bool), np.c_[shares[:, rest], 1 - shares[:, rest]]
    if shares.shape[1] > 2:
        tasks = np.delete(shares[rows := shares[:, rest] < 0.5], rest, axis=1)
        yield rows, tasks / tasks.sum(axis=1, keepdims=True)
