"""A cursor decoder's settings, chosen by cross-validation inside its calibration."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.learning.moments import Part, TrainingSet
from bcimi.learning.regressions import GRIDS, Settings, correlations, fit_regressions
from bcimi.recording.cursor_task import Examples

DELAYS = (None, *(k / 5 for k in range(11)))
FEATURE_COUNTS = (10, 20, 40, 80)
MOST_INNER_FOLDS = 6


class Search:
    """The inner folds of some examples and their goals, which all methods share."""

    def __init__(self, examples: Examples, goals: Floats) -> None:
        self.examples, self.goals, x = examples, goals, examples.features
        self._parts = [Part.of(x, goals, np.flatnonzero(test)) for test in _inner_folds(examples)]
        self.whole = TrainingSet(x, goals, self._parts)

    @cached_property
    def folds(self) -> list[tuple[TrainingSet, Integers]]:
        """What each trains on, and the rows that it tests."""
        x, parts = self.examples.features, self._parts
        return [
            (TrainingSet(x, self.goals, parts[:k] + parts[k + 1 :]), test.rows)
            for k, test in enumerate(parts)
        ]

    def best_settings(self, method: str, n_features: int | str, most: int) -> Settings:
        """`n_features` is the weighted SVR's, and an SVR sees at most `most` examples."""

        def best(grid: list[Settings]) -> Settings:
            scores = np.zeros(len(grid))
            for train, test in self.folds if len(grid) > 1 else ():
                thinned = test[:: len(test) // 2000 + 1]
                x, y = self.examples.features[thinned], self.goals[thinned]
                models = fit_regressions(method, train, grid, most)
                r = correlations(np.hstack([model(x) for model in models]), np.tile(y, len(grid)))
                scores += np.nansum(r.reshape(len(grid), -1), axis=1)
            return grid[int(scores.argmax())]

        if method != "weighted-svr":
            return best(GRIDS[method])
        if n_features != "auto":
            return best([settings | {"n_features": int(n_features)} for settings in GRIDS[method]])
        others = best(GRIDS[method])
        return best([others | {"n_features": count} for count in FEATURE_COUNTS])


def delay_scores(examples: Examples, goals: list[Floats]) -> dict[float | None, float]:
    """Return ridge regression's signed r^2 for the goals of each of DELAYS."""
    y, scores = np.hstack(goals), []
    for train, test in Search(examples, y).folds:
        weights = np.linalg.solve(train.gram + 1e-2 * np.eye(len(train.gram)), train.cross)
        r = correlations(examples.features[test] @ (train.gain[:, np.newaxis] * weights), y[test])
        scores.append(np.nan_to_num(r * np.abs(r)).reshape(len(DELAYS), -1).mean(axis=1))
    return dict(zip(DELAYS, np.mean(scores, axis=0).tolist(), strict=True))


def _inner_folds(examples: Examples) -> Iterator[Bools]:
    """Yield each fold's test rows: whole sessions, or in a single one blocks of whole trials."""
    _, group = np.unique(examples.session_of, return_inverse=True)
    if not group.any():
        _, trial = np.unique(examples.trial_of, return_inverse=True)
        group = trial * 4 // (trial.max() + 1)
    group = group % MOST_INNER_FOLDS
    return (group == fold for fold in np.unique(group))
