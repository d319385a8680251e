"""Common spatial patterns from class covariances."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from bcimi._arrays import Floats, Integers, check_count, check_number

# A direction with less than this share of the strongest one's power is rounding noise.
RANK_TOLERANCE = 1e-10
RANK_SAMPLES = 20_000
# Components are scaled to the calibration data, whatever its unit. This keeps log silence finite.
POWER_FLOOR = 1e-20


@dataclass(frozen=True)
class SpatialFilters:
    """One row a component."""

    filters: Floats
    patterns: Floats
    pairs: Integers  # the two classes that the component tells apart
    rank: int


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the variances and axes (columns) of the subspace that the data really span."""
    variances, axes = np.linalg.eigh(covariance)
    real = variances > RANK_TOLERANCE * variances[-1]
    return variances[real], axes[:, real]


def _whitener(covariance: Floats, shrinkage: float) -> Floats:
    """Whiten a shrunk covariance within its span. For full rank, Cholesky's factor is quicker."""
    if not shrinkage:
        root, failed = lapack.dpotrf(covariance)
        whitener = root if failed else lapack.dtrtri(root)[0]
        if not failed and (whitener**2).sum() * covariance.trace() < 1 / RANK_TOLERANCE:
            return whitener
    variances, axes = principal_axes(covariance)
    return axes / np.sqrt((1 - shrinkage) * variances + shrinkage * variances.mean())


def common_spatial_patterns(
    covariances: Floats, n_components: int, shrinkage: float
) -> SpatialFilters:
    """Solve A w = lambda (A + B) w for each pair of classes, in the span of A + B.

    Each class's covariance first moves by `shrinkage` towards a sphere of the same trace.
    Components come from the two ends of the spectrum in turn, and have unit power over the pair
    (Ramoser, Mueller-Gerking and Pfurtscheller 2000).
    """
    check_count(n_components, "n_components")
    check_number(shrinkage, "shrinkage", 0, 1, closed=True)
    filters, patterns, pairs, rank = [], [], [], 0
    for first, second in combinations(range(len(covariances)), 2):
        both = (covariances[first] + covariances[second]) / 2
        if not 0 < np.trace(both) < np.inf:
            raise ValueError(
                "the signal is constant or out of range, so it has no spatial patterns"
            )
        whitener = _whitener(both, shrinkage)
        size = whitener.shape[1]
        one = covariances[first]
        if shrinkage:
            one = (1 - shrinkage) * one + shrinkage * np.trace(one) / size * np.eye(len(both))
        _, rotation = np.linalg.eigh(whitener.T @ one @ whitener)
        ends = [k // 2 if k % 2 else size - 1 - k // 2 for k in range(min(n_components, size))]
        weights = (whitener @ rotation[:, ends]).T
        shown = weights @ both
        peaks = shown[range(len(ends)), np.abs(shown).argmax(axis=1)]
        scale = (np.sqrt((weights * shown).sum(axis=1)) * np.sign(peaks))[:, np.newaxis]
        filters.append(weights / scale)
        patterns.append(shown / scale)
        pairs += [(first, second)] * len(ends)
        rank = max(rank, size)
    return SpatialFilters(np.vstack(filters), np.vstack(patterns), np.array(pairs), rank)


def warn_if_deficient(rank: int, channels: int) -> None:
    """Say that the fit used fewer dimensions than there are channels."""
    if rank < channels:
        warnings.warn(
            f"the {channels} channels have rank {rank} (an average reference, removed components, "
            "a flat or copied channel, or few samples); fitting in that subspace",
            stacklevel=3,
        )


def warn_if_dependent(stretches: Iterable[Floats]) -> None:
    """The same from stretches of raw (channels, times), for a fit that finds no rank itself."""
    products = np.zeros(())
    for count, x in enumerate((x[:, :RANK_SAMPLES] for x in stretches), 1):
        steps = np.diff(x[:, np.isfinite(x).all(axis=0)])
        products = products + steps @ steps.T
        if count.bit_count() == 1 and len(principal_axes(products)[0]) == len(x):
            return
    warn_if_deficient(len(principal_axes(products)[0]), len(products))


def log_power(power: Floats) -> Floats:
    """Return the logarithm of a component's power."""
    return np.log(np.maximum(power, POWER_FLOOR))


def class_log_powers(powers: Floats, codes: Integers) -> Floats:
    """From (segments, bands, channels) to each class's mean logarithm."""
    logs = np.log(powers + 1e-12 * powers.mean() + np.finfo(float).tiny)
    return np.array([logs[codes == c].mean(axis=0) for c in range(codes.max() + 1)])


def power_patterns(powers: Floats, codes: Integers) -> Floats:
    """Return each class's log power less the classes' mean, in the band where they differ most."""
    contrasts = (means := class_log_powers(powers, codes)) - means.mean(axis=0)
    return contrasts[:, np.abs(contrasts).max(axis=(0, 2)).argmax()]


def task_patterns(powers: Floats, codes: Integers, rest: int) -> Floats:
    """Return each task's log power less rest's, in the band where that differs most."""
    changes = np.delete((means := class_log_powers(powers, codes)) - means[rest], rest, axis=0)
    return changes[np.arange(len(changes)), np.abs(changes).max(axis=2).argmax(axis=1)]
