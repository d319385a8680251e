"""The stages that adapt. Signals and tables are as in `stages`.

Each applies `learned`, and from each sample that `later` lists the value beside it. How those are
learned is in `adaptation`, which also reads the parameters that are unused here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi.reference.checks import Floats

Later = Sequence[tuple[int, Floats]]


def align(x: Floats, *, learned: Floats, later: Later = (), **_: Any) -> Floats:
    """A x, with an offset that keeps it continuous where A changes."""
    y = x.copy() if np.array_equal(learned, np.eye(len(x))) else learned @ x
    for t, matrix in later:
        y[:, t:] = y[:, t - 1 : t] + matrix @ (x[:, t:] - x[:, t - 1 : t])
    return y


def running_mean(
    x: Floats, *, window: int, step: int, learned: Floats, later: Later = (), **_: Any
) -> Floats:
    """The table less a shift."""
    y = x - learned
    for t, shift in later:
        y[(t - window) // step + 1 :] = x[(t - window) // step + 1 :] - shift
    return y


def lessons(checks: Floats, output: Floats, **_: Any) -> Floats:
    """No window ends a lesson unless the stream adapts."""
    return np.zeros((len(checks), 1))


def ridge(x: Floats, *, learned: Floats, classes: int, rest: int, rank: int, **_: Any) -> Floats:
    """Linear scores, times the factor of their regression. `RidgeMemory` defines an update."""
    rows = np.where(np.arange(classes) == rest, classes, classes + 3 + rank)
    factors = learned[rows if classes > 2 else [classes, classes], -1]
    return factors * (x @ learned[:classes, :-1].T + learned[:classes, -1])
