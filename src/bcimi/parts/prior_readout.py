"""A readout from a prior alone, which labels can update later."""

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.stages import affine
from bcimi.learning.fitting import with_parameters
from bcimi.learning.prior import WINDOW
from bcimi.learning.ridge import triangle_gains
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.learning.task_ridge import task_problems
from bcimi.parts import history
from bcimi.parts.calibration import Calibration
from bcimi.parts.prior_effects import noise_at_rest
from bcimi.parts.ridge_readout import RidgeReadout


@with_parameters
class PriorReadout(RidgeReadout):
    """Take the same unlabelled signal once for each class, and add that class's expected scores.

    The parts after it are then fitted as in any calibration, on this person's own noise. Tasks in
    the signal would pass for noise, so noise above a quiet subject's is shrunk towards that.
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
        self.memories_ = tuple(RidgeMemory.empty(gains, centre, own) for own in counts)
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
        self.stages_ = [affine(weights, offsets - weights @ centre, name="features")]

        n = len(data.ch_names)
        powers = effects.reshape(len(effects), -1, n * (n + 1) // 2)
        powers = 2 * np.delete(powers[..., np.eye(n, dtype=bool)[np.triu_indices(n)]], rest, axis=0)
        self.patterns_ = powers[np.arange(len(powers)), np.abs(powers).max(axis=2).argmax(axis=1)]
        return data.with_table(scores + expected + offsets, held_out=True)

    def _noise_gains(self, data: Calibration, subjects: Floats, scores: Floats) -> Floats:
        quiet = np.quantile(subjects, self.quiet_quantile, axis=0)
        quiet *= np.sqrt(max(WINDOW * data.sfreq / data.windows.length, 1))
        ratios = (quiet + 1e-12) / (scores.std(axis=0) + 1e-12)
        return np.asarray(np.minimum(ratios, 1) ** self.noise_shrinkage)
