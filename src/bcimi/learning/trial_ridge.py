"""Ridge regression of trials' features on their classes, with each part weighed by its evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import helmert

from bcimi._arrays import Floats, Integers
from bcimi.learning.prior_weights import PriorTrust
from bcimi.learning.sequential_ridge import RidgeMemory, balancing

MOST_DECOMPOSED = 800  # trials or features


@dataclass(frozen=True)
class TrialPrior:
    """What the regression assumes before it sees a trial. A kernel is a raised cosine in time."""

    # Beside a total variance of 1, for one channel. With more, their noise does its work.
    penalty: float
    penalty_spread: float  # of its logarithm
    band_floor: float  # the relevance of a matrix that shows no more than chance
    time_floor: float  # and of such a kernel
    steadiness: float  # the covariance of any two kernels' weights
    # Last kernels under this share of the best one's evidence are dropped, if that is so clear.
    spent: float
    clear: float


def class_coding(n_classes: int) -> Floats:
    """Return each class's targets, (classes, classes - 1), with a mean of 0 and a variance of 1.

    For two classes they are -1 and 1.
    """
    return -np.sqrt(n_classes) * helmert(n_classes).T


@dataclass(frozen=True)
class TrialRegression:
    """The scores are (x - memory.centre) @ weights, where x holds mixtures of the kernels."""

    mixtures: Floats  # (kernels, mixtures). Kernels that were dropped have rows of 0
    weights: Floats  # (mixtures, entries, outputs)
    memory: RidgeMemory
    held_out: Floats  # each trial's scores with itself left out

    @classmethod
    def fit(
        cls,
        x: Floats,
        codes: Integers,
        sessions: Integers,
        sizes: Sequence[int],
        prior: TrialPrior,
        effects: Floats | None,
        trust: PriorTrust,
    ) -> Self:
        """Take (trials, kernels, entries), which it overwrites.

        The entries are the upper triangles of matrices of those sizes, which are its parts.
        `effects` are each class's expected last entries, at any time. The weights start from them.
        """
        truth = np.eye(codes.max() + 1)[codes]
        weights, targets = balancing(truth), truth @ class_coding(truth.shape[1])
        flat = x.reshape(len(x), -1)
        _remove_sessions(flat, truth, sessions)
        centre = (weights / weights.sum()).astype(x.dtype) @ flat
        flat -= centre
        gains, mixtures = _relevance(x, weights, targets, sizes, prior)
        kept, usual = mixtures.shape[1], prior.penalty / max(sizes)
        start = np.zeros((kept, x.shape[2], targets.shape[1]))
        if effects is not None:
            summed = x[:, :kept, (last := slice(-effects.shape[1], None))].sum(axis=1)
            own = trust.weights(summed, truth, effects, len(x)).T @ class_coding(len(effects))
            start[:, last] = np.multiply.outer(np.linalg.solve(mixtures[:kept], np.ones(kept)), own)
        scores = 0.0 if effects is None else summed @ own
        mixing, scaling, total = mixtures.T.astype(x.dtype), gains.astype(x.dtype), 0.0
        for some in (x[k : k + 16] for k in range(0, len(x), 16)):
            some[:, :kept] = mixed = mixing @ some * scaling
            total += float(np.vdot(mixed, mixed))
        z = flat[:, : kept * len(gains)]
        z *= (scale := math.sqrt(len(z) / total))
        penalty, solution, held_out = _averaged(
            z, codes, weights, targets - scores, usual, prior.penalty_spread
        )
        gains = np.tile(scale * gains, kept)
        origin = (mixtures.T @ centre.reshape(x.shape[1:])).ravel()
        memory = RidgeMemory.of(z, gains, origin, truth, penalty**-0.5)
        found = (gains[:, np.newaxis] * solution).reshape(kept, x.shape[2], -1)
        return cls(mixtures, start + found, memory, scores + held_out)


def _remove_sessions(x: Floats, truth: Floats, sessions: Integers) -> None:
    """Take out each session's shift, less what noise and its mix of classes explain."""
    member = np.eye(sessions.max() + 1)[sessions]
    design = member - truth @ np.linalg.lstsq(truth, member, rcond=None)[0]
    inverse = np.linalg.pinv(design, 1e-6)
    if not (rank := round(np.vdot(inverse.T, design))) or np.abs(design).max() < 1e-9:
        return
    shifts = inverse.astype(x.dtype) @ x
    between = np.vdot(design.T @ design @ shifts, shifts)
    means = truth.T.astype(x.dtype) @ x / truth.sum(axis=0)[:, np.newaxis]
    within = np.einsum("nf,nf->n", x, x).sum(dtype=float) - between
    within -= truth.sum(axis=0) @ np.einsum("cf,cf->c", means, means)
    noise = within / max(len(x) - rank - truth.shape[1], 1) * rank
    shifts *= max(0.0, 1 - noise / between) if between > 0 else 0.0
    shifts -= member.mean(axis=0) @ shifts
    for session, shift in enumerate(shifts):
        x[sessions == session] -= shift


