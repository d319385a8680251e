"""Bad channels: those of the calibration, and the stages that notice and predict later ones."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.linalg import orth
from scipy.signal import butter

from bcimi._arrays import Bools, Floats
from bcimi._names import listed
from bcimi.engine.health import BadChannelWarning
from bcimi.engine.stages import Stage
from bcimi.recording.clipping import stuck_samples
from bcimi.signal.filter_bank import FilterBank

FEWEST_CHANNELS, MOST_CHANNELS, LEAST_RATE = 4, 512, 40.0
SPARE = 4  # one channel in so many may be lost
BAND, MAINS = (8.0, 70.0), (50.0, 60.0)  # Hz
PIECE, PATIENCE = 0.25, 7  # seconds, and the pieces for which a fault must last
MOST_STRETCHES, FEWEST_STRETCHES = 100, 4  # of the calibration, each PATIENCE pieces long
SHRINKAGE = 0.01
LOUD, LOUD_MARGIN = 100.0, 3.0  # a residual's power, in the usual's and in the calibration's worst
# In a calibration, beside the median channel. A channel is bad if a quarter of its stretches are.
BAD_SHARE, LOUD_POWER, HUM_POWER, HUM_SHARE = 0.25, 1000.0, 8.0, 0.8
# A channel's highest correlation over so many stretches, and the median channel's.
POOLED, UNRELATED, RELATED = 10, 0.08, 0.5


@dataclass(frozen=True)
class Repair:
    """The stages from "input" to "repaired", if there are channels to spare."""

    bad: Bools  # in the calibration. They are 0 from then on
    stages: list[Stage] = field(default_factory=list)

    @classmethod
    def fit(cls, signals: Sequence[Floats], sfreq: float, ch_names: Sequence[str]) -> Self:
        """Learn how the channels follow each other, from runs or trials of (channels, times)."""
        n, piece = len(ch_names), round(PIECE * sfreq)
        nothing = cls(np.zeros(n, bool))
        if not FEWEST_CHANNELS <= n <= MOST_CHANNELS or sfreq < LEAST_RATE:
            return nothing
        edges, kind = (BAND, "bandpass") if BAND[1] < 0.45 * sfreq else (BAND[0], "highpass")
        sos = butter(2, edges, kind, fs=sfreq, output="sos")[np.newaxis]
        phases = 2 * np.pi * np.outer(np.arange(piece) / sfreq, MAINS)
        tones = orth(np.hstack([np.cos(phases), np.sin(phases)]), 1e-6).T
        y, dead = _stretches(signals, sos, piece, stuck_samples(sfreq))
        if len(y) < FEWEST_STRETCHES:
            return nothing
        products = (whole := y.reshape(len(y), n, -1)) @ whole.swapaxes(1, 2)
        faulty = dead | _outliers(y, products, tones)
        bad = faulty.mean(axis=0) > BAD_SHARE
        sound = np.asarray(~faulty[:, ~bad].any(axis=1))
        if bad.sum() > n / 2 or sound.sum() < FEWEST_STRETCHES:
            return nothing
        if bad.any():
            names = listed([name for name, own in zip(ch_names, bad, strict=True) if own])
            message = f"{names}: flat, missing, humming or noisy in the calibration, and left out"
            if dead[:, bad].all():
                message = f"the {n} channels have rank {(~bad).sum()} at most; {message}"
            warnings.warn(message, BadChannelWarning, stacklevel=5)
        precision, usual = _usual(y, products, sound, ~bad)
        timing = {"repeats": stuck_samples(sfreq), "patience": PATIENCE, "tones": tones}
        lost = {"precision": precision, "absent": np.zeros(n), **timing, **usual}
        spare = {"precision": precision, "most": int((~bad).sum()) // SPARE}
        stages = [
            Stage("filter", name="high-pass", inputs=["input"], sos=sos),
            Stage("lost_channels", name="lost", inputs=["input", "high-pass"], **lost),
            Stage("predict_channels", name="repaired", inputs=["input", "lost"], **spare),
        ]
        return cls(bad, stages)

    def cleared(self, x: Floats) -> Floats:
        """Return (..., channels, times) as the stages pass it on while no channel is lost."""
        return np.where(self.bad[:, np.newaxis], 0.0, x) if self.bad.any() else x

    def before(self, stages: Sequence[Stage]) -> list[Stage]:
        """Return a decoder's stages, reading the repaired signal."""
        if not self.stages:
            return list(stages)
        return self.stages + [stage.reading("input", "repaired") for stage in stages]

    def lacking(self, means: Floats) -> Floats | None:
        """Return the variance that each channel's prediction lacks, (bands, channels).

        `means` are the calibration's covariances, (bands, channels, channels), of unit trace.
        """
        if not self.stages:
            return None
        precision = self.stages[1].parameters["precision"]
        rows = precision / np.where(self.bad, 1, precision.diagonal())[:, np.newaxis]
        return np.einsum("bcj,cj->bc", rows @ means, rows)

    def restoring(self, source: str, means: Floats) -> list[Stage]:
        """Return stages that give a source's covariances that variance."""
        if (variances := self.lacking(means)) is None:
            return []
        return [
            Stage("window_power", name="predicted", inputs=["lost"]),
            Stage(
                "add_variance", name="restored", inputs=[source, "predicted"], variances=variances
            ),
        ]


