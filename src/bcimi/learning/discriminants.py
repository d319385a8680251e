"""Linear discriminants at many time points at once."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bcimi._arrays import Floats, Integers

MOST_FEATURES = 1300


@dataclass(frozen=True)
class Discriminants:
    """A score for each class at each time point. The classes count as equally likely."""

    weights: Floats  # (points, classes, features)
    offsets: Floats  # (points, classes)

    def scores(self, features: Floats) -> Floats:
        """From (trials, points, features) to (trials, points, classes)."""
        return np.einsum("ntf,tcf->ntc", features, self.weights) + self.offsets


def fit_discriminants(
    features: Floats, codes: Integers, *, shrink: bool = False, pooling: float = 0.0
) -> Discriminants:
    """Fit Fisher's discriminant to (trials, points, features) at each point.

    The covariance is shrunk by Ledoit and Wolf's rule if `shrink`, or if there are too few trials
    to invert it. `pooling`, in points, is for scores that will be summed over time: neighbouring
    points share their statistics, and only the slow noise counts, since the sum averages out the
    rest.
    """
    trials, _, size = features.shape
    if size > MOST_FEATURES:
        raise ValueError(f"{size} features are more than {MOST_FEATURES}; choose fewer channels")

    def smooth(values: Floats, width: float, axis: int) -> Floats:
        return gaussian_filter1d(values, width, axis, mode="nearest") if width else values

    means = np.stack([features[codes == c].mean(axis=0) for c in range(codes.max() + 1)], axis=1)
    centre = means.mean(axis=1, keepdims=True)
    noise = smooth(features.transpose(1, 0, 2) - means[:, codes], 5 / 3 * pooling, 0)
    spread = noise.std(axis=(0, 1))
    spread[spread <= 1e-12 * np.abs(means).max(axis=(0, 1))] = np.inf  # which drops the feature
    noise /= spread
    covariance = noise.transpose(0, 2, 1) @ noise / trials
    level = np.trace(covariance, axis1=1, axis2=2) / size

    share = 1e-10
    if shrink or size >= trials - means.shape[1]:
        norm = (covariance**2).sum(axis=(1, 2))
        scatter = (((noise**2).sum(axis=2) ** 2).mean(axis=1) - norm) / trials
        shares = np.clip(scatter / np.maximum(norm - size * level**2, 1e-300), 1e-3, 1)
        share = shares.mean() / (2 if pooling else 1)  # pooling about doubles the sample
    sphere = np.maximum(smooth(level, 2 * pooling, 0), 1e-6)[:, None, None] * np.eye(size)
    covariance = (1 - share) * smooth(covariance, 2 * pooling, 0) + share * sphere
    contrast = smooth((means - centre) / spread, pooling, 0)
    weights = np.linalg.solve(covariance, contrast.transpose(0, 2, 1)).transpose(0, 2, 1) / spread
    return Discriminants(weights, -(weights * (means + centre)).sum(axis=2) / 2)


def margin_and_noise(scores: Floats, codes: Integers) -> tuple[Floats, Floats]:
    """Return, at each point, how far apart two classes' score differences lie, and their variance.

    Their ratio turns a score difference into a log odds.
    """
    n_classes = scores.shape[2]
    centred = scores - scores.mean(axis=2, keepdims=True)
    means = np.stack([centred[codes == c].mean(axis=0) for c in range(n_classes)])
    margin = 2 * np.einsum("ctc->t", means) / (n_classes - 1)
    noise = 2 * ((centred - means[codes]) ** 2).sum(axis=2).mean(axis=0) / (n_classes - 1)
    return margin, np.maximum(noise, 1e-12 * margin**2 + 1e-300)


def stratified_folds(codes: Integers, n_folds: int) -> list[Integers]:
    """Return each fold's test trials. Neighbours of one class stay together."""
    from sklearn.model_selection import StratifiedKFold

    splitter = StratifiedKFold(min(n_folds, np.bincount(codes).min()))
    return [test for _, test in splitter.split(codes, codes)]


def log_odds_line(control: Floats, codes: Integers) -> tuple[float, float]:
    """Return the slope and intercept of LDA in one dimension. The slope stays positive."""
    rest, task = control[codes == 0], control[codes == 1]
    slope = max((task.mean() - rest.mean()) / max((rest.var() + task.var()) / 2, 1e-3), 1e-3)
    return slope, np.log(len(task) / len(rest)) - slope * (rest.mean() + task.mean()) / 2
