"""Many one-dimensional Gaussian mixtures at once, and kernel sums in several dimensions."""

from dataclasses import dataclass

import numpy as np

from bcimi.reference.checks import Floats

VARIANCE_FLOOR = 1e-4  # of a component, as a share of its sample's variance
SAMPLES_PER_COMPONENT = 20
MOST_COMPONENTS = 4


@dataclass(frozen=True)
class Mixtures:
    """Each is (problems, components). A spare component has weight 0."""

    weights: Floats
    means: Floats
    variances: Floats

    def joint(self, x: Floats) -> Floats:
        """From (problems, points) to log(weight x density), (problems, components, points)."""
        with np.errstate(divide="ignore"):
            height = np.log(self.weights) - np.log(2 * np.pi * self.variances) / 2
        offset = x[:, np.newaxis] - self.means[..., np.newaxis]
        return height[..., np.newaxis] - offset**2 / (2 * self.variances[..., np.newaxis])

    def log_density(self, x: Floats) -> Floats:
        """From (problems, points) to the same shape."""
        joint = self.joint(x)
        top = joint.max(axis=1)
        return top + np.log(np.exp(joint - top[:, np.newaxis]).sum(axis=1))


def divergence(p: Mixtures, q: Mixtures, nodes: int) -> Floats:
    """Return D(p || q) in nats, by the trapezoid rule on each of p's components."""
    z = np.linspace(-8, 8, nodes)
    share = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    total = np.zeros(len(p.weights))
    for weight, mean, variance in zip(p.weights.T, p.means.T, p.variances.T, strict=True):
        if weight.any():
            x = mean[:, np.newaxis] + np.outer(np.sqrt(variance), z)
            total += weight * ((p.log_density(x) - q.log_density(x)) @ share)
    return np.maximum(total, 0)


def fit_mixtures(samples: Floats) -> Mixtures:
    """Fit each row of (problems, samples) by EM, adding components for as long as BIC falls."""
    problems, n = samples.shape
    mean, spread = samples.mean(axis=1, keepdims=True), samples.std(axis=1, keepdims=True)
    z = np.sort((samples - mean) / spread, axis=1)
    most = int(np.clip(n // SAMPLES_PER_COMPONENT, 1, MOST_COMPONENTS))
    best = np.zeros((3, problems, most))
    best[0, :, 0] = best[2] = 1
    bic = np.full(problems, n * np.log(2 * np.pi * np.e) + 2 * np.log(n))
    rows = np.arange(problems)
    for k in range(2, most + 1):
        fitted, likelihood = _expectation_maximisation(z[rows], k)
        score = (3 * k - 1) * np.log(n) - 2 * n * likelihood
        better = score < bic[rows]
        rows = rows[better]
        best[:, rows, :k], bic[rows] = fitted[:, better], score[better]
    return Mixtures(best[0], mean + spread * best[1], spread**2 * best[2])


def _expectation_maximisation(z: Floats, k: int) -> tuple[Floats, Floats]:
    """Start from k equal slices of each sorted row. Return parameters and mean log likelihood."""
    n = z.shape[1]
    shares = np.tile(np.eye(k)[:, np.arange(n) * k // n], (len(z), 1, 1))
    fitted, likelihood = np.empty((3, len(z), k)), np.full(len(z), -np.inf)
    rows = np.arange(len(z))
    for _ in range(100):
        if not len(rows):
            break
        x, counts = z[rows], shares.sum(axis=2) + 1e-12
        means = np.einsum("pkn,pn->pk", shares, x) / counts
        variances = np.einsum("pkn,pn->pk", shares, x**2) / counts - means**2 + VARIANCE_FLOOR
        fitted[:, rows] = counts / n, means, variances
        shares = np.exp(Mixtures(*fitted[:, rows]).joint(x)) + 1e-300
        density = shares.sum(axis=1)
        now = np.log(density).mean(axis=1)
        moving = now - likelihood[rows] > 1e-3
        likelihood[rows] = now
        rows, shares = rows[moving], shares[moving] / density[moving, np.newaxis]
    return fitted, likelihood


def joint_log_density(u: Floats) -> tuple[float, Floats]:
    """Return the sum over (samples, dimensions) of the log kernel sums, and minus its gradient."""
    differences = u[:, np.newaxis] - u
    kernel = np.exp(-np.square(differences).sum(axis=2) / 2)
    weights = 1 / kernel.sum(axis=1)
    pull = np.einsum("ij,ijd->id", kernel * (weights + weights[:, np.newaxis]), differences)
    return float(-np.log(weights).sum()), pull
