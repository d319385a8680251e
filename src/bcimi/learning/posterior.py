"""Class probabilities from a control signal or from scores."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from bcimi._arrays import Floats, Integers
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage
from bcimi.information.joint import gaussian_kernel, kernel_shape
from bcimi.information.kde import gauss_transform

KNOTS = 128
LEAST_SLOPE = 1e-2  # of a Logistic, which ends there if the scores say nothing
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

    def stage(self) -> Stage:
        """Return it for the engine."""
        return Stage("lookup", knots=self.knots, table=self.table)

    def __call__(self, z: Floats) -> Floats:
        """From (samples, 1) to (samples, classes)."""
        return apply([self.stage()], z)


@dataclass(frozen=True)
class JointPosterior:
    """The same in several dimensions, from each class's points and kernel."""

    points: list[Floats]
    shapes: list[Floats]

    @classmethod
    def fit(cls, z: Floats, codes: Integers) -> Self:
        """Keep the points."""
        points = [z[codes == c] for c in range(codes.max() + 1)]
        return cls(points, [kernel_shape(own, "silverman", 1e-4)[1] for own in points])

    def __call__(self, z: Floats) -> Floats:
        """Return (samples, classes)."""
        density = np.empty((len(z), len(self.points)))
        total, batches = sum(map(len, self.points)), np.array_split(z, len(z) // 1024 + 1)
        for c, (own, shape) in enumerate(zip(self.points, self.shapes, strict=True)):
            sums = [gaussian_kernel(batch @ shape, own @ shape).sum(axis=1) for batch in batches]
            density[:, c] = (
                np.concatenate(sums) * abs(np.linalg.det(shape)) + PRIOR_WEIGHT * len(own) / total
            )
        return density / density.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Logistic:
    """softmax(slope scores + offsets). One slope for all classes keeps every pair's ranking."""

    slope: float
    offsets: Floats

    @classmethod
    def fit(cls, scores: Floats, codes: Integers) -> Self:
        """Maximise the likelihood of held-out (samples, classes) scores, with a weak prior."""
        truth = np.eye(scores.shape[1])[codes]

        def loss(x: Floats) -> tuple[float, Floats]:
            logs = log_softmax(x[0] * scores + x[1:], axis=1)
            miss = np.exp(logs) - truth
            gradient = np.append((miss * scores).sum(), miss.sum(axis=0))
            return 0.005 * x @ x - (truth * logs).sum(), gradient + 0.01 * x

        bounds = [(LEAST_SLOPE, None)] + [(None, None)] * scores.shape[1]
        start, exact = np.eye(len(bounds))[0], {"ftol": 1e-15, "gtol": 1e-9}
        x = minimize(loss, start, jac=True, bounds=bounds, options=exact).x
        return cls(float(x[0]), x[1:])

    def stage(self, power: float = 1.0) -> Stage:
        """Return the stage for the probabilities to that power, scaled to sum to 1."""
        return Stage("softmax", gain=power * self.slope, offsets=power * self.offsets)
