"""The least that a kernel's work could take here: a call to time in turn with it, and a factor."""

import numpy as np

SIDE = 768
LEFT, RIGHT, PRODUCT = np.ones((3, SIDE, SIDE))


def arithmetic(operations):
    """So many multiply-adds, at the rate of BLAS's product of large matrices."""
    return lambda: np.matmul(LEFT, RIGHT, out=PRODUCT), operations / SIDE**3


def memory(values):
    """Allocating and writing an output of so many doubles."""
    return lambda: np.empty(values).fill(1.0), 1
