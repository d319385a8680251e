"""Zhang and Guan 2010, sections 2 and 3. Every function holds all n x n pairs in memory."""

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_finite, as_labels, check_choice, check_number

# The kernel's variance is (4 / 3n)^exponent var(z).
BANDWIDTH_EXPONENTS = {"zhang": 0.1, "silverman": 0.4}
METHODS = ("auto", "exact", "fast")


def bandwidth_rule(bandwidth: str | float) -> tuple[float, float]:
    """Return the factor and exponent of zeta = factor (4 / 3n)^exponent."""
    if isinstance(bandwidth, str):
        return 1.0, BANDWIDTH_EXPONENTS[check_choice(bandwidth, "bandwidth", BANDWIDTH_EXPONENTS)]
    return check_number(bandwidth, "bandwidth", 1e-8, 1e8, closed=True), 0.0


def nats_per_unit(base: float | None) -> float:
    """Return what an entropy in nats is divided by, for logarithms to that base."""
    return 1.0 if base is None else float(np.log(check_number(base, "base", 1)))


def kde_entropy(
    z: ArrayLike,
    *,
    bandwidth: str | float = "zhang",
    method: str = "auto",
    gradient: bool = False,
    base: float | None = None,
) -> float | tuple[float, Floats]:
    """The twin of `bcimi.kde_entropy`. Every method is the exact one."""
    check_choice(method, "method", METHODS)
    entropy, slopes = _entropy(as_finite(z, "z", "samples"), bandwidth)
    unit = nats_per_unit(base)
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
    check_choice(method, "method", METHODS)
    z = as_finite(z, "z", "samples")
    classes, codes = as_labels(y, len(z))
    information, slopes = _entropy(z, bandwidth)
    for c in range(len(classes)):
        members = codes == c
        prior = float(members.mean())
        class_entropy, class_slopes = _entropy(z[members], bandwidth)  # eq. 21
        information -= prior * class_entropy  # eq. 22
        slopes[members] -= prior * class_slopes  # eq. 27
    unit = nats_per_unit(base)
    return (information / unit, slopes / unit) if gradient else information / unit


def _entropy(z: Floats, bandwidth: str | float) -> tuple[float, Floats]:
    n = len(z)
    if n < 2 or z.min() == z.max():
        raise ValueError("an entropy needs at least 2 samples that are not constant")
    factor, exponent = bandwidth_rule(bandwidth)
    zeta = factor * (4 / (3 * n)) ** exponent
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
