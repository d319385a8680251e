"""A readout from a prior alone, which labels can update later."""

import math
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.learning.prior import WINDOW
from bcimi.learning.ridge import triangle_gains
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.learning.task_ridge import task_problems
from bcimi.parts import history
from bcimi.parts.calibration import Calibration
from bcimi.parts.prior_effects import noise_at_rest
from bcimi.parts.ridge_readout import Memories, RidgeReadout


@with_parameters
class PriorReadout(RidgeReadout):
    """Take the same unlabelled signal once for each class, and add that class's expected scores.

    The parts after it are then fitted as in any calibration, on this person's own noise. Tasks in
    the signal would pass for noise, so noise above a quiet subject's is shrunk towards that.

    Its stage holds all that an update starts from, so the engine and Python can take turns at it.
    """

    separation: float = 1.5  # of two classes, in standard deviations of their score
    quiet_quantile: float = 0.25  # of the prior's subjects
    noise_shrinkage: float = 0.5  # that subject's weight in the logarithm of the deviation
    counts: float = 8.0  # the windows of each class that the start counts for in an update

    def _fit_transform(self, data: Calibration) -> Calibration:
        if (effects := self._effects(data)) is None or (space := data.space) is None:
            raise ValueError("a starter needs a prior that fits its classes, channels and bands")
        data, rest = data.labelled(), data.classes.index(REST)
        x = data.table - (centre := data.table.mean(axis=0))
        weights = self._start(x, data, effects, 0)
        gains = triangle_gains(x, data.triangles, self.diagonal_share, self.later_share)
        gains, kinds = gains / np.sqrt(self._penalty(data)), task_problems(data.shares, rest)
        counts = (np.full(truth.shape[1], self.counts) for _, truth in kinds)
        memories = tuple(RidgeMemory.empty(gains, centre, own) for own in counts)
        self.history_ = history.empty(len(weights), self.kept)
        self.start_ = weights.astype(np.float32)

        scores, tasks = x @ weights.T, data.shares.copy()
        known = space, data.runs[0].positions, weights[:, -effects.shape[1] :]
        scores *= self._noise_gains(data, noise_at_rest(self.population, *known), scores)
        tasks[:, rest] = 0
        expected = tasks - tasks.sum(axis=1, keepdims=True) / (len(weights) - 1)
        expected[:, rest] = tasks.sum(axis=1)
        expected *= self.separation * scores.std(axis=0)
        offsets = -expected.mean(axis=0)  # as a regression on balanced classes has them
        scored, per_second = (
            data.with_table(scores + expected + offsets),
            data.sfreq / data.windows.step,
        )
        timing = {"prior": self.prior * per_second, "memory": math.ceil(self.memory * per_second)}
        self.stages_ = [Stage("ridge", name="features", classes=len(weights), rest=rest, **timing)]
        self._keep(weights, offsets - weights @ centre, memories, scored)

        n = len(data.ch_names)
        powers = effects.reshape(len(effects), -1, n * (n + 1) // 2)
        powers = 2 * np.delete(powers[..., np.eye(n, dtype=bool)[np.triu_indices(n)]], rest, axis=0)
        self.patterns_ = powers[np.arange(len(powers)), np.abs(powers).max(axis=2).argmax(axis=1)]
        return scored.changed(held_out=True)

    def _kept(self) -> tuple[Floats, Floats, Memories]:
        own = self.stages_[0].parameters
        rows, last = own["learned"][:, :-1], own["learned"][:, -1]
        memories = (
            RidgeMemory(
                own["gains"],
                rows[k],
                rows[k + 1 : end],
                rows[end:][: own["rank"]],
                last[k + 1 : end],
            )
            for k, end in self._places()
        )
        return rows[: own["classes"]], last[: own["classes"]], tuple(memories)

    def _keep(
        self, weights: Floats, offsets: Floats, memories: Memories, scores: Calibration | None
    ) -> None:
        stage, rows = self.stages_[0], [np.c_[weights, offsets]]
        if scores is None:
            factors = [stage.parameters["learned"][k, -1] for k, _ in self._places()]
        else:
            stage, factors = stage.changed(**_noise(scores)), [1.0, 1.0]
        for own, factor in zip(memories, factors, strict=False):
            rows += [np.r_[own.centre, factor], np.c_[own.effects, own.counts]]
            rows.append(np.pad(own.directions, ((0, 0), (0, 1))))
        sizes = {"gains": memories[0].gains, "rank": len(memories[0].directions)}
        self.stages_ = [stage.changed(learned=np.vstack(rows), **sizes)]

    def _places(self) -> list[tuple[int, int]]:
        """Return the rows of each regression's centre and first direction, in the stage's array."""
        n, rank = (self.stages_[0].parameters[name] for name in ("classes", "rank"))
        return [(n, n + 3), (n + 3 + rank, 2 * n + 3 + rank)][: n - 1]

    def _noise_gains(self, data: Calibration, subjects: Floats, scores: Floats) -> Floats:
        quiet = np.quantile(subjects, self.quiet_quantile, axis=0)
        quiet *= np.sqrt(max(WINDOW * data.sfreq / data.windows.length, 1))
        ratios = (quiet + 1e-12) / (scores.std(axis=0) + 1e-12)
        return np.asarray(np.minimum(ratios, 1) ** self.noise_shrinkage)


def _noise(scores: Calibration) -> dict[str, Any]:
    """Return each regression's deviation within the classes, and the first's mean at rest."""
    scores, rest, found = scores.labelled(), scores.classes.index(REST), []
    tasks = np.arange(len(scores.classes)) != rest
    for (rows, truth), own in zip(
        task_problems(scores.shares, rest), (~tasks, tasks), strict=False
    ):
        table = scores.table[rows][:, own]
        means = np.linalg.lstsq(truth, table, rcond=None)[0]
        found.append((np.std(table - truth @ means) + 1e-12, float(means[0, 0])))
    return {"spreads": np.array(found)[:, 0], "resting": found[0][1]}
