"""The default calibration: ridge regression in a tangent space gives a score for each class."""

import warnings
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._names import REST
from bcimi.decoders.calibration import Calibration, NoControlWarning
from bcimi.decoders.self_paced.recipe import Mapped, thinned
from bcimi.decoders.self_paced.tangent_space import TangentSpace
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import affine
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import LEAST_SLOPE, Logistic
from bcimi.learning.ridge import kernel_ridge
from bcimi.signal.filter_design import band_sections

BANDS = ((8.0, 14.0), (14.0, 30.0), (8.0, 30.0), (30.0, 45.0))
# What the diagonal and the sensorimotor channels' own tangent space count for, beside the whole.
DIAGONAL_SHARE, CENTRAL_SHARE = 0.3, 0.5
BLOCK = 16.0  # seconds that are left out at a time
MOST_WINDOWS, MOST_VALUES = 3000, 1 << 25  # longer calibrations are thinned evenly


@dataclass(frozen=True)
class PowerChanges:
    """How each task changes log power from rest, in the band where it does so most."""

    patterns: Floats  # (tasks, channels)
    bands: Floats  # (tasks, 2)


def calibrate_tangent(
    calibration: Calibration, bands: Floats, shrinkage: float
) -> tuple[Mapped, PowerChanges]:
    """Fit the scores. The probabilities and the mapping are fitted to held-out ones."""
    sfreq, windows = calibration.recordings[0].sfreq, calibration.windows
    space = TangentSpace.fit(calibration, band_sections(bands, sfreq), max(shrinkage, 1e-6))
    codes = np.concatenate(calibration.codes)
    wanted = thinned(codes, min(MOST_WINDOWS, MOST_VALUES // space.size))
    (x, powers), indices = space.vectors(calibration, wanted), np.flatnonzero(wanted)
    if not (usable := np.isfinite(x.sum(axis=1))).all():
        x, powers, indices = x[usable], powers[usable], indices[usable]
    codes, centre = codes[indices], x.mean(axis=0)
    x -= centre
    gains = _balance(np.einsum("ij,ij->j", x, x) / len(x), space.views, len(bands))
    x *= gains
    overlap, block = windows.length / windows.step, BLOCK * sfreq / windows.step
    duals, held_out = kernel_ridge(x @ x.T + 1, codes, indices, overlap, block)
    weights = gains[:, np.newaxis] * (x.T @ duals)
    to_features = space.stages()
    views = [stage.name for stage in to_features[1:]]
    offsets = duals.sum(axis=0) - centre @ weights
    to_features.append(affine(weights.T, offsets, name="features", inputs=views))

    logistic = Logistic.fit(held_out, codes)
    if logistic.slope <= LEAST_SLOPE:
        warnings.warn(
            "held-out calibration windows show no difference between the classes, so this "
            "decoder's output means nothing; check the events, or record again",
            NoControlWarning,
            stacklevel=5,
        )
    roots = logistic.stage(0.5)  # roots of probabilities are bounded, but saturate slowly
    mapping = MaxMutualInformation(bandwidth="silverman", n_starts=4)
    mapping.fit(apply([roots], held_out), np.take(calibration.classes, codes))
    from_features = [
        logistic.stage().changed(name="proba"),
        roots.changed(name="roots", inputs=["present"]),
        affine(mapping.coef_, mapping.intercept_, name="z"),
    ]
    patterns, best = _patterns(powers, codes, calibration.classes.index(REST))
    mapped = Mapped(to_features, from_features, "roots", mapping, held_out, codes, indices)
    return mapped, PowerChanges(patterns, bands[best])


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