def _relevance(
    x: Floats, weights: Floats, targets: Floats, sizes: Sequence[int], prior: TrialPrior
) -> tuple[Floats, Floats]:
    """Return the entries' gains and the kernels' mixtures, which are the prior's square root.

    A part's evidence is the power of its covariance with the targets, over what chance gives.
    """
    flat, shape = x.reshape(len(x), -1), x.shape[1:]
    weights, targets = weights.astype(x.dtype), targets.astype(x.dtype)
    covariances = ((weights[:, np.newaxis] * targets).T @ flat).astype(float)
    signal = np.square(covariances).mean(axis=0).reshape(shape)
    chance = np.einsum("nf,nf,n->f", flat, flat, weights**2).reshape(shape).astype(float) + 1e-20
    cuts, parts = np.cumsum([n * (n + 1) // 2 for n in sizes])[:-1], []
    sums = (np.split(v.sum(axis=0), cuts) for v in (signal, chance))
    for n, signals, chances in zip(sizes, *sums, strict=True):
        own = _metric(chances, n)
        own /= own @ chances
        parts.append(own * (max(own @ signals - 1, 0) + prior.band_floor))
    squares = np.concatenate(parts)
    evidence = np.maximum(signal @ squares / (chance @ squares) - 1, 0)
    least = prior.spent * evidence.max() * (evidence.max() > prior.clear)
    root = np.eye(len(evidence), kept := int(np.flatnonzero(evidence >= least)[-1]) + 1)
    root[:kept] += (np.sqrt(1 + prior.steadiness * kept) - 1) / kept
    return np.sqrt(squares), np.sqrt(evidence + prior.time_floor)[:, np.newaxis] * root


def _metric(variances: Floats, n: int) -> Floats:
    """Weigh a triangle's entries as in the whole matrix, and less in the rows of noisy channels."""
    rows, columns = np.triu_indices(n)
    twice = 2.0 - (rows == columns)
    noise = np.bincount(rows, twice * variances) + np.bincount(columns, twice * variances)
    noise = np.maximum(noise / noise.mean(), 0.2)
    return twice / (noise[rows] * noise[columns])


def _averaged(
    z: Floats, codes: Integers, weights: Floats, targets: Floats, usual: float, spread: float
) -> tuple[float, Floats, Floats]:
    """Return the penalty, the weights, and each trial's scores with itself left out.

    Many trials of many features are dealt into groups, whose regressions are averaged (Zhang, Duchi
    and Wainwright 2015). So the time grows linearly.
    """
    count = -(-len(z) // MOST_DECOMPOSED) if z.shape[1] > MOST_DECOMPOSED else 1
    order, held_out = np.argsort(codes, kind="stable"), np.empty_like(targets)
    groups: list[Any] = [order[k::count] for k in range(count)] if count > 1 else [slice(None)]
    total, solutions = 0.0, []
    for rows in groups:
        penalty, duals, held_out[rows] = _solve(
            own := z[rows], weights[rows], targets[rows], usual, spread
        )
        solutions.append(duals.T.astype(z.dtype) @ own)
        total += penalty
    if count > 1:
        scores = (z @ np.vstack(solutions).T).reshape(len(z), count, -1)
        for k, rows in enumerate(groups):
            scores[rows, k] = held_out[rows]
        held_out = scores.mean(axis=1, dtype=float)
    return total, np.mean(solutions, axis=0).T, held_out


def _solve(
    z: Floats, weights: Floats, targets: Floats, usual: float, spread: float
) -> tuple[float, Floats, Floats]:
    """Return the penalty that the marginal likelihood favours, the duals, and held-out scores."""
    roots = np.sqrt(weights)[:, np.newaxis]
    t = roots * targets
    penalty, share, u = _spectrum(z, roots, t, usual, spread)
    residuals, leverage = t - u @ (share[:, np.newaxis] * (u.T @ t)), np.square(u) @ share
    # Leaving a trial out also moves the centre and the classes' balance. The first is counted
    # through the leverage, and the mean of the others' targets is taken out for the second.
    own = weights / weights.sum()
    held_out = targets - residuals / roots / (1 - leverage - own)[:, np.newaxis]
    held_out += targets * (own / (1 - own))[:, np.newaxis]
    return penalty, roots * residuals / penalty, held_out


def _spectrum(
    z: Floats, roots: Floats, t: Floats, usual: float, spread: float
) -> tuple[float, Floats, Floats]:
    """Return the penalty, and the eigenvalues and eigenvectors of the hat matrix that it gives."""
    if z.shape[1] < len(z):
        variances, axes = np.linalg.eigh((z.T * roots.T**2) @ z)
        kept = variances > 1e-10 * variances[-1]
        variances, u = variances[kept], roots * z @ (axes[:, kept] / np.sqrt(variances[kept]))
    else:
        variances, u = np.linalg.eigh(roots * (z @ z.T) * roots.T)
        variances = np.maximum(variances, 0)
    logs = np.linspace(-3, 3, 13)
    shrunk = variances / (variances + usual * np.exp(logs)[:, np.newaxis])
    left = np.vdot(t, t) - shrunk @ np.square(u.T @ t).sum(axis=1)
    likelihood = t.shape[1] * (np.log1p(-shrunk).sum(axis=1) - (len(t) - 1) * np.log(left)) / 2
    posterior = np.exp((both := likelihood - (logs / spread) ** 2 / 2) - both.max())
    penalty = float(usual * np.exp(posterior @ logs / posterior.sum()))
    return penalty, variances / (variances + penalty), u
