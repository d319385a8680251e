"""The latest held-out scores, which let an update calibrate its probabilities on old and new data.

A history has a fixed number of rows, the oldest first, and starts as NaN. The columns are the
windows since the row before, the class or -1, the soft labels and the scores.
"""

from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.parts.calibration import Calibration


def empty(n_classes: int, windows: int) -> Any:
    """Return one without any scores, in single precision."""
    return np.full((windows, 2 + 2 * n_classes), np.nan, np.float32)


def extended(history: Floats, data: Calibration, gains: Any = 1.0) -> Any:
    """Append the table of `data`. `gains` bring the old scores to its scale."""
    old, steps = history.copy(), np.diff(data.rows, prepend=data.rows[0] - 1)
    old[:, 2 + len(data.classes) :] *= gains
    rows = np.vstack([old, np.c_[steps, data.codes, data.shares, data.table]])
    return rows[-len(history) :].astype(np.float32)


def replayed(history: Floats, data: Calibration) -> Calibration:
    """Return `data` with the history's windows in place of its own, as one run."""
    known = history[np.isfinite(history[:, 0])].astype(float)
    rows, n = np.cumsum(known[:, 0].clip(1, 100)).astype(np.intp), len(data.classes)
    labels, shares = np.full(rows[-1] + 1, -1), np.full((rows[-1] + 1, n), np.nan)
    labels[rows], shares[rows] = known[:, 1], known[:, 2 : 2 + n]
    windows: Any = {"rows": rows, "usable": rows, "edges": np.array([0, len(labels)])}
    return data.with_table(known[:, 2 + n :], labels=labels, soft_labels=shares.copy, **windows)
