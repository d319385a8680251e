"""Many one-dimensional Gaussian mixtures at once, for time courses and permutation tests."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats
from bcimi._core import native

VARIANCE_FLOOR = 1e-4  # of a component, as a share of its sample's variance
SAMPLES_PER_COMPONENT = 20
MOST_COMPONENTS = 4


@dataclass(frozen=True)
class Mixtures:
    """Each is (problems, components). A spare component has weight 0."""

    weights: Floats
    means: Floats
    variances: Floats

    def stacked(self) -> Floats:
        """Return (problems, 3, components), as the core takes them."""
        return np.ascontiguousarray(np.stack([self.weights, self.means, self.variances], axis=1))


def divergence(p: Mixtures, q: Mixtures, nodes: int) -> Floats:
    """Return D(p || q) in nats, by the trapezoid rule on each of p's components."""
    found = np.empty(len(p.weights))
    native.mixture_divergence(p.stacked(), q.stacked(), nodes, found)
    return found


def fit_mixtures(samples: Floats) -> Mixtures:
    """Fit each row of (problems, samples) by EM, adding components for as long as BIC falls."""
    mean, spread = samples.mean(axis=1, keepdims=True), samples.std(axis=1, keepdims=True)
    most = int(np.clip(samples.shape[1] // SAMPLES_PER_COMPONENT, 1, MOST_COMPONENTS))
    if most == 1:
        return Mixtures(np.ones_like(mean), mean, spread**2)
    z, best = np.ascontiguousarray((samples - mean) / spread), np.empty((len(samples), 3, most))
    z.sort()
    native.fit_mixtures(z, VARIANCE_FLOOR, best)
    return Mixtures(best[:, 0], mean + spread * best[:, 1], spread**2 * best[:, 2])
