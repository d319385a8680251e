"""Zhang and Guan's estimate of mutual information for a signal of several dimensions."""

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._core import native
from bcimi.information.kde import bandwidth_rule


def gaussian_kernel(u: Floats, v: Floats) -> Floats:
    """Return exp(-|u - v|^2 / 2) for each pair of rows."""
    kernel, (a, b) = u @ v.T, (np.einsum("ij,ij->i", rows, rows) / 2 for rows in (u, v))
    if kernel.size:
        native.gaussians(kernel, a, b)
    return kernel


def kernel_shape(z: Floats, bandwidth: str | float, floor: float = 0.0) -> tuple[float, Floats]:
    """Return zeta, and the matrix that turns a kernel of covariance zeta cov(z) into a unit one."""
    (n, k), (factor, exponent) = z.shape, bandwidth_rule(bandwidth)
    zeta = factor * (4 / ((k + 2) * n)) ** (exponent * 5 / (k + 4))
    centred = z - z.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / max(n - 1, 1))
    if variances[0] + floor < 1e-14:
        raise ValueError("a class is constant in some direction, so it has no density")
    return zeta, axes / np.sqrt(zeta * (np.abs(variances) + floor))


def joint_information(z: Floats, codes: Integers, bandwidth: str | float) -> tuple[float, Floats]:
    """Return eq. 22 for (samples, dimensions), in nats, and its gradient. This visits all pairs."""
    information, slopes = _entropy(z, bandwidth)
    for c in range(codes.max() + 1):
        own = codes == c
        entropy, own_slopes = _entropy(z[own], bandwidth)
        information -= own.mean() * entropy
        slopes[own] -= own.mean() * own_slopes
    return float(information), slopes


def _entropy(z: Floats, bandwidth: str | float) -> tuple[float, Floats]:
    """Less a constant that cancels in the information."""
    zeta, shape = kernel_shape(z, bandwidth)
    u, n = (z - z.mean(axis=0)) @ shape, len(z)
    logs = native.joint_log_density(u, pull := np.empty_like(u))
    pull /= n
    slopes = pull + zeta / (n - 1) * u @ (np.eye(len(shape)) - u.T @ pull)
    return np.log(n) - logs / n - np.linalg.slogdet(shape)[1], slopes @ shape.T
