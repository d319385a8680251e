"""Decoding the stretches that a fold holds out, and what is scored of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.calibration import TooLittleData
from bcimi.engine.decoding import Decoding
from bcimi.evaluation.auc import auc_by_trial
from bcimi.evaluation.chance import Chance, shuffle_test
from bcimi.evaluation.event_scores import EventScore, score_events
from bcimi.evaluation.folds import Stretch
from bcimi.recording.events import REST, UNKNOWN
from bcimi.recording.recording import Recording


@dataclass(frozen=True)
class HeldOut:
    """A stretch, its decoding, and which windows are scored: the valid ones within one state."""

    stretch: Stretch
    recording: Recording
    decoding: Decoding
    scored: Bools


@dataclass(frozen=True)
class Tested:
    """A fold's stretches, and their scored windows in one row."""

    parts: list[HeldOut]
    codes: Integers
    control: Floats
    trials: Integers  # (windows, 2): the run, and the stretch of one state within it
    rejected: int
    events: EventScore


def decode_held_out(
    decoder: Any, runs: list[Recording], stretches: list[Stretch], classes: list[str]
) -> Tested:
    """Raise TooLittleData unless two classes are left to score."""
    parts, codes, trials, rejected, events = [], [], [], 0, EventScore()
    for stretch in stretches:
        part = stretch.of(runs)
        decoding, states = decoder.decode(part), decoder.windows_.states(part, classes)
        scored, lag = decoding.valid & (states != UNKNOWN), decoder.window / 2
        parts.append(HeldOut(stretch, part, decoding, scored))
        codes.append(states[scored])
        trials.append(_trials_of(runs, stretch, decoding.times[scored] - lag))
        rejected += int((~decoding.valid & (states != UNKNOWN)).sum())
        events += score_events(
            part.events, decoding.events, part.duration, grace=lag, ignore=part.bad
        )
    if len(np.unique(np.concatenate(codes))) < 2:
        raise TooLittleData(
            f"under 2 classes have a valid window of {decoder.window:g} s in its test data "
            f"({rejected} were rejected); try a shorter window, or give the events a duration"
        )
    control = np.concatenate([part.decoding.control[part.scored] for part in parts])
    return Tested(parts, np.concatenate(codes), control, np.concatenate(trials), rejected, events)


def _trials_of(runs: list[Recording], stretch: Stretch, middles: Floats) -> Integers:
    """Number the states of the whole run, so that folds agree on which trial is which."""
    tasks = [event for event in runs[stretch.run].events if event.label != REST]
    edges = np.unique([[task.onset, task.onset + task.duration] for task in tasks])
    number = np.searchsorted(edges, stretch.start + middles)
    return np.column_stack([np.full_like(number, stretch.run), number])


def auc_chance(folds: list[Tested], places: list[Integers], *, crossed: bool) -> Chance:
    """Test the folds' mean AUC. `places` gives, for each fold, each class's place in its order."""
    every = np.concatenate([fold.trials for fold in folds])
    trials, trial_of = np.unique(every, axis=0, return_inverse=True)
    labels = np.empty(len(trials), np.intp)
    labels[trial_of.ravel()] = np.concatenate([fold.codes for fold in folds])
    parts = np.split(trial_of.ravel(), np.cumsum([len(fold.codes) for fold in folds])[:-1])

    def mean_auc(labellings: Integers) -> Floats:
        scores = [
            auc_by_trial(fold.control, part, place[labellings])
            for fold, part, place in zip(folds, parts, places, strict=True)
        ]
        return np.ma.masked_invalid(scores).mean(axis=0).filled(np.nan)

    return shuffle_test(mean_auc, labels, trials[:, 0], crossed=crossed)
