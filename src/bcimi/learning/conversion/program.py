"""Stages so far, and an affine map that is held back so that neighbouring ones merge."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from bcimi._arrays import Floats
from bcimi.engine.pipeline import Pipeline, apply, filtered
from bcimi.engine.stages import Stage, affine


@dataclass(frozen=True)
class Program:
    """Scalers and selectors leave `weights` sparse, with one entry a row."""

    stages: tuple[Stage, ...] = ()
    weights: Any = None
    offsets: Any = 0.0

    def mapped(self, weights: Any, offsets: Any = 0.0) -> Self:
        """Return it followed by weights @ x + offsets."""
        offsets = offsets + np.zeros(weights.shape[0])
        if self.weights is None:
            return type(self)(self.stages, weights, offsets)
        return type(self)(self.stages, weights @ self.weights, weights @ self.offsets + offsets)

    def then(self, *stages: Stage) -> Self:
        """Return it followed by those stages."""
        return type(self)((*self.finished(), *stages))

    def finished(self) -> list[Stage]:
        """Return the stages, with the affine map as the last."""
        if self.weights is None:
            return list(self.stages)
        dense = self.weights.toarray() if sparse.issparse(self.weights) else self.weights
        return [*self.stages, affine(dense, self.offsets)]

    def run(self, x: Floats) -> Floats:
        """Return one flat row for each row of a table, or each window of a signal."""
        if x.ndim == 2:
            y = apply(self.stages, x) if self.stages else x
        elif all(stage.kind == "mix" for stage in self.stages):
            y = np.array([filtered(self.stages, window).ravel() for window in x])
        else:
            y = Pipeline(self.stages, x.shape[1], x.shape[2], x.shape[2]).process(
                np.hstack(list(x))
            )
        return y if self.weights is None else (self.weights @ y.T).T + self.offsets
