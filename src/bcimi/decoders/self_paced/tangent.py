"""The default calibration: ridge regression in a tangent space, of any task and of which."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._names import REST
from bcimi.decoders.calibration import Calibration, NoControlWarning
from bcimi.decoders.self_paced.commands import HeldOutProba
from bcimi.decoders.self_paced.recipe import Mapped
from bcimi.decoders.self_paced.tangent_space import TangentSpace
from bcimi.decoders.self_paced.update import remember, wanted_windows
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import LEAST_SLOPE, contrast, fit_any, fit_which
from bcimi.learning.ridge import FeatureRidge, KernelRidge
from bcimi.recording.events import UNKNOWN
from bcimi.signal.filter_design import band_sections

BANDS = ((8.0, 14.0), (14.0, 30.0), (8.0, 30.0), (30.0, 45.0))
# What the diagonal and the sensorimotor channels' own tangent space count for, beside the whole.
DIAGONAL_SHARE, CENTRAL_SHARE = 0.3, 0.5
BLOCK = 16.0  # seconds that are left out at a time
# The penalty is this over the channels. Few give few features, whose noise does not average out.
RIDGE, MOST_RIDGE = 128.0, 16.0


@dataclass(frozen=True)
class PowerChanges:
    """How each task changes log power from rest, in the band where it does so most."""

    patterns: Floats  # (tasks, channels)
    bands: Floats  # (tasks, 2)


def calibrate_tangent(
    calibration: Calibration, bands: Floats, shrinkage: float
) -> tuple[Mapped, PowerChanges]:
    """Fit the scores. The probabilities and the mapping are fitted to held-out ones."""
    sfreq = calibration.recordings[0].sfreq
    space = TangentSpace.fit(calibration, band_sections(bands, sfreq), max(shrinkage, 1e-6))
    shares, rest = calibration.shares, calibration.classes.index(REST)
    wanted = wanted_windows(shares, space.size)
    signals, indices = (run.data for run in calibration.recordings), np.flatnonzero(wanted)
    x, powers = space.vectors(signals, calibration.windows, wanted)
    if not np.isfinite(centre := x.mean(axis=0)).all():
        usable = np.isfinite(x.sum(axis=1))
        x, powers, indices = x[usable], powers[usable], indices[usable]
        centre = x.mean(axis=0)
    x -= centre
    gains = _balance(np.einsum("ij,ij->j", x, x) / len(x), space.views, len(bands))
    x *= gains
    products = x @ x.T if len(x) <= x.shape[1] else None
    found, near, far = _regress(calibration, x, products, indices)
    weights = gains * found[:, :-1]
    to_features = space.stages()
    views = [stage.name for stage in to_features[-len(space.views) :]]
    offsets = found[:, -1] - weights @ centre
    to_features.append(affine(weights, offsets, name="features", inputs=views))
    scale = 1 / np.sqrt(_ridge(calibration))
    memories = remember(x, gains, centre, scale, shares[indices], rest, products)
    mapped = map_scores(calibration, indices, near, far)
    whole = np.isin(indices, mapped.window_indices)
    patterns, best = _patterns(powers[whole], mapped.codes, rest)
    mapped = replace(mapped, to_features=to_features, memories=memories)
    return mapped, PowerChanges(patterns, bands[best])


def map_scores(
    calibration: Calibration, indices: Integers, near: Floats, far: Floats | None = None
) -> Mapped:
    """Fit what follows the features, to those windows' scores with each block or run left out."""
    codes = np.concatenate(calibration.codes)[indices]
    whole = codes != UNKNOWN
    table, codes = near[whole], codes[whole]
    stages, weight = _probability_stages(table, codes, calibration.classes.index(REST))
    mapping = MaxMutualInformation(bandwidth="silverman", n_starts=4)
    mapping.fit(apply(stages, table, "present", "roots"), np.take(calibration.classes, codes))
    stages.append(affine(mapping.coef_, mapping.intercept_, name="z"))

    def probabilities(scores: Floats) -> Floats:
        return apply(stages, calibration.in_every_window(scores, indices), "present", "proba")

    held_out = HeldOutProba(
        probabilities(near), None if far is None else probabilities(far), weight
    )
    return Mapped([], stages, "roots", mapping, table, codes, indices[whole], held_out)


def _ridge(calibration: Calibration) -> float:
    return min(RIDGE / len(calibration.non_flat), MOST_RIDGE)


