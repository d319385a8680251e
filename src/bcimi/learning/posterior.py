"""Class probabilities from a control signal or from scores."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit

from bcimi._arrays import Bools, Floats, Integers
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage
from bcimi.information.joint import gaussian_kernel, kernel_shape
from bcimi.information.kde import gauss_transform
from bcimi.learning.logistic import fit_logits

KNOTS = 128
LEAST_SLOPE = 1e-2  # of a logistic fit, which ends there if the scores say nothing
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


def fit_which(scores: Floats, codes: Integers) -> float:
    """Return the s at which softmax(s scores) fits held-out (samples, tasks) scores best."""
    return float(fit_logits(scores.T[:, np.newaxis], codes, np.array([LEAST_SLOPE]))[0])


def fit_any(scores: Floats, contrasts: Floats, is_task: Bools) -> list[float]:
    """Return the slopes and the offset of a logistic regression.

    Where tasks move the EEG opposite ways, `contrast` tells them from rest; no linear score does.
    """
    columns, lows = (
        np.stack([scores, contrasts, np.ones(len(scores))]),
        np.array([LEAST_SLOPE, 0, -np.inf]),
    )
    return list(
        fit_logits(np.stack([0 * columns, columns]), is_task.astype(np.intp), lows).tolist()
    )


def contrast(which: Floats) -> Floats:
    """Return how far one task stands out, from (samples, tasks) log odds: their log mean exp."""
    tasks = np.ascontiguousarray(which.T)
    top = tasks.max(axis=0)
    return np.log(np.exp(tasks - top).mean(axis=0)) + top - tasks.mean(axis=0)


def task_odds(proba: Floats, rest: int) -> tuple[Floats, Floats]:
    """Return the log odds of any task, and each task's log probability less their mean."""
    proba = np.maximum(proba, 1e-30)
    tasks = np.delete(proba, rest, axis=1)
    logs = np.log(tasks)
    return np.log(tasks.sum(axis=1) / proba[:, rest]), logs - logs.mean(axis=1, keepdims=True)


def baseline_settings(
    proba: Floats, by_run: Floats | None, codes: Integers, rest: int, contrast_weight: float
) -> dict[str, Any]:
    """Recalibrate held-out log odds for the stage "rest_baseline".

    Those of which task count as far as they carry to another run, where `by_run` tells that.
    """
    any_task, which = task_odds(proba, rest)
    tasks, resting = codes != rest, codes == rest
    linear = any_task - contrast_weight * contrast(which)
    carried = which if by_run is None else task_odds(by_run, rest)[1]
    # How common a task was in the calibration is no evidence, and must not add up as if it were.
    centre = np.mean([which[codes == c].mean(axis=0) for c in np.unique(codes[tasks])], axis=0)
    gain = fit_which(carried[tasks] - centre, codes[tasks] - (codes[tasks] > rest))
    which = gain * (which - centre)
    slope, weight, offset = fit_any(linear, contrast(which), tasks)
    odds = slope * linear + weight * contrast(which) + offset
    (low, least), (high, most) = ((odds[k].mean(), expit(odds[k]).mean()) for k in (resting, tasks))
    rise = max(high - low, 0) / max(most - least, 0.05)
    return {
        "rest": rest,
        "gains": np.array([slope, gain]),
        "contrasts": np.array([-slope * contrast_weight, weight]),
        "offsets": np.insert(-gain * centre, rest, offset),
        "expected": np.array([low - rise * least, rise]),
        "resting": np.insert(which[resting].mean(axis=0), rest, 0),
    }
