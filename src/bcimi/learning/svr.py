"""Support-vector regression on a kernel matrix that several settings and outputs share."""

import numpy as np

from bcimi._arrays import Floats
from bcimi._core import native

TOLERANCE = 1e-3  # of the optimality conditions, as in libsvm


def padded(rows: Floats) -> Floats:
    """Add rows of zeros up to a multiple of 8, which make the columns that the core wants."""
    return np.pad(rows, [(0, -len(rows) % 8), (0, 0)])


def solve_svr(kernel: Floats, y: Floats, bound: float, epsilon: float) -> tuple[Floats, Floats]:
    """Return the duals, (samples, outputs), and the intercepts. The kernel's columns are padded."""
    duals, intercepts = np.empty(y.shape[::-1]), np.empty(y.shape[1])
    native.solve_svr(kernel, y.T.copy(), bound, epsilon, TOLERANCE, duals, intercepts)
    return duals.T, intercepts