def _stretches(
    signals: Sequence[Floats], sos: Floats, piece: int, repeats: int
) -> tuple[Floats, Bools]:
    """Return evenly spread stretches, filtered, as (stretches, channels, pieces, samples).

    Also tell which channels are missing or stuck in each. A dropout of all is passed over.
    """
    pieces = min(PATIENCE, max(x.shape[1] for x in signals) // piece - 1)
    length = (pieces + 1) * piece  # the first piece lets the filter settle
    places = [(x, t) for x in signals for t in range(0, x.shape[1] - length + 1, max(length, 1))]
    if pieces < 1:
        return np.empty((0, 0, 0, 0)), np.empty((0, 0), bool)
    chosen, n = places[:: -(-len(places) // MOST_STRETCHES)], len(signals[0])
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


def _outliers(y: Floats, products: Floats, tones: Floats) -> Bools:
    """Tell which channels of each stretch are loud, hum, or share nothing with any other."""
    powers = np.einsum("scc->sc", products)
    level = np.median(powers, axis=1, keepdims=True)
    hums = powers > HUM_POWER * level
    hums[hums] = np.square(y[hums] @ tones.T).sum(axis=(1, 2)) > HUM_SHARE * powers[hums]
    gains = 1 / np.sqrt(np.where(powers > 0, powers, np.inf))
    correlations = products * gains[:, :, np.newaxis] * gains[:, np.newaxis] - np.eye(y.shape[1])
    groups = np.array_split(correlations, max(1, len(y) // POOLED))  # which steadies them
    highest = np.vstack([np.tile(np.abs(g.mean(axis=0)).max(axis=1), (len(g), 1)) for g in groups])
    alone = (highest < UNRELATED) & (np.median(highest, axis=1, keepdims=True) > RELATED)
    return hums | alone | (powers > LOUD_POWER * level)


def _powers(y: Floats) -> Floats:
    return np.einsum("scpt,scpt->scp", y, y) / y.shape[3]


def _usual(
    y: Floats, products: Floats, sound: Bools, good: Bools
) -> tuple[Floats, dict[str, Floats]]:
    """Return the precision matrix, and what is usual for each channel and its residual."""
    own, n = np.ix_(good, good), len(good)
    if not sound.all():
        y, products = y[sound], products[sound]
    traces = np.einsum("scc->sc", products)[:, good].sum(axis=1)
    weights = np.minimum(1, 2 * np.median(traces) / traces)  # so that no artifact dominates
    covariance = np.tensordot(weights, products, 1)[own] / (len(y) * y[0, 0].size)
    precision = np.zeros((n, n))
    precision[own] = np.linalg.inv(covariance + SHRINKAGE * np.diag(covariance.diagonal()))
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
        "limits": np.maximum(LOUD, LOUD_MARGIN * worst),
    }
