"""Zhang and Guan 2010, sections 2 and 3. Every function holds all n x n pairs in memory."""

import numpy as np
from numpy.typing import ArrayLike

from bcimi.reference.checks import Floats, reals, require


def kde_entropy(
    z: ArrayLike,
    *,
    bandwidth: str | float = "zhang",
    method: str = "auto",
    gradient: bool = False,
    base: float | None = None,
) -> float | tuple[float, Floats]:
    """The twin of `bcimi.kde_entropy`. Every method is the exact one."""
    unit = _unit(method, base)
    entropy, slopes = _entropy(reals(z), bandwidth)
    return (entropy / unit, slopes / unit) if gradient else entropy / unit


def mutual_information(
    z: ArrayLike,
    y: ArrayLike,
    *,
    bandwidth: str | float = "zhang",
    method: str = "auto",
    gradient: bool = False,
    base: float | None = None,
) -> float | tuple[float, Floats]:
    """The twin of `bcimi.mutual_information`. Every method is the exact one."""
    unit, z, labels = _unit(method, base), reals(z), np.asarray(y)
    require(labels.shape == z.shape, "z and y must have one length")
    require(len(np.unique(labels)) > 1, "at least 2 classes are needed")
    information, slopes = _entropy(z, bandwidth)
    for label in np.unique(labels):
        members = labels == label
        prior = float(members.mean())
        class_entropy, class_slopes = _entropy(z[members], bandwidth)  # eq. 21
        information -= prior * class_entropy  # eq. 22
        slopes[members] -= prior * class_slopes  # eq. 27
    return (information / unit, slopes / unit) if gradient else information / unit


def _unit(method: str, base: float | None) -> float:
    require(method in ("auto", "exact", "fast"), f"there is no method {method!r}")
    require(base is None or base > 1, "base must be above 1")
    return 1.0 if base is None else float(np.log(base))


def _entropy(z: Floats, bandwidth: str | float) -> tuple[float, Floats]:
    require(z.ndim == 1, "z must have shape (samples,)")
    require(np.isfinite(z).all(), "z holds NaN or infinity")
    n = len(z)
    require(
        n > 1 and z.min() < z.max(), "an entropy needs at least 2 samples that are not constant"
    )
    rules = {"zhang": (4 / (3 * n)) ** 0.1, "silverman": (4 / (3 * n)) ** 0.4}
    zeta = rules.get(bandwidth, 0.0) if isinstance(bandwidth, str) else bandwidth
    require(zeta > 0, "bandwidth must be 'zhang', 'silverman' or a positive number")
    psi = zeta * z.var(ddof=1)  # eq. 19
    difference = z[:, np.newaxis] - z
    phi = np.exp(-(difference**2) / (2 * psi)) / np.sqrt(2 * np.pi * psi)  # eq. 18
    density = phi.mean(axis=1)  # eq. 17
    entropy = -np.log(density).mean()  # eq. 20

    # z acts through the differences and through psi. Unlike eq. 30, alpha moves with psi too.
    share = phi / density[:, np.newaxis] / n**2  # eq. 28 and 29
    by_difference = ((share + share.T) * difference).sum(axis=1) / psi
    by_psi = (1 - (share * difference**2).sum() / psi) / (2 * psi)
    psi_slopes = 2 * zeta * (z - z.mean()) / (n - 1)
    return float(entropy), by_difference + by_psi * psi_slopes


def gauss_transform(u: Floats, weights: Floats) -> Floats:
    """For each point, the weighted sum of unit Gaussians on all points."""
    return np.exp(-((u[:, np.newaxis] - u) ** 2) / 2) @ weights
