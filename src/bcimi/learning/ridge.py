"""A ridge classifier of overlapping windows, with its cross-validation in closed form."""

import numpy as np

from bcimi._arrays import Floats, Integers


class KernelRidge:
    """Regresses on some windows' shares of each class, with the classes equally weighted.

    `kernel` is of all windows, `rows` are those to learn from, and `truth` is theirs.
    """

    def __init__(self, kernel: Floats, rows: Integers, truth: Floats, ridge: float) -> None:
        self._kernel, self._rows = kernel[:, rows] if len(rows) < len(kernel) else kernel, rows
        own = self._kernel[rows]
        own[np.diag_indices(len(rows))] += ridge * truth @ truth.mean(axis=0) * truth.shape[1]
        self._inverse = np.linalg.inv(own)
        self._duals = self._inverse @ truth

    @property
    def duals(self) -> Floats:
        """Each window's weights, (windows, classes)."""
        duals = np.zeros((len(self._kernel), self._duals.shape[1]))
        duals[self._rows] = self._duals
        return duals

    def held_out(self, groups: Integers, indices: Integers, overlap: float) -> Floats:
        """Predict each group of windows as if it, and all that overlap it, had been left out.

        That has a closed form in the inverse. `indices` says when each window was, and `overlap`
        counts windows too.
        """
        scores, when = np.empty((len(groups), self._duals.shape[1])), indices[self._rows]
        for own in (groups == group for group in np.unique(groups)):
            out = (when > indices[own][0] - overlap) & (when < indices[own][-1] + overlap)
            missed = np.linalg.solve(self._inverse[np.ix_(out, out)], self._duals[out])
            scores[own] = self._kernel[own] @ (self._duals - self._inverse[:, out] @ missed)
        return scores
