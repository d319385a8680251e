"""Support-vector regression by sequential minimal optimisation (Fan, Chen and Lin 2005)."""

import numpy as np

from bcimi.reference.checks import Floats


def solve_svr(
    kernel: Floats, y: Floats, bound: float, epsilon: float, tolerance: float
) -> tuple[Floats, float]:
    """Minimise b'Kb / 2 - y'b + epsilon sum|b|, with sum b = 0 and |b| <= bound.

    Each step raises the dual with the least slope, and lowers the one that then gains most.
    Return the duals and the intercept.
    """
    duals, diagonal = np.zeros(len(y)), kernel.diagonal()
    while True:
        errors = kernel @ duals - y
        up = np.where(duals < bound, errors + np.where(duals >= 0, epsilon, -epsilon), np.inf)
        down = np.where(duals > -bound, errors + np.where(duals > 0, epsilon, -epsilon), -np.inf)
        if down.max() - up.min() < tolerance:
            free = (duals != 0) & (np.abs(duals) < bound)
            return duals, -float(up[free].mean() if free.any() else (down.max() + up.min()) / 2)
        i = up.argmin()
        gaps = np.maximum(down - up[i], 0)
        curvatures = np.maximum(diagonal[i] + diagonal - 2 * kernel[i], 1e-12)
        j = (gaps**2 / curvatures).argmax()
        top, bottom = 0 if duals[i] < 0 else bound, 0 if duals[j] > 0 else -bound
        step = min(gaps[j] / curvatures[j], top - duals[i], duals[j] - bottom)
        duals[i] = top if step == top - duals[i] else duals[i] + step
        duals[j] = bottom if step == duals[j] - bottom else duals[j] - step
