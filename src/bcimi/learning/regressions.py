"""The regression methods of Fruitet et al. 2010, section 2.3, each over a grid of settings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine
from bcimi.information.joint import gaussian_kernel
from bcimi.learning.moments import TrainingSet
from bcimi.learning.svr import padded, solve_svr
from bcimi.learning.tables import standardised

Settings = dict[str, float]
EPSILON = 0.1  # an SVR ignores smaller errors, in standard deviations
_RBF = [{"sigma": sigma, "C": C} for sigma, C in product((1.0, 2.0), (0.3, 3.0))]
_DECAYS = [
    {"alpha": a, "beta": b, "n_features": 40} for a, b in ((1.0, 3.0), (2.0, 10.0), (2.0, 300.0))
]
GRIDS: dict[str, list[Settings]] = {
    "regression": [{}],
    "selected-regression": [{"n_features": count} for count in (2, 5, 10, 20, 40, 80, 170)],
    "lasso": [{"alpha": alpha} for alpha in np.geomspace(0.3, 1e-3, 9).tolist()],
    "linear-svr": [{"C": C} for C in (0.001, 0.01, 0.1)],
    "rbf-svr": list(_RBF),
    "weighted-svr": [decay | rbf for decay in _DECAYS for rbf in _RBF],
}


@dataclass(frozen=True)
class Regression:
    """A linear function of u = (x[columns] - mean) gain, or of u's kernel values."""

    columns: Integers
    mean: Floats
    gain: Floats
    support: Floats | None  # (vectors, columns), for a kernel exp(-|u - v|^2 / 2)
    weights: Floats  # (columns or vectors, outputs)
    intercept: Floats

    def stage(self) -> Stage:
        """Return it for the engine. A linear one has every column."""
        weights, offsets, support = self.weights.T, self.intercept, self.support
        if support is None:
            return affine(weights * self.gain, offsets - weights @ (self.mean * self.gain))
        if not len(support):  # every output lay within epsilon of a constant
            support, weights = np.zeros((1, len(self.columns))), np.zeros((len(offsets), 1))
        scaling = {"columns": self.columns, "mean": self.mean, "gain": self.gain}
        return Stage("rbf", **scaling, support=support, weights=weights, offsets=offsets)

    def __call__(self, features: Floats) -> Floats:
        """From (samples, features) to (samples, outputs)."""
        stage = self.stage()
        if self.support is None:
            return features @ stage.parameters["weights"].T + stage.parameters["offsets"]
        return apply(
            [stage.changed(columns=np.arange(len(self.columns)))], features[:, self.columns]
        )


def feature_weights(count: int, alpha: float, beta: float) -> Floats:
    """Return w[i] = beta / (beta + i^alpha - 1) for ranks 1 to `count` (section 2.4.3)."""
    return beta / (beta + np.arange(1, count + 1, dtype=np.float64) ** alpha - 1)


def fit_regressions(
    method: str, data: TrainingSet, grid: Sequence[Settings], most: int | None = None
) -> Iterator[Regression]:
    """Yield models whose outputs, side by side, are those of each setting in turn.

    Neighbours in the grid that differ in C alone share a kernel, and are one model.

    An SVR's cost is quadratic or worse, so it sees at most `most` samples.
    """
    mean, gain, level, spread = data.mean, data.gain, data.level, data.spread
    gram, cross, every = data.gram, data.cross, np.arange(len(mean))
    order = every
    if method in ("selected-regression", "weighted-svr"):
        order = data.best(max(int(settings.get("n_features", len(every))) for settings in grid))

    def linear(weights: Floats, intercept: Floats | float = 0.0) -> Regression:
        return Regression(every, mean, gain, None, weights * spread, level + intercept * spread)

    if method == "regression":
        yield linear(np.linalg.lstsq(gram, cross, rcond=1e-12)[0].astype(np.float64))
        return
    if method == "selected-regression":
        for best in (order[: int(settings["n_features"])] for settings in grid):
            weights = np.zeros_like(cross)
            weights[best] = np.linalg.lstsq(gram[np.ix_(best, best)], cross[best], rcond=1e-12)[0]
            yield linear(weights)
        return
    if method == "lasso":
        from sklearn.linear_model import lasso_path

        x, y = data.condensed()
        alphas = [settings["alpha"] for settings in grid]
        options = {"alphas": alphas, "precompute": x.T @ x, "max_iter": 20_000, "tol": 1e-3}
        paths = np.array([lasso_path(x, column, Xy=column @ x, **options)[1] for column in y.T])
        yield from map(linear, paths.transpose(2, 1, 0))
        return
    x, y = data.drawn(most)
    if method == "linear-svr":
        kernel = x @ padded(x).T
        for duals, intercept in (solve_svr(kernel, y, settings["C"], EPSILON) for settings in grid):
            yield linear(x.T @ duals, intercept)
        return
    for shape, group in groupby(grid, lambda settings: settings | {"C": 0.0}):
        columns = order[: int(shape.get("n_features", len(order)))]
        w = feature_weights(len(columns), shape.get("alpha", 0), shape.get("beta", 1))
        stretch = np.sqrt(w / w.sum()) / shape["sigma"]
        u = x[:, columns] * stretch
        kernel = gaussian_kernel(u, padded(u))
        found = [solve_svr(kernel, y, one["C"], one.get("epsilon", EPSILON)) for one in group]
        weights = np.hstack([duals * spread for duals, _ in found])
        intercept = np.concatenate([level + own * spread for _, own in found])
        used, gains = weights.any(axis=1), gain[columns] * stretch
        yield Regression(columns, mean[columns], gains, u[used], weights[used], intercept)


def correlations(predicted: Floats, true: Floats) -> Floats:
    """Return each output's r: NaN where the truth is constant, 0 where the prediction is."""
    (a, _, _), (b, _, gain) = standardised(predicted), standardised(true)
    return np.where(gain > 0, (a * b).mean(axis=0), np.nan)


def corrected(stage: Stage, x: Floats, goals: Floats, share: float, penalty: float) -> Stage:
    """Return a regression's stage plus `share` of a kernel ridge regression of its errors.

    That is what pooling old and new examples would give if their features were spread alike. An RBF
    model keeps its support vectors.
    """
    old, errors = stage.parameters, goals - apply([stage], x)
    if stage.kind == "rbf":
        u = (x[:, old["columns"].astype(np.intp)] - old["mean"]) * old["gain"]
        basis, prior = (gaussian_kernel(one, old["support"]) for one in (u, old["support"]))
        prior[np.diag_indices(len(prior))] += 1e-6
    else:
        basis, gain = x, standardised(x)[2]
        prior = np.diag(x.shape[1] / np.where(gain > 0, gain, 1) ** 2)
    mean, level = basis.mean(axis=0), errors.mean(axis=0)
    basis = basis - mean
    change = share * np.linalg.solve(basis.T @ basis + penalty * prior, basis.T @ (errors - level))
    offsets = old["offsets"] + share * level - mean @ change
    return stage.changed(weights=old["weights"] + change.T, offsets=offsets)
