"""Covariances as vectors in a tangent space."""

import numpy as np
from numpy.typing import NDArray

from bcimi.reference.checks import Floats


def tangent_vectors(
    covariances: Floats, view: NDArray[np.intp], whiteners: Floats, shrinkage: float
) -> Floats:
    """Map the `view`'s channels of (windows, bands, n, n) to upper triangles, whatever the gain.

    With Z the whitened covariance, Y = (Z - I) / (Z + I) is tanh(log(Z) / 2). That is the usual
    tangent space with its extremes drawn in, and costs an inverse where the logarithm costs an
    eigensolver. Y's trace is taken out.
    """
    own, identity = covariances[..., view[:, np.newaxis], view], np.eye(len(view))

    def level(matrices: Floats) -> Floats:
        return np.einsum("...ii", matrices)[..., np.newaxis, np.newaxis] / len(view)

    z = whiteners @ (own / level(own) + shrinkage * identity) @ whiteners
    y = identity - 2 * np.linalg.inv(z / level(z) + identity)
    return (y - level(y) * identity)[..., *np.triu_indices(len(view))]
