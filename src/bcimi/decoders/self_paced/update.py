"""The default decoder's two regressions, of any task and of which, learning on from a new run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.self_paced.recipe import thinned
from bcimi.decoders.self_paced.tangent_space import TangentSpace
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.recording.events import UNKNOWN

# Seconds: what the old centre counts for, and the most that all old windows do.
PRIOR, MEMORY = 10.0, 1200.0
MOST_WINDOWS, MOST_VALUES = 3000, 1 << 25  # longer runs are thinned evenly
BLOCKS = 6
Memories = tuple[RidgeMemory, ...]


def _problems(shares: Floats, rest: int) -> Iterator[tuple[Bools, Floats]]:
    """Yield each regression's windows, and their shares of its classes."""
    yield np.ones(len(shares), bool), np.c_[shares[:, rest], 1 - shares[:, rest]]
    if shares.shape[1] > 2:
        tasks = np.delete(shares[rows := shares[:, rest] < 0.5], rest, axis=1)
        yield rows, tasks / tasks.sum(axis=1, keepdims=True)


def wanted_windows(shares: Floats, size: int) -> Bools:
    """Choose the windows to learn from, for features of that size. `shares` is NaN for others."""
    mostly = np.where(np.isfinite(shares[:, 0]), shares.argmax(axis=1), UNKNOWN)
    return thinned(mostly, min(MOST_WINDOWS, MOST_VALUES // size))


def remember(
    z: Floats,
    gains: Floats,
    centre: Floats,
    scale: float,
    shares: Floats,
    rest: int,
    products: Floats | None,
) -> Memories:
    """Take z = gains (features - centre), whose penalty is 1 / scale^2, and z z' if known."""
    memories = []
    for rows, truth in _problems(shares, rest):
        own, known = (
            z if rows.all() else z[rows],
            None if products is None else products[rows][:, rows],
        )
        memories.append(RidgeMemory.of(own, gains, centre, truth, scale, known))
    return tuple(memories)


@dataclass(frozen=True)
class NewRun:
    """The windows of a run to learn from: which they are, their features, and their classes."""

    indices: Integers
    x: Floats
    shares: Floats

    @classmethod
    def of(cls, model: Model, aligned: Floats, shares: Floats) -> Self:
        """Take the signal as the stage "aligned" passes it on, and every window's shares or NaN."""
        space = TangentSpace.of(model)
        wanted = wanted_windows(shares, space.size)
        x = space.vectors([aligned], Windows(model.window, model.step), wanted)[0]
        return cls(np.flatnonzero(wanted), x, shares[wanted]).part(np.isfinite(x.sum(axis=1)))

    def part(self, rows: Bools) -> Self:
        """Return some of the windows."""
        return type(self)(self.indices[rows], self.x[rows], self.shares[rows])

    def added_to(self, model: Model, memories: Memories) -> tuple[Model, Memories]:
        """Return the model with new weights, and what those remember."""
        rest, old = int(model.rest or 0), model.stage("features")
        weights, offsets, after = old["weights"].copy(), old["offsets"].copy(), []
        n, per_second = len(offsets) - 1, model.sfreq / model.step
        prior, most = PRIOR * per_second, MEMORY * per_second
        codings = np.array([[-1.0], [1.0]]), np.eye(n) - 1 / n
        outputs = zip(([rest], np.arange(n + 1) != rest), codings, strict=True)
        problems = zip(memories, _problems(self.shares, rest), outputs, strict=False)
        for memory, (rows, truth), (own, coding) in problems:
            level = offsets[own] + weights[own] @ memory.centre
            memory, found = memory.updated(weights[own].T, self.x[rows], truth, coding, prior, most)
            weights[own], offsets[own] = found.T, level - memory.centre @ found
            after.append(memory)
        changes = {
            "features": {"weights": weights, "offsets": offsets},
            "shifted": {"learned": 0 * offsets},  # the centres have taken its place
        }
        return model.changed(changes), tuple(after)

    def held_out(self, model: Model, memories: Memories) -> Floats:
        """Return each block's scores after learning from the windows that do not overlap it."""
        scores, overlap = [], model.window / model.step
        for block in np.array_split(np.arange(len(self.x)), BLOCKS):
            first, last = self.indices[block[[0, -1]]]
            others = self.part((self.indices <= first - overlap) | (self.indices >= last + overlap))
            stage = others.added_to(model, memories)[0].stage("features")
            scores.append(self.x[block] @ stage["weights"].T + stage["offsets"])
        return np.concatenate(scores)
