"""Leaving one subject out: the others' runs train, and the subject's own test."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats
from bcimi._names import channel_key
from bcimi.engine.resampling import same_rate
from bcimi.evaluation.folds.adapters import inner
from bcimi.evaluation.folds.leaks import refuse_shared_samples
from bcimi.learning.fitting import TooLittleData
from bcimi.parts.prior_effects import chosen_prior
from bcimi.recording.recording import Recording
from bcimi.signal.filter_bank import band_passed

BAND, SHRINKAGE, SIZE = (8.0, 30.0), 0.001, 10.0  # Hz; a share of the mean power; microvolts
UNLABELLED, MARGIN = 30.0, 2.0  # seconds: the test's first, and before a trial that is scored


def unseen(decoder: Any, subject: str) -> Any:
    """Return a copy whose prior has not seen the subject.

    A prior tells its subjects by the calibration's covariances, and here those are of others.
    """
    own = inner(decoder := clone(decoder, safe=False))
    if isinstance(choice := getattr(own, "prior", None), str) and choice == "auto":
        own.prior = None
    elif hasattr(own, "stream") and (prior := chosen_prior(choice)) and subject in prior.subjects:
        own.prior = prior.without(subject)
    return decoder


def pooled(
    own: list[Recording], others: dict[str, list[Recording]], recentre: bool
) -> tuple[list[Recording], list[Recording], list[Recording]]:
    """Return the runs to train on, those to test on, and the latter before any recentring.

    A training subject is recentred by all their signal. The test subject is by their first seconds,
    which are then not scored.
    """
    kept = {}
    for name, runs in others.items():
        if all(same_rate(run.sfreq, own[0].sfreq) for run in runs):
            kept[name] = runs
        else:
            warnings.warn(f"{name} has another sampling rate, and was not trained on", stacklevel=2)
    if not kept:
        raise TooLittleData("protocol='subjects' needs another subject at the same sampling rate")
    every = [run for runs in (own, *kept.values()) for run in runs]
    keys = set.intersection(*(set(map(channel_key, run.ch_names)) for run in every))
    if not (names := [name for name in own[0].ch_names if channel_key(name) in keys]):
        raise ValueError("the subjects have no channel in common")
    own, people = _picked(own, names), [_picked(runs, names) for runs in kept.values()]
    if not recentre:
        return [run for runs in people for run in runs], own, own
    refuse_shared_samples(every)  # which whitening would hide
    if own[0].duration < UNLABELLED + MARGIN:
        raise TooLittleData(f"recentring needs a first run of over {UNLABELLED + MARGIN:g} s")
    first, rest = own[0].crop(0, UNLABELLED), [_after_the_start(own[0]), *own[1:]]
    train = [run for runs in people for run in _whitened(runs, runs)]
    return train, _whitened(rest, [first]), rest


def _picked(runs: list[Recording], names: list[str]) -> list[Recording]:
    return [run.pick(names) for run in runs]


def _after_the_start(run: Recording) -> Recording:
    cut = run.crop(UNLABELLED)
    early = [(onset, duration) for onset, duration, _ in cut.events if onset < MARGIN]
    return cut._with(events=cut.events[len(early) :], bad=sorted([*cut.bad, *early]))


def _whitened(runs: Sequence[Recording], by: Sequence[Recording]) -> list[Recording]:
    """Euclidean alignment (He and Wu 2020), with each second's covariance at the median power."""
    covariances = np.concatenate(list(map(_covariances, by)))
    powers = np.trace(covariances, axis1=1, axis2=2)
    if not (usable := np.isfinite(powers) & (powers > 0)).any():
        raise TooLittleData(f"{by[0].name} has no signal to recentre by")
    weights = np.minimum(np.median(powers[usable]) / powers[usable], 1)
    values, vectors = np.linalg.eigh(np.tensordot(weights, covariances[usable], 1) / usable.sum())
    whitener = SIZE * vectors / np.sqrt(values + SHRINKAGE * values.mean()) @ vectors.T
    return [run._with(data=whitener @ run.data) for run in runs]


def _covariances(run: Recording) -> Floats:
    n, length = len(run.data), round(run.sfreq)
    seconds = run.data[:, : run.data.shape[1] // length * length].reshape(n, -1, length)
    seconds = seconds.swapaxes(0, 1)[np.isfinite(seconds).all(axis=(0, 2))]
    if not len(seconds):
        return np.empty((0, n, n))
    x = band_passed(np.ascontiguousarray(seconds), run.sfreq, np.array(BAND))
    return np.asarray(x @ x.swapaxes(1, 2) / length)
