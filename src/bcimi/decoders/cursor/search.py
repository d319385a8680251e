"""A cursor decoder's settings, chosen by cross-validation inside its calibration."""

from collections.abc import Iterator

import numpy as np

from bcimi._arrays import Bools, Floats
from bcimi.learning.regressions import GRIDS, Settings, correlations, fit_regressions
from bcimi.learning.tables import standardised
from bcimi.recording.cursor_task import Examples

DELAYS = (None, *(k / 5 for k in range(11)))
FEATURE_COUNTS = (10, 20, 40, 80)
MOST_INNER_FOLDS = 6


def delay_scores(examples: Examples, goals: list[Floats]) -> dict[float | None, float]:
    """Return ridge regression's signed r^2 for the goals of each of DELAYS."""
    y, scores = np.hstack(goals), []
    for test in _inner_folds(examples):
        x, mean, gain = standardised(examples.features[~test])
        weights = np.linalg.solve(x.T @ x + 1e-2 * len(x) * np.eye(x.shape[1]), x.T @ y[~test])
        r = correlations((examples.features[test] - mean) * gain @ weights, y[test])
        scores.append(np.nan_to_num(r * np.abs(r)).reshape(len(DELAYS), -1).mean(axis=1))
    return dict(zip(DELAYS, np.mean(scores, axis=0).tolist(), strict=True))


def best_settings(
    method: str, examples: Examples, y: Floats, n_features: int | str, most: int
) -> Settings:
    """`n_features` is the weighted SVR's, and an SVR sees at most `most` examples."""

    def best(grid: list[Settings]) -> Settings:
        x, scores = examples.features, np.zeros(len(grid))
        for test in _inner_folds(examples) if len(grid) > 1 else ():
            thinned = np.flatnonzero(test)[:: test.sum() // 2000 + 1]
            models = fit_regressions(method, x[~test], y[~test], grid, most)
            scores += [np.nansum(correlations(model(x[thinned]), y[thinned])) for model in models]
        return grid[int(scores.argmax())]

    if method != "weighted-svr":
        return best(GRIDS[method])
    if n_features != "auto":
        return best([settings | {"n_features": int(n_features)} for settings in GRIDS[method]])
    others = best(GRIDS[method])
    return best([others | {"n_features": count} for count in FEATURE_COUNTS])


def _inner_folds(examples: Examples) -> Iterator[Bools]:
    """Yield each fold's test rows: whole sessions, or in a single one blocks of whole trials."""
    _, group = np.unique(examples.session_of, return_inverse=True)
    if not group.any():
        _, trial = np.unique(examples.trial_of, return_inverse=True)
        group = trial * 4 // (trial.max() + 1)
    group = group % MOST_INNER_FOLDS
    return (group == fold for fold in np.unique(group))
