"""Some windows' rows of what stages give for several runs, without holding the other rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers, count_windows
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.signal.covariance import SINGLE_SHRINKAGE, window_tangents

VALUES_AT_ONCE = 1 << 22


def table_width(stages: Sequence[Stage], output: str, channels: int, window: int, step: int) -> int:
    """Return the number of columns that the stage named `output` gives."""
    if views := _tangent_views(stages, output):
        return len(stages[0].parameters["sos"]) * sum(len(v) * (len(v) + 1) // 2 for v, _ in views)
    return Pipeline(stages, channels, window, step, output).native.width


def table_rows(
    stages: Sequence[Stage],
    output: str,
    signals: Sequence[Floats],
    window: int,
    step: int,
    rows: Integers,
    precision: type = np.float64,
) -> Floats:
    """Return (rows, columns). The `rows` rise, and count the windows through all the runs."""
    n, views = len(signals[0]), _tangent_views(stages, output)
    fresh = [] if views else [Pipeline(stages, n, window, step, output)]
    width = fresh[0].native.width if fresh else table_width(stages, output, n, window, step)
    exact = views and _settings(stages[1].parameters)[0] < SINGLE_SHRINKAGE
    table: Floats = np.empty((len(rows), width), np.float64 if exact else precision)
    edges = np.cumsum([0, *(count_windows(x.shape[1], window, step) for x in signals)])
    targets = np.full(edges[-1], -1)
    targets[rows] = np.arange(len(rows))
    for x, own in zip(signals, np.split(targets, edges[1:-1]), strict=True):
        if not (own >= 0).any():
            continue
        if views:
            sos, settings = stages[0].parameters["sos"], _settings(stages[1].parameters)
            window_tangents(x, sos, window, step, own, views, *settings, table)
            continue
        pipeline, done = fresh.pop() if fresh else Pipeline(stages, n, window, step, output), 0
        length = step * max(1, VALUES_AT_ONCE // table.shape[1])
        for start in range(0, x.shape[1], length):
            found = pipeline.process(x[:, start : start + length])
            wanted, done = own[done : done + len(found)], done + len(found)
            table[wanted[wanted >= 0]] = found[wanted >= 0]
    return table


def _tangent_views(stages: Sequence[Stage], output: str) -> list[tuple[Integers, Floats]]:
    """Return the views, if the stages only go from covariances to tangent vectors.

    One kernel does both, so that no covariance leaves the cache and no unwanted window is mapped.
    """
    kinds = [stage.kind for stage in stages]
    maps = [stage.parameters for stage in stages if stage.kind == "tangent_map"]
    if kinds != ["window_covariance", *["tangent_map"] * len(maps), *["join"] * (len(maps) > 1)]:
        return []
    alike = len(set(map(_settings, maps))) == 1 and stages[-1].name == output
    return [(own["view"], own["whiteners"]) for own in maps] if alike else []


def _settings(parameters: dict[str, Any]) -> tuple[float, float]:
    return parameters["shrinkage"], parameters.get("power_weight", 0.0)
