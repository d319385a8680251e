"""The default decoder's two regressions, of any task and of which, learning on from a new run."""

from collections.abc import Iterator, Sequence

import numpy as np

from bcimi._arrays import Bools, Floats
from bcimi.decoders.self_paced.recipe import thinned
from bcimi.decoders.self_paced.tangent_space import TangentSpace
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.recording.events import UNKNOWN

# Seconds: what the old centre counts for, and the most that all old windows do.
PRIOR, MEMORY = 10.0, 1200.0
MOST_WINDOWS, MOST_VALUES = 3000, 1 << 25  # longer runs are thinned evenly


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
    z: Floats, gains: Floats, centre: Floats, scale: float, shares: Floats, rest: int
) -> tuple[RidgeMemory, ...]:
    """Take z = gains (features - centre), in which the penalty is 1 / scale^2."""
    return tuple(
        RidgeMemory.of(z if rows.all() else z[rows], gains, centre, truth, scale)
        for rows, truth in _problems(shares, rest)
    )


def updated(
    model: Model, memories: Sequence[RidgeMemory], aligned: Floats, shares: Floats
) -> tuple[Model, tuple[RidgeMemory, ...]]:
    """Learn from one run, as the stage "aligned" passes it on, and from its windows' classes."""
    space, rest, old = TangentSpace.of(model), int(model.rest or 0), model.stage("features")
    wanted = wanted_windows(shares, space.size)
    x = space.vectors([aligned], Windows(model.window, model.step), wanted)[0]
    usable, per_second = np.isfinite(x.sum(axis=1)), model.sfreq / model.step
    x, shares = x[usable], shares[wanted][usable]
    weights, offsets, after = old["weights"].copy(), old["offsets"].copy(), []
    n = len(offsets) - 1
    outputs = [([rest], np.array([[-1.0], [1.0]])), (np.arange(n + 1) != rest, np.eye(n) - 1 / n)]
    problems = zip(memories, _problems(shares, rest), outputs, strict=False)
    for memory, (rows, truth), (own, coding) in problems:
        level = offsets[own] + weights[own] @ memory.centre
        memory, found = memory.updated(
            weights[own].T, x[rows], truth, coding, PRIOR * per_second, MEMORY * per_second
        )
        weights[own], offsets[own] = found.T, level - memory.centre @ found
        after.append(memory)
    changes = {
        "features": {"weights": weights, "offsets": offsets},
        "shifted": {"learned": 0 * offsets},  # the centres have taken its place
    }
    return model.changed(changes), tuple(after)
