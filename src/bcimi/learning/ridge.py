"""A ridge classifier of overlapping windows, with its cross-validation in closed form."""

import numpy as np

from bcimi._arrays import Floats, Integers

RIDGE = 1.0


def kernel_ridge(
    kernel: Floats, codes: Integers, indices: Integers, overlap: float, block: float
) -> tuple[Floats, Floats]:
    """Regress on the classes, equally weighted. Return the dual weights and held-out predictions.

    Each block of windows is predicted as if it, and all that overlap it, had been left out. That
    has a closed form in the inverse of the kernel. `indices` says when each window was, and
    `overlap` and `block` count windows too.
    """
    truth = np.eye(codes.max() + 1)[codes]
    kernel[np.diag_indices(len(kernel))] += RIDGE * (truth.mean(axis=0) * truth.shape[1])[codes]
    inverse = np.linalg.inv(kernel)
    duals, held_out = inverse @ truth, np.empty_like(truth)
    blocks = indices // min(block, (np.ptp(indices) + 1) / 8)
    for own in (blocks == number for number in np.unique(blocks)):
        out = (indices > indices[own][0] - overlap) & (indices < indices[own][-1] + overlap)
        missed = np.linalg.solve(inverse[np.ix_(out, out)], duals[out])
        held_out[own] = truth[own] - missed[own[out]]
    return duals, held_out
