"""Which channels are faulty in stretches of EEG, and how the sound ones follow each other."""

from collections.abc import Mapping, Sequence

import numpy as np

from bcimi._arrays import Bools, Floats
from bcimi.signal.filter_bank import FilterBank

MOST_STRETCHES, POOLED = 100, 10  # the second is how many share one estimate of correlation


def stretches(
    signals: Sequence[Floats], sos: Floats, piece: int, patience: int, repeats: int
) -> tuple[Floats, Bools]:
    """Return evenly spread stretches, filtered, as (stretches, channels, pieces, samples).

    Also tell which channels are missing or stuck in each. A dropout of all is passed over.
    """
    pieces = min(patience, max(x.shape[1] for x in signals) // piece - 1)
    length = (pieces + 1) * piece  # the first piece lets the filter settle
    starts = [(x, t) for x in signals for t in range(0, x.shape[1] - length + 1, max(length, 1))]
    if pieces < 1:
        return np.empty((0, 0, 0, 0)), np.empty((0, 0), bool)
    chosen, n = starts[:: -(-len(starts) // MOST_STRETCHES)], len(signals[0])
    y, dead = np.empty((len(chosen), n, pieces * piece)), np.empty((len(chosen), n), bool)
    bank, batch = FilterBank(sos), max(1, (1 << 15) // (n * length))  # which stays in the cache
    for k in range(0, len(chosen), batch):
        raw = np.concatenate([x[:, t : t + length] for x, t in chosen[k : k + batch]])
        raw[lost := _dead(raw, repeats)] = 0
        bank.reset()
        y[k : k + batch] = bank.process(raw).reshape(-1, n, length)[..., piece:]
        dead[k : k + batch] = lost.reshape(-1, n)
    kept = ~dead.all(axis=1)
    return (y if kept.all() else y[kept]).reshape(-1, n, pieces, piece), dead[kept]


def _dead(rows: Floats, repeats: int) -> Bools:
    """Tell which rows are missing a sample, or stand still through one of their runs of samples."""
    end = (rows.shape[1] - 1) // repeats * repeats
    dead = ~((rows.max(axis=1) < 1e100) & (rows.min(axis=1) > -1e100))
    row, run = np.nonzero(rows[:, :end:repeats] == rows[:, repeats : end + 1 : repeats])
    suspects = rows[row[:, np.newaxis], run[:, np.newaxis] * repeats + np.arange(repeats + 1)]
    dead[row[(suspects == suspects[:, :1]).all(axis=1)]] = True
    return dead


def outliers(y: Floats, products: Floats, tones: Floats, at: Mapping[str, float]) -> Bools:
    """Tell which channels of each stretch are loud, hum, or share nothing with any other."""
    powers = np.einsum("scc->sc", products)
    level = np.median(powers, axis=1, keepdims=True)
    hums = powers > at["bad_hum_power"] * level
    hums[hums] = np.square(y[hums] @ tones.T).sum(axis=(1, 2)) > at["bad_hum_share"] * powers[hums]
    gains = 1 / np.sqrt(np.where(powers > 0, powers, np.inf))
    correlations = products * gains[:, :, np.newaxis] * gains[:, np.newaxis] - np.eye(y.shape[1])
    groups = np.array_split(correlations, max(1, len(y) // POOLED))  # which steadies them
    highest = np.vstack([np.tile(np.abs(g.mean(axis=0)).max(axis=1), (len(g), 1)) for g in groups])
    alone = (highest < at["bad_correlation"]) & (
        np.median(highest, axis=1, keepdims=True) > at["usual_correlation"]
    )
    return hums | alone | (powers > at["bad_power"] * level)


def _powers(y: Floats) -> Floats:
    return np.einsum("scpt,scpt->scp", y, y) / y.shape[3]


def usual_levels(
    y: Floats, products: Floats, sound: Bools, good: Bools, at: Mapping[str, float]
) -> tuple[Floats, dict[str, Floats]]:
    """Return the precision matrix, and what is usual for each channel and its residual."""
    own, n = np.ix_(good, good), len(good)
    if not sound.all():
        y, products = y[sound], products[sound]
    traces = np.einsum("scc->sc", products)[:, good].sum(axis=1)
    weights = np.minimum(1, 2 * np.median(traces) / traces)  # so that no artifact dominates
    covariance = np.tensordot(weights, products, 1)[own] / (len(y) * y[0, 0].size)
    precision = np.zeros((n, n))
    precision[own] = np.linalg.inv(covariance + at["shrinkage"] * np.diag(covariance.diagonal()))
    diagonal = np.where(good, precision.diagonal(), 1)
    rows, parts = (
        precision / diagonal[:, np.newaxis],
        np.array_split(y, min(len(y), y.size >> 15) or 1),
    )
    residuals = ((rows @ part.reshape(len(part), n, -1)).reshape(part.shape) for part in parts)
    powers, errors = _powers(y), np.concatenate(list(map(_powers, residuals)))
    power, error = (np.where(good, np.median(v, axis=(0, 2)), 1) for v in (powers, errors))
    scale = np.median((powers / power[:, np.newaxis])[:, good], axis=1, keepdims=True)
    worst = (errors / np.maximum(scale, 1)).min(axis=2).max(axis=0) / error
    return precision, {
        "powers": power,
        "residuals": error * diagonal,
        "limits": np.maximum(at["loud_error"], at["loud_margin"] * worst),
    }


def non_flat_channels(signals: Sequence[Floats]) -> Bools:
    """Tell which channels vary in every run. The others may sit still without being stuck."""

    def varies(x: Floats) -> Bools:
        lowest = np.fmin.reduce(x, axis=1, initial=np.inf)
        return lowest < np.fmax.reduce(x, axis=1, initial=-np.inf)

    non_flat = np.ones(len(signals[0]), bool)
    for x in signals:
        if not varies(x[:, :256]).all() and (found := varies(x)).any():  # the start mostly tells
            non_flat &= found
    return non_flat


def varying(trials: Floats) -> Bools:
    """Tell which channels of each trial are not flat."""
    found = (trials[..., :8] != trials[..., :1]).any(axis=2)  # the start nearly always settles it
    found[~found] = np.ptp(trials[~found], axis=1) > 0
    if not found.any():
        raise ValueError(
            "the signal is constant in every trial; check the amplifier and the export"
        )
    return np.asarray(found)
