"""The regression methods of Fruitet et al. 2010, section 2.3, each over a grid of settings."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn.linear_model import lasso_path
from sklearn.svm import SVR

from bcimi._arrays import Floats, Integers
from bcimi._core.runtime import get_num_threads
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine
from bcimi.information.joint import gaussian_kernel
from bcimi.learning.ranking import rank_features
from bcimi.learning.tables import standardised

Settings = dict[str, float]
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
        return apply([self.stage()], features)


def feature_weights(count: int, alpha: float, beta: float) -> Floats:
    """Return w[i] = beta / (beta + i^alpha - 1) for ranks 1 to `count` (section 2.4.3)."""
    return beta / (beta + np.arange(1, count + 1, dtype=np.float64) ** alpha - 1)


def fit_regressions(
    method: str,
    features: Floats,
    outputs: Floats,
    grid: Sequence[Settings],
    most: int | None = None,
) -> Iterator[Regression]:
    """Yield a model for each setting, sharing what work they can. Both sides are standardised.

    An SVR's cost is quadratic or worse, so it sees at most `most` samples, drawn with the seed 0.
    """
    x, mean, gain = standardised(features)
    y, level, _ = standardised(outputs)
    spread, every = outputs.std(axis=0), np.arange(x.shape[1])

    def linear(weights: Floats, intercept: Floats | float = 0.0) -> Regression:
        return Regression(every, mean, gain, None, weights * spread, level + intercept * spread)

    if method == "regression":
        yield linear(np.linalg.lstsq(x.T @ x, x.T @ y, rcond=1e-12)[0].astype(np.float64))
        return
    if method == "selected-regression":
        order, gram, cross = rank_features(x, y), x.T @ x, x.T @ y
        for best in (order[: int(settings["n_features"])] for settings in grid):
            weights = np.zeros_like(cross)
            weights[best] = np.linalg.lstsq(gram[np.ix_(best, best)], cross[best], rcond=1e-12)[0]
            yield linear(weights)
        return
    if method == "lasso":
        alphas, gram = [settings["alpha"] for settings in grid], x.T @ x
        options = {
            "alphas": alphas,
            "precompute": gram,
            "max_iter": 20_000,
            "tol": 1e-3,
            "copy_X": False,
        }
        paths = np.array([lasso_path(x, column, Xy=column @ x, **options)[1] for column in y.T])
        yield from map(linear, paths.transpose(2, 1, 0))
        return
    order = rank_features(x, y) if method == "weighted-svr" else every
    drawn = np.sort(np.random.default_rng(0).permutation(len(x))[:most])
    x, y, shape = x[drawn], y[drawn], None
    kernel = x @ x.T if method == "linear-svr" else np.empty(0)
    for settings in grid:
        if method == "linear-svr":
            duals, intercept = _solve_svr(kernel, y, settings)
            yield linear(x.T @ duals, intercept)
            continue
        if shape != (shape := {**settings, "C": 0}):
            columns = order[: int(settings.get("n_features", len(order)))]
            w = feature_weights(len(columns), settings.get("alpha", 0), settings.get("beta", 1))
            stretch = np.sqrt(w / w.sum()) / settings["sigma"]
            u = x[:, columns] * stretch
            kernel = gaussian_kernel(u, u)
        duals, intercept = _solve_svr(kernel, y, settings)
        used = duals.any(axis=1)
        yield Regression(
            columns,
            mean[columns],
            gain[columns] * stretch,
            u[used],
            duals[used] * spread,
            level + intercept * spread,
        )


def _solve_svr(kernel: Floats, y: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Solve each output on a thread of its own: libsvm releases the GIL."""
    duals, intercepts = np.zeros_like(y), np.zeros(y.shape[1])

    def solve(k: int) -> None:
        svr = SVR(kernel="precomputed", C=settings["C"], epsilon=settings.get("epsilon", 0.1))
        svr.fit(kernel, y[:, k])
        duals[svr.support_, k], intercepts[k] = svr.dual_coef_[0], svr.intercept_[0]

    with ThreadPoolExecutor(get_num_threads()) as pool:
        list(pool.map(solve, range(y.shape[1])))
    return duals, intercepts


def correlations(predicted: Floats, true: Floats) -> Floats:
    """Return each output's r: NaN where the truth is constant, 0 where the prediction is."""
    (a, _, _), (b, _, gain) = standardised(predicted), standardised(true)
    return np.where(gain > 0, (a * b).mean(axis=0), np.nan)
