"""Two ridge regressions on the same features: of any task against rest, and of which task."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.learning.ridge import FeatureRidge, KernelRidge, in_precision_for_size
from bcimi.learning.sequential_ridge import RidgeMemory


class TaskRidge:
    """Takes centred features and soft labels. In its scores, rest's column is that of any task.

    The weights are shrunk towards a multiple of `start`, (classes, features). All that it gives is
    linear in that multiple, and so comes as a pair: the value at 0, and the slope.
    """

    def __init__(self, x: Floats, shares: Floats, rest: int, penalty: float, start: Floats) -> None:
        self._shares, self._rest, self._penalty = shares, rest, penalty
        self._x = x = in_precision_for_size(x)
        self._start, self._scores = start, x @ start.T.astype(x.dtype)
        tasks = np.flatnonzero((resting := shares[:, rest]) < 0.5)
        products = self._products = (
            x @ x.T if _dual_is_quicker(len(x), len(x.T), len(tasks)) else None
        )
        form, table = (FeatureRidge, x) if products is None else (KernelRidge, products + 1)
        either = np.outer(self._scores[:, rest], [-0.5, 0.5])
        truth, which = (np.delete(own[tasks], rest, axis=1) for own in (shares, self._scores))
        self._both: Any = (
            form(table, np.arange(len(x)), np.c_[resting, 1 - resting], penalty, either),
            form(table, tasks, truth, penalty, which),
        )

    def coefficients(self) -> Floats:
        """Return a pair of (classes, features + 1). The offsets come last."""
        if self._products is None:
            found = self._joined(*(model.coefficients().T for model in self._both)).swapaxes(1, 2)
        else:
            duals = self._joined(*(model.duals for model in self._both))
            weights = (np.hstack(list(duals)).T.astype(self._x.dtype) @ self._x).reshape(
                2, duals.shape[2], -1
            )
            found = np.dstack([weights, duals.sum(axis=1)])
        found[1, :, :-1] += self._start
        return found

    def held_out(self, groups: Integers, indices: Integers, overlap: float) -> Floats:
        """Return a pair of each window's scores, as `Ridge.held_out` defines them."""
        found = self._joined(*(model.held_out(groups, indices, overlap) for model in self._both))
        found[1] += self._scores
        return found

    def memories(self, gains: Floats, centre: Floats) -> tuple[RidgeMemory, ...]:
        """Return what an update needs of each regression, for x = gains (features - centre)."""
        single: Any = self._x.astype(np.float32, copy=False)  # as they are kept
        products, found = self._products, []
        for own, truth in task_problems(self._shares, self._rest):
            z = single if own.all() else single[own]
            known = products if products is None or own.all() else products[np.ix_(own, own)]
            found.append(RidgeMemory.of(z, gains, centre, truth, self._penalty**-0.5, known))
        return tuple(found)

    def _joined(self, first: Floats, second: Floats) -> Floats:
        first, second = (np.array(np.hsplit(own, 2), float) for own in (first, second))
        found = np.insert(second, self._rest, first @ [-1, 1], axis=2)
        found[1] *= -1  # the regression learns what the start leaves
        return found


def _dual_is_quicker(windows: int, features: int, tasks: int) -> bool:
    """Compare the multiply-adds of the two regressions in either form."""
    dual = windows**2 * features + windows**3 + tasks**3
    return dual < (3 * windows + tasks + 4 / 3 * features) * features**2


def task_problems(shares: Floats, rest: int) -> Iterator[tuple[Bools, Floats]]:
    """Yield each regression's windows, and their shares of its classes."""
    yield np.ones(len(shares), bool), np.c_[shares[:, rest], 1 - shares[:, rest]]
    if shares.shape[1] > 2:
        tasks = np.delete(shares[rows := shares[:, rest] < 0.5], rest, axis=1)
        yield rows, tasks / tasks.sum(axis=1, keepdims=True)
