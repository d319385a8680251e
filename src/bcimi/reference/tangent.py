"""Covariances as vectors in a tangent space."""

import numpy as np
from numpy.typing import NDArray

from bcimi.reference.checks import Floats


def tangent_vectors(
    covariances: Floats,
    view: NDArray[np.intp],
    whiteners: Floats,
    shrinkage: float,
    power_weight: float = 0.0,
) -> Floats:
    """Map the `view`'s channels of (windows, bands, n, n) to upper triangles.

    With Z the whitened covariance, Y = (Z - I) / (Z + I) is tanh(log(Z) / 2). That is the usual
    tangent space with its extremes drawn in, and costs an inverse where the logarithm costs an
    eigensolver. Y's trace is taken out, so that the gain does not matter. Then the diagonal gets
    `power_weight` times the logarithm of Z's mean eigenvalue, with the gain.
    """
    own, identity = covariances[..., view[:, np.newaxis], view], np.eye(len(view))

    def level(matrices: Floats) -> Floats:
        return np.einsum("...ii", matrices)[..., np.newaxis, np.newaxis] / len(view)

    z = whiteners @ (own / level(own) + shrinkage * identity) @ whiteners
    y = identity - 2 * np.linalg.inv(z / level(z) + identity)
    power = power_weight * np.log(level(own) * level(z))
    return (y + (power - level(y)) * identity)[..., *np.triu_indices(len(view))]
