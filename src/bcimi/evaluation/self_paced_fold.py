"""One fold of a self-paced evaluation: calibrate, decode what was held out, and score it."""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from bcimi._arrays import Floats, Integers
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.self_paced import SelfPacedDecoder
from bcimi.evaluation.auc import auc
from bcimi.evaluation.baselines import fit_baselines
from bcimi.evaluation.event_scores import EventScore, score_events
from bcimi.evaluation.folds import Fold, Stretch
from bcimi.information.bounded import information
from bcimi.learning.spatial import log_power
from bcimi.recording.events import REST, UNKNOWN, Event
from bcimi.recording.recording import Recording

OURS = "mutual information"
LOW_FPR = 0.1


@dataclass(frozen=True)
class HeldOut:
    """A stretch that was decoded, with its true events."""

    stretch: Stretch
    name: str
    events: tuple[Event, ...]
    decoding: Decoding


@dataclass(frozen=True)
class Signal:
    """One method's output on the scored windows, and the order of the classes in training."""

    control: Floats
    order: list[str]
    training_means: Floats


@dataclass(frozen=True)
class FoldResult:
    """The scored windows are the valid ones that lie in one state."""

    name: str
    decoder: SelfPacedDecoder
    held_out: list[HeldOut]
    codes: Integers
    trials: Integers  # (windows, 2): the run, and the stretch of one state within it
    signals: dict[str, Signal]
    proba: Floats
    rejected: int
    events: EventScore

    def auc(self, method: str = OURS, max_fpr: float = 1.0) -> float:
        """Score a method, in the direction that its training data gave."""
        signal = self.signals[method]
        labels = self.decoder.classes_[self.codes]
        return auc(labels, signal.control, order=signal.order, max_fpr=max_fpr)

    def bits(self, method: str = OURS) -> float:
        """Estimate a method's information, leaving out a whole trial at a time."""
        groups = np.unique(self.trials, axis=0, return_inverse=True)[1].ravel()
        return information(self.codes, self.signals[method].control, groups=groups)


def run_fold(
    template: SelfPacedDecoder, runs: list[Recording], fold: Fold, classes: list[str]
) -> FoldResult:
    """Raise TooLittleData if training lacks a class, or the test has fewer than two."""
    decoder: SelfPacedDecoder = clone(template).fit([part.of(runs) for part in fold.train])
    if missing := sorted(set(classes) - set(decoder.classes_)):
        raise TooLittleData(f"its training data have no {missing[0]!r} trial")

    held_out, codes, trials, features, control, proba = [], [], [], [], [], []
    rejected, events = 0, EventScore()
    for stretch in fold.test:
        part = stretch.of(runs).pick(decoder.ch_names_)
        decoding, states = decoder.decode(part), decoder.windows_.states(part, classes)
        assert decoding.proba is not None
        scored = decoding.valid & (states != UNKNOWN)
        power, _ = decoder.features_.stream(decoder.windows_).process(part.data)
        held_out.append(HeldOut(stretch, part.name, part.events, decoding))
        codes.append(states[scored])
        trials.append(_trials_of(runs, stretch, decoding.times[scored] - decoder.window / 2))
        features.append(log_power(power[scored]))
        control.append(decoding.control[scored])
        proba.append(decoding.proba[scored])
        rejected += int((~decoding.valid & (states != UNKNOWN)).sum())
        events += score_events(
            part.events, decoding.events, part.duration, grace=decoder.window / 2, ignore=part.bad
        )
    if len(np.unique(np.concatenate(codes))) < 2:
        raise TooLittleData(f"its test data have under 2 classes ({rejected} windows rejected)")

    table, training_codes = decoder.training_

    def signal(in_training: Floats, in_test: Floats) -> Signal:
        means = np.bincount(training_codes, in_training) / np.bincount(training_codes)
        return Signal(in_test, [classes[c] for c in np.argsort(means)], means)

    z = decoder.mapping_.transform(table)[:, 0]
    signals = {OURS: signal((z - decoder.origin_) * decoder.gain_, np.concatenate(control))}
    for name, predict in fit_baselines(table, training_codes, classes).items():
        signals[name] = signal(predict(table), predict(np.concatenate(features)))
    return FoldResult(
        fold.name,
        decoder,
        held_out,
        np.concatenate(codes),
        np.concatenate(trials),
        signals,
        np.concatenate(proba),
        rejected,
        events,
    )


def _trials_of(runs: list[Recording], stretch: Stretch, middles: Floats) -> Integers:
    """Number the states of the whole run, so that folds agree on which trial is which."""
    tasks = [event for event in runs[stretch.run].events if event.label != REST]
    edges = np.unique([[task.onset, task.onset + task.duration] for task in tasks])
    number = np.searchsorted(edges, stretch.start + middles)
    return np.column_stack([np.full_like(number, stretch.run), number])
