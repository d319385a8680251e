"""A regression's settings, chosen by cross-validation inside its training data."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.learning.moments import Part, TrainingSet
from bcimi.learning.regressions import GRIDS, Settings, correlations, fit_regressions


class Search:
    """The inner folds of some features and their goals, which all methods share."""

    def __init__(self, features: Floats, goals: Floats, folds: Integers) -> None:
        self.features, self.goals = features, goals
        self._parts = [
            Part.of(features, goals, np.flatnonzero(folds == k)) for k in np.unique(folds)
        ]
        self.whole = TrainingSet(features, goals, self._parts)

    @cached_property
    def folds(self) -> list[tuple[TrainingSet, Integers]]:
        """What each trains on, and the rows that it tests."""
        x, parts = self.features, self._parts
        return [
            (TrainingSet(x, self.goals, parts[:k] + parts[k + 1 :]), test.rows)
            for k, test in enumerate(parts)
        ]

    def best_settings(self, method: str, counts: Sequence[int], most: int) -> Settings:
        """`counts` are the weighted SVR's numbers of features. An SVR sees `most` examples."""

        def best(grid: list[Settings]) -> Settings:
            scores = np.zeros(len(grid))
            for train, test in self.folds if len(grid) > 1 else ():
                thinned = test[:: len(test) // 2000 + 1]
                x, y = self.features[thinned], self.goals[thinned]
                models = fit_regressions(method, train, grid, most)
                r = correlations(np.hstack([model(x) for model in models]), np.tile(y, len(grid)))
                scores += np.nansum(r.reshape(len(grid), -1), axis=1)
            return grid[int(scores.argmax())]

        if method != "weighted-svr":
            return best(GRIDS[method])
        if len(counts) == 1:
            return best([settings | {"n_features": int(counts[0])} for settings in GRIDS[method]])
        others = best(GRIDS[method])
        return best([others | {"n_features": count} for count in counts])


def ridge_scores(features: Floats, candidates: list[Floats], folds: Integers) -> list[float]:
    """Return ridge regression's held-out signed r^2 for each candidate for the goals."""
    y, scores = np.hstack(candidates), []
    for train, test in Search(features, y, folds).folds:
        weights = np.linalg.solve(train.gram + 1e-2 * np.eye(len(train.gram)), train.cross)
        r = correlations(features[test] @ (train.gain[:, np.newaxis] * weights), y[test])
        scores.append(np.nan_to_num(r * np.abs(r)).reshape(len(candidates), -1).mean(axis=1))
    return list(np.mean(scores, axis=0).tolist())
