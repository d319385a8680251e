"""The least that a kernel's work could take here, as calls to be timed in turn with it."""

import numpy as np

SIDE = 192
LEFT, RIGHT, PRODUCT = np.ones((3, SIDE, SIDE))


def arithmetic(operations):
    """Do as many multiply-adds as a kernel has operations, in BLAS and within the cache."""
    whole, part = divmod(round(operations / SIDE**2), SIDE)

    def run():
        for _ in range(whole):
            np.matmul(LEFT, RIGHT, out=PRODUCT)
        np.matmul(LEFT[:part], RIGHT, out=PRODUCT[:part])

    return run


def memory(values):
    """Allocate and write an output of as many doubles."""
    return lambda: np.empty(values).fill(1.0)
