"""The stages that notice lost channels and predict them. Signals and tables are as in `stages`."""

import numpy as np
from numpy.typing import NDArray

from bcimi.reference.checks import Floats

Mask = NDArray[np.bool_]
# What a file of release 0.2.0 means, which states none.
THRESHOLDS = {
    "loud_power": 16.0,
    "hum_error": 8.0,
    "hum_share": 0.7,
    "unrelated_slope": 0.3,
    "unrelated_correlation": 0.5,
    "unrelated_error": 1.5,
    "faint_power": 0.25,
    "related_slope": 0.6,
    "coherent_share": 0.25,
    "max_unexplained": 0.6,
    "feed_share": 0.3,
    "shared_correlation": 0.4,
}


def _regressions(precision: Floats, lost: Mask) -> tuple[Floats, Floats]:
    """Each channel's weights on the others that are in use, and its residual's variance."""
    used, n = precision.diagonal() > 0, len(precision)
    covariance, weights, variances = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    covariance[np.ix_(used, used)] = np.linalg.inv(precision[np.ix_(used, used)])
    for c in np.flatnonzero(used):
        others = used & ~lost & (np.arange(n) != c)
        weights[c, others] = np.linalg.solve(covariance[others][:, others], covariance[others, c])
        variances[c] = covariance[c, c] - weights[c] @ covariance[c]
    return weights, variances


def lost_channels(
    raw: Floats,
    high: Floats,
    *,
    precision: Floats,
    tones: Floats,
    powers: Floats,
    residuals: Floats,
    limits: Floats,
    absent: Floats,
    repeats: int,
    patience: int,
    **thresholds: float,
) -> Floats:
    """1 in a channel once a fault has lasted `patience` pieces, until it has been gone so long."""
    piece, used, present = tones.shape[1], precision.diagonal() > 0, np.abs(high) < 1e100
    stuck = np.zeros(raw.shape, bool)
    for t in range(repeats, raw.shape[1]):
        stuck[:, t] = (raw[:, t - repeats : t] == raw[:, t : t + 1]).all(axis=1)
    out, lost = np.zeros(raw.shape), used & (absent != 0)
    deaths, pieces = [lost] * patience, list[Floats]()
    for own in (slice(t, t + piece) for t in range(0, raw.shape[1], piece)):
        out[:, own], good, before = lost[:, np.newaxis], used & ~lost, lost
        dead = np.asarray((stuck | ~present)[:, own].any(axis=1))
        if own.stop > raw.shape[1] or (good.any() and dead[good].all()):  # a dropout
            continue
        deaths = [*deaths[1:], dead]
        lost = lost | good & np.all(deaths, axis=0)
        if not dead[good].any():
            pieces = [*pieces, np.where(present, high, 0)[:, own]][-patience:]
            if len(pieces) == patience:
                usual = powers, residuals, limits, THRESHOLDS | thresholds
                worst, sound = _verdicts(np.array(pieces), precision, lost, tones, *usual)
                lost = lost | worst if worst.any() else lost & ~(sound & ~np.any(deaths, axis=0))
        pieces = pieces if (lost == before).all() else []
    return out


def _verdicts(
    y: Floats,
    precision: Floats,
    lost: Mask,
    tones: Floats,
    powers: Floats,
    residuals: Floats,
    limits: Floats,
    at: dict[str, float],
) -> tuple[Mask, Mask]:
    """From (pieces, channels, samples): the channel to lose, if any, and those that look sound."""
    good, (weights, variances) = (precision.diagonal() > 0) & ~lost, _regressions(precision, lost)
    p, predictable = weights @ y, residuals * variances < at["max_unexplained"] * powers
    yy, yp, pp, residual = (np.sum(v, axis=2) for v in (y * y, y * p, p * p, (y - p) ** 2))
    ranked = np.sort((yy / powers)[:, good], axis=1)
    level = ranked[:, [good.sum() // 2]] if good.any() else np.zeros((len(y), 1))
    error = residual / (np.maximum(level, y.shape[2]) * residuals * variances)
    power, mean_error = yy / (level * powers), error.mean(axis=0)
    own_hum, residual_hum = (np.sum((v @ tones.T) ** 2, axis=2) for v in (y, y - p))
    hums = (error > at["hum_error"]) & (
        np.minimum(residual_hum, 2 * own_hum) > at["hum_share"] * residual
    )
    loud = ((error > limits) & (power > at["loud_power"])).all(axis=0)
    uncorrelated = yp < at["unrelated_correlation"] * np.sqrt(yy * pp)
    yy, yp, pp = yy.sum(axis=0), yp.sum(axis=0), pp.sum(axis=0)

    tested = good & predictable & ~np.eye(len(good), dtype=bool)  # for each channel, the others
    familiar = 3 * (tested & (yp > at["coherent_share"] * yy)).sum(axis=1) >= np.maximum(
        tested.sum(axis=1), 1
    )
    changed = (mean_error > at["unrelated_error"]) | (power.mean(axis=0) < at["faint_power"])
    unrelated = (
        predictable
        & uncorrelated.all(axis=0)
        & (yp < at["unrelated_slope"] * pp)
        & changed
        & familiar
    )
    feeds = weights**2 * yy > at["feed_share"] * pp[:, np.newaxis]
    unrelated &= ~(feeds & (mean_error > mean_error[:, np.newaxis])).any(axis=1)
    shared = np.abs(np.einsum("pit,pjt->ij", y, y)) > at["shared_correlation"] * np.sqrt(
        np.outer(yy, yy)
    )
    alone = ~(shared & good & ~np.eye(len(good), dtype=bool)).any(axis=1)
    faulty = good & (hums.all(axis=0) | (loud | unrelated) & alone)
    worst = np.argmax(np.where(faulty, mean_error, -np.inf))

    related = ~predictable | (yp >= at["related_slope"] * pp) & (uncorrelated.mean(axis=0) < 0.5)
    sound = related & ~hums.any(axis=0) & (mean_error < limits / 4)
    return faulty & (np.arange(len(good)) == worst), sound


def predict_channels(x: Floats, flags: Floats, *, precision: Floats, most: int) -> Floats:
    """Flagged channels from the others. At a change each keeps its level; a loss costs a sample."""
    n, used = len(x), precision.diagonal() > 0
    out, lost, weights = np.zeros(x.shape), np.zeros(n, bool), np.zeros((n, n))
    offsets, levels, joining = np.zeros(n), np.zeros(n), np.zeros(n, bool)
    for t, (sample, now) in enumerate(zip(x.T, flags.T != 0, strict=True)):
        if (now != lost).any():
            joining, weights = joining | now | lost, _regressions(precision, now)[0]
        predicted = np.where(weights != 0, weights * sample, 0).sum(axis=1)
        y = np.where(now, np.nan if now.sum() > most else predicted, sample)
        y[now & ~lost & (t > 0)], lost = np.nan, now
        known = np.isfinite(y)
        offsets, joining = np.where(joining & known, levels - y, offsets), joining & ~known
        out[used, t], levels = (y + offsets)[used], np.where(known, y + offsets, levels)
    return out


def add_variance(covariances: Floats, shares: Floats, *, variances: Floats) -> Floats:
    """Each band's covariance, with trace x variances x shares added to its diagonal."""
    bands, n = variances.shape
    matrices = covariances.reshape(-1, bands, n, n).copy()
    added = np.einsum("wbii->wb", matrices)[..., np.newaxis] * variances * shares[:, np.newaxis]
    matrices[..., range(n), range(n)] += added
    return matrices.reshape(covariances.shape)
