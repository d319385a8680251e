"""Ridge regression of any task and of which, cross-validated in closed form."""

from typing import Self

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.stages import affine
from bcimi.learning.fitting import with_parameters
from bcimi.learning.ridge import triangle_gains
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.learning.task_ridge import TaskRidge, task_problems
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags

Memories = tuple[RidgeMemory, ...]
UPDATE_BLOCKS, FEWEST_TO_RECALIBRATE = 6, 15


@with_parameters
class RidgeReadout(FusedPart):
    """Give a score for each task and, in rest's column, one for any task.

    Both regressions learn from soft labels, since commands are decided near a task's onset.
    """

    tags = Tags("table", "table", labels=True, updates=True)

    # The penalty is min(max_penalty, penalty / n_channels), beside a total variance of 1.
    penalty: float = 128.0
    max_penalty: float = 16.0
    diagonal_share: float = 0.3  # these two as in triangle_gains
    later_share: float = 0.5
    block: float = 16.0  # the seconds that are left out at a time
    # In an update: the seconds that the old mean counts for, and the most that all old data do.
    prior: float = 10.0
    memory: float = 1200.0
    recalibrate: float = 0.35  # new data with this share of all windows give held-out scores too

    def _fit_transform(self, data: Calibration) -> Calibration:
        data, rest, windows = data.labelled(), data.classes.index(REST), data.windows
        x, shares, rows = data.table, data.shares, data.rows
        x -= (centre := x.mean(axis=0))
        x *= (gains := triangle_gains(x, data.triangles, self.diagonal_share, self.later_share))
        penalty = min(self.penalty / len(data.ch_names), self.max_penalty)
        ridge = TaskRidge(x, shares, rest, penalty)
        weights, offsets = ridge.coefficients(x)
        weights *= gains
        self.stages_ = [affine(weights, offsets - weights @ centre, name="features")]
        self.memories_: Memories = ridge.memories(x, gains, centre)
        block = min(self.block * data.sfreq / windows.step, (np.ptp(rows) + 1) / 8)
        blocks, overlap = (rows // block).astype(np.intp), windows.length / windows.step
        by_run = ridge.held_out(data.run_of, rows, 1) if data.can_leave_out_runs() else None
        scores = ridge.held_out(blocks, rows, overlap)
        return data.with_table(scores, by_run=by_run, held_out=True)

    def partial_fit(self, data: Calibration) -> Self:
        """Learn on, as if old and new windows had been pooled."""
        self._update_transform(data)
        return self

    def _update_transform(self, data: Calibration) -> Calibration:
        data = data.labelled()
        weights, offsets, memories = self._pooled(data)
        counts = np.bincount(data.codes + 1, minlength=len(data.classes) + 1)[1:]
        enough = len(data.rows) >= self.recalibrate * memories[0].counts.sum()
        scores = self._held_out(data) if enough and counts.min() >= FEWEST_TO_RECALIBRATE else None
        self.stages_, self.memories_ = [affine(weights, offsets, name="features")], memories
        if scores is None:
            return self._transform(data).changed(updated=True)
        return data.with_table(scores, held_out=True, updated=True)

    def _pooled(self, data: Calibration) -> tuple[Floats, Floats, Memories]:
        rest, old, after = data.classes.index(REST), self.stages_[0].parameters, []
        weights, offsets = old["weights"].copy(), old["offsets"].copy()
        n, per_second = len(offsets) - 1, data.sfreq / data.windows.step
        limits = self.prior * per_second, self.memory * per_second
        codings = np.array([[-1.0], [1.0]]), np.eye(n) - 1 / n
        outputs = zip(([rest], np.arange(n + 1) != rest), codings, strict=True)
        problems = zip(self.memories_, task_problems(data.shares, rest), outputs, strict=False)
        for memory, (rows, truth), (own, coding) in problems:
            level = offsets[own] + weights[own] @ memory.centre
            memory, found = memory.updated(weights[own].T, data.table[rows], truth, coding, *limits)
            weights[own], offsets[own] = found.T, level - memory.centre @ found
            after.append(memory)
        return weights, offsets, tuple(after)

    def _held_out(self, data: Calibration) -> Floats:
        """Return each block's scores after learning on from the windows that do not overlap it."""
        scores, overlap = [], data.windows.length / data.windows.step
        for block in np.array_split(np.arange(len(data.rows)), UPDATE_BLOCKS):
            first, last = data.rows[block[[0, -1]]]
            others = data.subset((data.rows <= first - overlap) | (data.rows >= last + overlap))
            weights, offsets, _ = self._pooled(others)
            scores.append(data.table[block] @ weights.T + offsets)
        return np.concatenate(scores)
