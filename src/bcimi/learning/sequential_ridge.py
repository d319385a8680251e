"""Ridge regression that learns on from new samples, with a memory of fixed size."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bcimi._arrays import Floats

FEWEST_DIRECTIONS, MOST_DIRECTIONS, MOST_VALUES = 8, 64, 1 << 17


@dataclass(frozen=True)
class RidgeMemory:
    """What a ridge regression on classes keeps of its samples.

    In z = gains (x - centre) the penalty is 1, so the weights solve (I + Z'Z) w = Z' targets. Z'Z
    is kept as its leading directions, which is exact while there are few features. With many, the
    rest is small beside I. The classes count as equally common. The large arrays are in single
    precision, which halves a model file.
    """

    gains: Floats  # (features,)
    centre: Floats  # the mean of the classes' means
    effects: Floats  # (classes, features): each class's mean less the centre
    directions: Floats  # (directions, features), whose F'F stands for Z'Z
    counts: Floats  # (classes,): the samples so far, less those forgotten

    @classmethod
    def of(
        cls,
        z: Floats,
        gains: Floats,
        origin: Floats,
        truth: Floats,
        scale: float,
        products: Floats | None = None,
    ) -> Self:
        """Take z = gains (x - origin), in which the penalty is 1 / scale^2.

        `truth` holds each sample's share of each class. Knowing the `products` z z' saves time.
        """
        counts, rank = truth.sum(axis=0), _rank(z.shape[1])
        means = ((truth / counts).T.astype(z.dtype) @ z).astype(float)
        centre, units = means.mean(axis=0), 1 / np.where(gains > 0, gains, np.inf)
        roots = np.sqrt(balancing(truth))
        directions = _leading(z, (truth / counts).mean(axis=1), roots, truth, rank, products)
        found = scale * gains, origin + units * centre, units * (means - centre), scale * directions
        return cls(*_single(found), counts=counts)

    @classmethod
    def empty(cls, gains: Floats, centre: Floats, counts: Floats) -> Self:
        """Return one without samples, whose classes count as if it had so many."""
        effects, directions = (np.zeros((n, len(gains))) for n in (len(counts), _rank(len(gains))))
        return cls(*_single((gains, centre, effects, directions)), counts=counts)

    def updated(
        self,
        weights: Floats,
        x: Floats,
        truth: Floats,
        coding: Floats,
        prior: float,
        most: float,
        start: Floats | None = None,
    ) -> tuple[Self, Floats]:
        """Return the memory and the weights, (features, outputs), after the samples of a session.

        `coding` is each class's targets, whose mean is 0. The old centre counts as `prior` samples
        of this session, and all older samples together as at most `most`. If the weights were
        shrunk towards `start`, its part in the new ones follows them, as further outputs.
        """
        gains, old = self.gains.astype(float), self.directions.astype(float)
        surprise = (x - self.centre).sum(axis=0) - truth.sum(axis=0) @ self.effects
        centre = self.centre + surprise / (len(x) + prior)
        kept = min(1.0, most / self.counts.sum())
        counts = kept * self.counts + truth.sum(axis=0)
        sums = kept * self.counts[:, np.newaxis] * self.effects + truth.T @ (x - centre)
        effects = sums / counts[:, np.newaxis]
        roots = np.sqrt(balancing(truth, counts))[:, np.newaxis]
        z = roots * gains * (x - centre)
        w = weights / (units := np.where(gains > 0, gains, np.inf)[:, np.newaxis])
        right = kept * (w + old.T @ (old @ w)) + z.T @ (roots * truth @ coding)
        right = right if start is None else np.hstack([right, kept * start / units])
        rows = np.vstack([np.sqrt(kept) * old, z])
        if len(rows) < len(gains):
            w = right - rows.T @ np.linalg.solve(np.eye(len(rows)) + rows @ rows.T, rows @ right)
        else:
            w = np.linalg.solve(np.eye(len(gains)) + rows.T @ rows, right)
        scores = rows @ w[:, : weights.shape[1]]
        directions = _leading(rows, np.zeros(len(rows)), np.ones(len(rows)), scores, len(old))
        found = gains, centre, effects - effects.mean(axis=0), directions
        memory = type(self)(*_single(found), counts=counts)
        return memory, gains[:, np.newaxis] * w


def balancing(truth: Floats, counts: Floats | None = None) -> Floats:
    """Return weights of about 1 for the samples, by which each class counts the same."""
    counts = truth.sum(axis=0) if counts is None else counts
    return 1 / (truth @ (counts / counts.mean()))


def _rank(features: int) -> int:
    return min(features, max(FEWEST_DIRECTIONS, min(MOST_VALUES // features, MOST_DIRECTIONS)))


def _single(arrays: tuple[Floats, ...]) -> tuple[Any, Any, Any, Any]:
    gains, centre, effects, directions = (values.astype(np.float32) for values in arrays)
    return gains, centre, effects, directions


def _leading(
    z: Floats,
    centre: Floats,
    roots: Floats,
    wanted: Floats,
    rank: int,
    products: Floats | None = None,
) -> Floats:
    """Return `rank` mixtures of the rows of roots (z - centre @ z) that hold most of their scatter.

    It is one round of subspace iteration, from random mixtures, joined by the `wanted` ones.
    """

    def centred(mixtures: Floats) -> Floats:
        return (own := mixtures.T * roots) - np.outer(own.sum(axis=1), centre)

    if len(z) <= rank:
        return np.pad(roots[:, np.newaxis] * (z - centre @ z), [(0, rank - len(z)), (0, 0)])
    if z.shape[1] <= rank:  # they hold all of it
        rows = roots[:, np.newaxis] * (z - centre @ z)
        values, axes = np.linalg.eigh(rows.T @ rows)
        return (axes * np.sqrt(np.maximum(values, 0))).T[::-1]
    probes = centred(np.random.default_rng(0).normal(size=(len(z), rank + 2)))
    single: Any = z.astype(np.float32, copy=False)  # as the result is kept
    if products is None:
        found = single @ (probes.astype(np.float32) @ single).T
    else:
        found = products @ probes.T
    found = roots[:, np.newaxis] * (found - centre @ found)
    rows = centred(np.linalg.qr(np.hstack([wanted, found]))[0]).astype(np.float32) @ single
    return np.linalg.eigh(rows @ rows.T)[1][:, : -rank - 1 : -1].T @ rows
