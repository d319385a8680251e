"""Work that an evaluation's folds and baselines would repeat, done once.

A result is shared only between equal stages on equal samples, so nothing passes between folds that
each would not have computed itself.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.pipeline import Pipeline, apply
from bcimi.engine.stages import Stage, as_json, entries

MOST_BYTES = 1 << 30  # of signals and tables. Those unused for longest go first


@dataclass(eq=False)
class _Entry:
    key: tuple[Any, ...]
    x: Floats
    table: Floats | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def size(self) -> int:
        return self.x.nbytes + (0 if self.table is None else self.table.nbytes)


_LOCK = threading.Lock()
_ENTRIES: list[_Entry] = []
_SCOPES: list[None] = []


@contextmanager
def sharing() -> Iterator[None]:
    """Let `shared_table` keep its results, on all threads, until the block ends."""
    _SCOPES.append(None)
    try:
        yield
    finally:
        with _LOCK:
            _SCOPES.pop()
            if not _SCOPES:
                _ENTRIES.clear()


def shared_table(
    stages: Sequence[Stage], x: Floats, window: int, step: int, output: str | None = None
) -> Floats:
    """Return what a `Pipeline` gives for x. Neither may be written to afterwards."""
    entry = _entry((*_key(stages), window, step, output), x) if _SCOPES else _Entry((), x)
    with entry.lock:
        if entry.table is None:
            entry.table = Pipeline(stages, len(x), window, step, output).process(x)
            entry.table.flags.writeable = False
        return entry.table


def differ_only_in_control(one: Model, other: Model) -> bool:
    """Tell whether `with_control_of` serves from one model's output to the other's."""

    def others(model: Model) -> dict[str, Any]:
        stages = [stage for stage in model.stages if stage.name != "control"]
        return vars(model) | {"stages": _key(stages)}

    return len(other.stage("control").get("inputs", ())) < 2 and others(one) == others(other)


def with_control_of(model: Model, x: Floats, decoded: Decoding) -> Decoding:
    """Return this model's output for x, given that of one which differs only in its control."""
    at = [stage.name for stage in model.stages].index("control")
    (source,) = model.stage("control").get("inputs", [None])
    table = shared_table(model.stages[:at], x, model.window, model.step, source)
    control = apply([model.stages[at]], table, source)
    control[~np.isfinite(control).all(axis=1)] = 0
    return replace(decoded, control=control.reshape(decoded.control.shape))


def _key(stages: Sequence[Stage]) -> tuple[Any, ...]:
    listed, arrays = entries(stages)
    return as_json({"stages": listed}), [(a.shape, a.tobytes()) for a in arrays.values()]


def _entry(key: tuple[Any, ...], x: Floats) -> _Entry:
    bits = x.view(np.int64)  # by which NaN equals itself

    def matches(own: Floats) -> bool:
        if own.shape != x.shape:
            return False
        return own is x or all(map(np.array_equal, own.view(np.int64), bits))

    with _LOCK:
        found = next((e for e in _ENTRIES if e.key == key and matches(e.x)), None) or _Entry(key, x)
        _ENTRIES[:] = [*(e for e in _ENTRIES if e is not found), found]
        while sum(e.size for e in _ENTRIES) > MOST_BYTES:
            del _ENTRIES[0]
    return found
