"""Class probabilities along a control signal, as a small table."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.information.kde import gauss_transform

KNOTS = 128
PRIOR_WEIGHT = 0.1  # in samples: where there are none, the probabilities fall back to the prior


@dataclass(frozen=True)
class Posterior:
    """P(class | z) at rising knots: linear between them, and level beyond the ends."""

    knots: Floats
    table: Floats  # (classes, knots)

    @classmethod
    def fit(cls, z: Floats, codes: Integers) -> Self:
        """Apply Bayes' rule to each class's kernel density, for z of about unit variance."""
        shares = np.linspace(0, 1, KNOTS)
        knots = np.union1d(np.quantile(z, shares), z.min() + np.ptp(z) * shares)
        counts = np.bincount(codes)
        density = np.empty((len(counts), len(knots)))
        for c, count in enumerate(counts):
            members = z[codes == c]
            width = max(members.std(), 1e-2) * (4 / (3 * count)) ** 0.2
            points = np.concatenate([knots, members]) / width
            is_member = (np.arange(len(points)) >= len(knots)).astype(np.float64)
            density[c] = gauss_transform(points, is_member)[: len(knots)] / width
        density += PRIOR_WEIGHT * counts[:, np.newaxis] / len(z)
        return cls(knots, density / density.sum(axis=0))

    def __call__(self, z: Floats) -> Floats:
        """Return (samples, classes)."""
        return np.stack([np.interp(z, self.knots, row) for row in self.table], axis=1)