def _regress(
    calibration: Calibration, x: Floats, products: Floats | None, indices: Integers
) -> tuple[Floats, Floats, Floats | None]:
    """Return the weights and offsets, and the scores with each block and with each run left out.

    `products` is x x', unless the windows outnumber the features. There is a score for each
    task, and in rest's place one for any task. Windows that span an onset or an end teach both, by
    their shares: that is where commands are decided.
    """
    windows, rest = calibration.windows, calibration.classes.index(REST)
    shares, run = calibration.shares[indices], calibration.recordings[0]
    resting, ridge = shares[:, rest], _ridge(calibration)
    form, table = (FeatureRidge, x) if products is None else (KernelRidge, products + 1)
    any_task = form(table, np.arange(len(x)), np.c_[resting, 1 - resting], ridge)
    tasks = np.flatnonzero(resting < 0.5)
    which = form(table, tasks, np.delete(shares[tasks], rest, axis=1), ridge)

    def joined(first: Floats, second: Floats) -> Floats:
        return np.insert(second, rest, first @ [-1, 1], axis=1)

    def held_out(groups: Integers, overlap: float) -> Floats:
        return joined(*(model.held_out(groups, indices, overlap) for model in (any_task, which)))

    block = min(BLOCK * run.sfreq / windows.step, (np.ptp(indices) + 1) / 8)
    near = held_out((indices // block).astype(np.intp), windows.length / windows.step)
    far = held_out(calibration.runs[indices], 1) if calibration.can_leave_out_runs() else None
    return joined(any_task.coefficients(x).T, which.coefficients(x).T).T, near, far


def _probability_stages(scores: Floats, codes: Integers, rest: int) -> tuple[list[Stage], float]:
    """P(class) = P(any task) P(that task, given any), each with a slope fitted to held-out scores.

    "roots" is a softmax of a quarter of the same log odds, which is bounded but saturates slowly.
    Also return the weight of the tasks' contrast in the log odds of any.
    """
    n, tasks = scores.shape[1], codes != rest
    others, is_task = np.delete(np.eye(n), rest, axis=0), np.arange(n) != rest
    among = codes[tasks] - (codes[tasks] > rest)
    gain = fit_which(scores[tasks] @ others.T, among) if n > 2 else LEAST_SLOPE
    priors = np.log(np.bincount(among, minlength=n - 1) + 1.0)
    slope, weight, offset = fit_any(
        scores[:, rest], contrast(gain * scores @ others.T + priors), tasks
    )
    if max(slope, gain) <= LEAST_SLOPE:
        warnings.warn(
            "held-out calibration windows show no difference between the classes, so this "
            "decoder's output means nothing; check the events, or record again",
            NoControlWarning,
            stacklevel=7,
        )
    any_task = slope * np.outer(is_task, ~is_task)
    # The contrast is minus the mean of the tasks' log probabilities, less log(n - 1).
    both = np.hstack([any_task, others.T - weight / (n - 1) * is_task[:, np.newaxis]])
    linear = any_task + gain * others.T @ (others - others.mean(axis=0))
    return [
        affine(others, np.zeros(n - 1), inputs=["present"]),
        Stage("softmax", gain=gain, offsets=priors),
        Stage("log", name="which", floor=1e-300),
        affine(both, (offset - weight * np.log(n - 1)) * is_task, inputs=["present", "which"]),
        Stage("softmax", name="proba", gain=1.0, offsets=np.zeros(n)),
        affine(linear, (offset - np.log(n - 1)) * is_task, inputs=["present"]),
        Stage("softmax", name="roots", gain=0.25, offsets=np.zeros(n)),
    ], weight


def _balance(variances: Floats, views: list[Integers], bands: int) -> Floats:
    """Return gains that give each band, and each part of it, its share of a total variance of 1."""
    gains, start = [], 0
    for view, share, extra in zip(views, (1, CENTRAL_SHARE), (DIAGONAL_SHARE, 0), strict=False):
        diagonal = np.eye(len(view))[np.triu_indices(len(view))]
        own = variances[start : start + bands * len(diagonal)].reshape(bands, -1) + 1e-24
        start += own.size
        whole = share * np.outer(1 / (own @ (2 - diagonal)), 2 - diagonal)
        gains.append((whole + extra * np.outer(1 / (own @ diagonal), diagonal)).ravel())
    squares = np.concatenate(gains)
    return np.sqrt(squares / (squares @ variances))


def _patterns(powers: Floats, codes: Integers, rest: int) -> tuple[Floats, Integers]:
    logs = np.log(powers + 1e-12 * powers.mean())
    means = np.array([logs[codes == c].mean(axis=0) for c in range(codes.max() + 1)])
    changes = np.delete(means - means[rest], rest, axis=0)
    best = np.abs(changes).max(axis=2).argmax(axis=1)
    return changes[np.arange(len(best)), best], best
