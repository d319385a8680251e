"""A regression's training set as second moments, which add up from those of its parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bcimi._arrays import Floats, Integers


@dataclass(frozen=True)
class Part:
    """Some rows of a table whose columns are the features and then the outputs."""

    rows: Integers
    mean: Floats
    scatter: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, features: Floats, outputs: Floats, rows: Integers) -> Self:
        """Take the rows with those indices."""
        own = slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
        table = np.hstack([features[own], outputs[own]])
        mean, low, high = table.mean(axis=0), table.min(axis=0), table.max(axis=0)
        table -= mean
        return cls(rows, mean, table.T @ table, low, high)


class TrainingSet:
    """The rows of some parts, or all rows, with both sides standardised over those rows alone.

    `gram` and `cross` are the features' correlations with each other and with the outputs. A
    constant column has gain 0.
    """

    def __init__(self, features: Floats, outputs: Floats, parts: Sequence[Part] = ()) -> None:
        parts = parts or [Part.of(features, outputs, np.arange(len(features)))]
        self._features, self._outputs, n = features, outputs, features.shape[1]
        self.rows = np.sort(np.concatenate([part.rows for part in parts]))
        shares = np.array([len(part.rows) for part in parts]) / len(self.rows)
        means = np.array([part.mean for part in parts])
        mean = shares @ means
        covariance = sum(part.scatter for part in parts) / len(self.rows)
        covariance += shares * (means - mean).T @ (means - mean)
        varies = np.ptp([end for part in parts for end in (part.low, part.high)], axis=0) > 0
        spread = np.sqrt(covariance.diagonal())
        gain = np.divide(1, spread, out=np.zeros_like(mean), where=varies & (spread > 0))
        self._correlations = covariance * gain * gain[:, np.newaxis]
        self.gram, self.cross = self._correlations[:n, :n], self._correlations[:n, n:]
        self.mean, self.gain = mean[:n], gain[:n]
        self.level, self.spread, self._output_gain = mean[n:], spread[n:], gain[n:]
        self._best: Integers = np.empty(0, np.intp)

    def best(self, count: int) -> Integers:
        """Return so many features, best first."""
        if len(self._best) < min(count, len(self.gram)):
            self._best = rank_by_products(self.gram, self.cross, count)
        return self._best[:count]

    def drawn(self, most: int | None) -> tuple[Floats, Floats]:
        """Return the features and outputs of at most so many rows, drawn with the seed 0."""
        rows = self.rows[np.sort(np.random.default_rng(0).permutation(len(self.rows))[:most])]
        x, y = self._features[rows] - self.mean, self._outputs[rows] - self.level
        return x * self.gain, y * self._output_gain

    def condensed(self) -> tuple[Floats, Floats]:
        """Return a few rows of features and outputs that have the mean products of all."""
        values, axes = np.linalg.eigh(self._correlations)
        table = (axes * np.sqrt(np.maximum(values, 0) * len(values))).T
        table *= self._correlations.diagonal() > 0
        return table[:, : len(self.mean)], table[:, len(self.mean) :]


def rank_by_products(gram: Floats, cross: Floats, most: int | None = None) -> Integers:
    """Return the first of `rank_features`, from their correlations and those with the outputs."""
    variances, removed = gram.diagonal(), np.empty(gram.shape)
    original = np.linalg.norm(cross, axis=1)
    order: list[int] = []
    left = np.ones(len(gram), bool)
    while len(order) != most and (fresh := left & (variances > 1e-10)).any():
        residual = np.linalg.norm(cross, axis=1) / np.sqrt(np.maximum(variances, 1e-10))
        best = int(np.where(fresh, original * residual, -1).argmax())
        earlier, size = removed[: len(order)], np.sqrt(variances[best])
        removed[len(order)] = own = (gram[best] - earlier[:, best] @ earlier) / size
        variances, cross = variances - own**2, cross - np.outer(own / size, cross[best])
        order.append(best)
        left[best] = False
    return np.array([*order, *np.flatnonzero(left)][:most], np.intp)
