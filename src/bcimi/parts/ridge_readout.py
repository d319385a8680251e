"""Ridge regression of any task and of which, cross-validated in closed form."""

from typing import Any, Self

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.stages import affine
from bcimi.learning.fitting import with_parameters
from bcimi.learning.prior_weights import PriorTrust, best_multiple
from bcimi.learning.ridge import triangle_gains
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.learning.task_ridge import TaskRidge, task_problems
from bcimi.parts import history
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.parts.prior_effects import expected_effects

Memories = tuple[RidgeMemory, ...]
UPDATE_BLOCKS, FEWEST_TO_RECALIBRATE = 6, 15


@with_parameters
class RidgeReadout(FusedPart):
    """Give a score for each task and, in rest's column, one for any task.

    Both regressions learn from soft labels, since commands are decided near a task's onset. They
    are shrunk towards what the `population` shows, where that fits.
    """

    tags = Tags("table", "table", labels=True, updates=True)

    population: Any = None  # a decoder's `prior`
    prior_correlation: float = 0.3  # these three as in PriorTrust
    prior_trials: float = 10.0
    prior_half_life: float = 60.0
    prior_reluctance: float = 0.25  # as in best_multiple
    # The penalty is min(max_penalty, penalty / n_channels), beside a total variance of 1.
    penalty: float = 128.0
    max_penalty: float = 16.0
    diagonal_share: float = 0.3  # these two as in triangle_gains
    later_share: float = 0.5
    block: float = 16.0  # the seconds that are left out at a time
    # In an update: the seconds that another session's mean counts for, and all old data at most.
    prior: float = 10.0
    memory: float = 1200.0
    kept: int = 960  # the held-out windows that an update calibrates the later parts on
    recalibrate: float = 0.35  # if it has this share of those, or of all windows so far

    def _fit_transform(self, data: Calibration) -> Calibration:
        effects = self._effects(data)
        data, rest, windows = data.labelled(single=True), data.classes.index(REST), data.windows
        x, shares, rows = data.table, data.shares, data.rows
        centre = (np.full(len(x), 1 / len(x), x.dtype) @ x).astype(float)
        x -= centre.astype(x.dtype)
        trials = sum(len(run.events) for run in data.runs)
        start = self._start(x, data, effects, trials)
        gains = triangle_gains(x, data.triangles, self.diagonal_share, self.later_share)
        x *= gains.astype(x.dtype)
        ridge = TaskRidge(x, shares, rest, self._penalty(data), start / gains)
        block = min(self.block * data.sfreq / windows.step, (np.ptp(rows) + 1) / 8)
        pair = ridge.held_out((rows // block).astype(np.intp), rows, windows.length / windows.step)
        multiples = self._multiples(pair, data, trials)
        self.start_ = (multiples[1, :, np.newaxis] * start).astype(np.float32)
        found = np.einsum("pc,pcf->cf", multiples, ridge.coefficients())
        weights = found[:, :-1] * gains
        self.stages_ = [affine(weights, found[:, -1] - weights @ centre, name="features")]
        self.memories_: Memories = ridge.memories(gains, centre)
        scores, by_run = np.einsum("pc,pwc->wc", multiples, pair), None
        if data.can_leave_out_runs():
            by_run = np.einsum("pc,pwc->wc", multiples, ridge.held_out(data.run_of, rows, 1))
        data = data.with_table(scores, by_run=by_run, held_out=True)
        self.history_ = history.extended(history.empty(len(data.classes), self.kept), data)
        return data

    def _penalty(self, data: Calibration) -> float:
        return min(self.penalty / len(data.ch_names), self.max_penalty)

    def _effects(self, data: Calibration) -> Floats | None:
        known = data.classes, data.runs[0].positions
        effects = expected_effects(self.population, data.space, *known) if data.space else None
        self.uses_prior_ = effects is not None
        return effects

    def _start(self, x: Floats, data: Calibration, effects: Floats | None, trials: int) -> Floats:
        """Return the weights to shrink towards, (classes, features), from centred features."""
        start, rest = np.zeros((len(data.classes), x.shape[1])), data.classes.index(REST)
        if effects is None:
            return start
        trust = PriorTrust(self.prior_correlation, self.prior_trials, self.prior_half_life)
        tasks, last = np.arange(len(start)) != rest, slice(-effects.shape[1], None)
        (_, truth), *which = task_problems(data.shares, rest)
        either = np.stack([effects[rest], effects[tasks].mean(axis=0)])
        start[rest, last] = [-1, 1] @ trust.weights(x[:, last], truth, either, trials)
        for rows, truth in which:
            start[tasks, last] = trust.weights(x[rows, last], truth, effects[tasks], trials)
        return start

    def _multiples(self, pair: Floats, data: Calibration, trials: int) -> Floats:
        """Return (2, classes): the weights of the scores without the start, and of its part."""
        rest, found = data.classes.index(REST), np.ones((2, len(data.classes)))
        tasks = np.arange(len(data.classes)) != rest
        for (own, truth), outputs in zip(
            task_problems(data.shares, rest), (~tasks, tasks), strict=False
        ):
            known = pair[:, own][..., outputs], truth[:, -outputs.sum() :], trials
            found[1, outputs] = best_multiple(*known, self.prior_reluctance) if own.any() else 1
        return found

    def partial_fit(self, data: Calibration) -> Self:
        """Learn on, as if old and new windows had been pooled."""
        self._update_transform(data)
        return self

    def _update_transform(self, data: Calibration) -> Calibration:
        data = data.labelled()
        (pairs, memories), pair = self._pooled(data), self._held_out(data)
        multiples = self._multiples(pair, data, sum(len(run.events) for run in data.runs))
        found = np.einsum("pc,pcf->cf", multiples, pairs)
        weights, offsets, before = found[:, :-1], found[:, -1], self._transform(data).table
        held_out = data.with_table(np.einsum("pc,pwc->wc", multiples, pair))
        if hasattr(self, "start_"):
            self.start_ = (multiples[1, :, np.newaxis] * self.start_).astype(np.float32)
        gains = (held_out.table.std(axis=0) + 1e-12) / (before.std(axis=0) + 1e-12)
        old = getattr(self, "history_", history.empty(len(offsets), self.kept))
        self.history_ = history.extended(old, held_out, gains.clip(0.5, 2))
        pooled = history.replayed(self.history_, data)
        counts = np.bincount(pooled.codes + 1, minlength=len(offsets) + 1)[1:]
        enough = len(pooled.rows) >= self.recalibrate * min(memories[0].counts.sum(), self.kept)
        if enough and counts.min() >= FEWEST_TO_RECALIBRATE:
            self._keep(weights, offsets, memories, pooled)
            return pooled.changed(held_out=True, updated=True)
        self._keep(weights, offsets, memories, None)
        return self._transform(data).changed(updated=True)

    def _kept(self) -> tuple[Floats, Floats, Memories]:
        """Return the weights, the offsets and what else an update starts from."""
        own = self.stages_[0].parameters
        return own["weights"], own["offsets"], self.memories_

    def _keep(
        self, weights: Floats, offsets: Floats, memories: Memories, scores: Calibration | None
    ) -> None:
        """`scores` are those that the later parts are about to be fitted to, if they are."""
        self.stages_, self.memories_ = [affine(weights, offsets, name="features")], memories

    def _pooled(self, data: Calibration) -> tuple[Floats, Memories]:
        """Return the coefficients as `TaskRidge` does."""
        rest, (weights, offsets, memories), after = data.classes.index(REST), self._kept(), []
        start = getattr(self, "start_", 0 * weights)
        pair = np.array([np.c_[weights, offsets], np.c_[weights, offsets] * 0])
        n, per_second = len(offsets) - 1, data.sfreq / data.windows.step
        prior, most = self.prior * per_second, self.memory * per_second
        codings = np.array([[-1.0], [1.0]]), np.eye(n) - 1 / n
        outputs = zip(([rest], np.arange(n + 1) != rest), codings, strict=True)
        problems = zip(memories, task_problems(data.shares, rest), outputs, strict=False)
        for memory, (rows, truth), (own, coding) in problems:
            limits = min(memory.counts.sum(), most) if data.same_session else prior, most
            level = offsets[own] + weights[own] @ memory.centre
            known = data.table[rows], truth, coding, *limits, start[own].T
            memory, found = memory.updated(weights[own].T, *known)
            whole, part = np.vsplit(np.c_[found.T, -memory.centre @ found], 2)
            whole[:, -1] += level
            pair[:, own] = whole - part, part
            after.append(memory)
        return pair, tuple(after)

    def _held_out(self, data: Calibration) -> Floats:
        """Return each block's scores after learning on from the windows that do not overlap it."""
        scores, overlap = [], data.windows.length / data.windows.step
        for block in np.array_split(np.arange(len(data.rows)), min(UPDATE_BLOCKS, len(data.rows))):
            first, last = data.rows[block[[0, -1]]]
            others = data.subset((data.rows <= first - overlap) | (data.rows >= last + overlap))
            pair = self._pooled(others)[0].swapaxes(1, 2)
            scores.append(data.table[block] @ pair[:, :-1] + pair[:, -1:])
        return np.hstack(scores)
