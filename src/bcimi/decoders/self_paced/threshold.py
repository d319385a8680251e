"""The threshold on 1 - P(rest) above which a self-paced decoder raises events."""

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, task_probability

PAPERS_FALSE_POSITIVES = 0.1


def choose_threshold(
    proba: Floats, indices: Integers, rest: int, timing: dict[str, int], allowed: float | None
) -> float:
    """Lower it for as long as the rest's windows raise at most `allowed` events.

    `proba` is of those windows, and `indices` says when each was. None asks for the paper's rule.
    """
    task = task_probability(proba.shape[1], rest)
    strengths = apply([task], proba, "proba")[:, 0]
    if allowed is None:
        return float(np.quantile(strengths, 1 - PAPERS_FALSE_POSITIVES))
    # If the calibration was thinned, a window stands for its neighbours too, which errs on the safe
    # side.
    spacing = np.median(np.diff(indices))
    stride = min(int(spacing), max(1, timing["dwell"]))
    breaks = np.flatnonzero(np.diff(indices) > spacing) + 1
    replayed = np.repeat(np.insert(proba, breaks, np.nan, axis=0), stride, axis=0)
    threshold = 1.0
    for level in np.quantile(strengths, np.linspace(1, 0.5, 51)).tolist():
        events = Stage("commands", inputs=["task", "proba"], rest=rest, threshold=level, **timing)
        if (apply([task, events], replayed, "proba") >= 0).sum() > allowed * stride:
            break
        threshold = level
    return threshold
