"""Which of a continuous decoder's held-out windows are scored, and as what class."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST
from bcimi.engine.decoding import Event
from bcimi.evaluation.folds.outputs import FoldResult, HeldOut
from bcimi.evaluation.folds.plan import Plan
from bcimi.evaluation.scores.events import Commands, EventScore
from bcimi.information.auc import auc, roc_curve
from bcimi.information.bounded import information
from bcimi.learning.fitting import TooLittleData
from bcimi.recording.events import UNKNOWN, window_states
from bcimi.recording.selection import find_classes, in_classes

FEW_FALSE = 0.02


@dataclass(frozen=True, eq=False)
class ScoredWindows:
    """A fold's valid windows that lie within one state, in one row, and its commands."""

    fold: FoldResult
    classes: list[str]
    order: list[str]  # of the classes along the control signal
    codes: Integers
    control: Floats
    proba: Floats | None
    trials: Integers  # (windows, 2): the run, and the stretch of one state within it
    rejected: int
    commands: list[Commands]

    @property
    def labels(self) -> Any:
        """Each window's class."""
        return np.take(self.classes, self.codes)

    @property
    def events(self) -> EventScore:
        """Of all its stretches."""
        return sum(
            (score for c in self.commands for score in (*c.by_trial, c.at_rest)), EventScore()
        )

    def trade_off(self, window: float) -> dict[float, EventScore]:
        """The same at other settings, if the decoder can say what they would have given."""
        sweep, found = getattr(self.fold.decoder, "sweep_commands", None), dict[float, EventScore]()
        for out in self.fold.outputs:
            for setting, events in (sweep(out.decoding) if sweep else {}).items():
                own = _commands(out, events, self.classes, window)
                found[setting] = sum(own.by_trial, found.get(setting, EventScore()) + own.at_rest)
        return found

    def auc(self, max_fpr: float = 1.0) -> float:
        """Of the control signal."""
        return auc(self.labels, self.control, order=self.order, max_fpr=max_fpr)

    def auc_from_proba(self) -> float:
        """NaN without probabilities."""
        return np.nan if self.proba is None else auc(self.labels, self.proba, order=self.classes)

    def decided(self) -> Integers | None:
        """Return each window's likeliest class. Without probabilities, a lone task is above 0."""
        if self.proba is not None:
            return self.proba.argmax(axis=1)
        ranks = list(map(self.classes.index, self.order))
        return np.take(ranks, self.control > 0) if len(ranks) == 2 else None

    def bits(self) -> float:
        """Estimate the signal's information, leaving out a whole trial at a time."""
        groups = np.unique(self.trials, axis=0, return_inverse=True)[1].ravel()
        return information(self.codes, self.control, groups=groups)

    def rates(self) -> list[float]:
        """For one task: the TPR at few false positives, and the TPR and FPR of a signal over 0."""
        if len(self.classes) > 2:
            return [np.nan] * 3
        rest, task = self.control[self.labels == REST], self.control[self.labels != REST]
        false, true = roc_curve(rest, task)
        return [true[false <= FEW_FALSE].max(), (task > 0).mean(), (rest > 0).mean()]


def select(plan: Plan, results: dict[str, FoldResult], together: bool) -> dict[str, ScoredWindows]:
    """Label a fold's windows. `together` keeps only those that every decoder can be scored on."""
    kinds = {name: _classes(plan, one.decoder) for name, one in results.items()}
    states = {
        name: [_states(out, kinds[name]) for out in one.outputs] for name, one in results.items()
    }
    scored = {
        name: [
            out.decoding.valid & (own != UNKNOWN)
            for out, own in zip(one.outputs, states[name], strict=True)
        ]
        for name, one in results.items()
    }
    for k in range(len(next(iter(scored.values())))) if together else ():
        ends = {name: one.outputs[k].ends for name, one in results.items()}
        common = reduce(np.intersect1d, (ends[name][own[k]] for name, own in scored.items()))
        for name, own in scored.items():
            own[k] = np.isin(ends[name], common)
    return {
        name: _gathered(plan, one, kinds[name], states[name], scored[name])
        for name, one in results.items()
    }


def _classes(plan: Plan, decoder: Any) -> list[str]:
    labels = (
        find_classes(plan.runs)
        if not hasattr(decoder, "classes_")
        else list(map(str, decoder.classes_))
    )
    if REST not in labels:
        raise ValueError(f"a continuous decoder's classes_ must include {REST!r}, but are {labels}")
    if missing := sorted(
        set(find_classes([in_classes(r, labels) for r in plan.runs])) - set(labels)
    ):
        raise TooLittleData(f"its training data have no {missing[0]!r} trial")
    return labels


def _states(out: HeldOut, classes: list[str]) -> Integers:
    """A stream's first window starts with its first sample, and so shows the windows' length."""
    ends, part = out.ends, in_classes(out.recording, classes)
    if not len(ends):
        return ends
    times = part.data.shape[1]
    return window_states(part.events, part.bad, classes, part.sfreq, times, ends[0], ends - ends[0])


def _gathered(
    plan: Plan, fold: FoldResult, classes: list[str], states: list[Integers], scored: list[Bools]
) -> ScoredWindows:
    outs, mask, codes = (
        [out.decoding for out in fold.outputs],
        np.concatenate(scored),
        np.concatenate(states),
    )
    rejected = int((~np.concatenate([out.valid for out in outs]) & (codes != UNKNOWN)).sum())
    if len(np.unique(codes[mask])) < 2:
        raise TooLittleData(
            f"under 2 classes have a valid window of {plan.window:g} s in its test data "
            f"({rejected} were rejected); try a shorter window, or give the events a duration"
        )
    control = np.concatenate([out.control for out in outs])[mask]
    if control.ndim != 1:
        raise ValueError("a continuous decoder with classes must give one control signal")
    proba = (
        None if outs[0].proba is None else np.concatenate([np.asarray(o.proba) for o in outs])[mask]
    )
    commands = [_commands(out, out.decoding.events, classes, plan.window) for out in fold.outputs]
    trials = np.concatenate(list(map(_trials_of, fold.outputs)))[mask]
    order = _order(fold.decoder, classes, control, proba)
    return ScoredWindows(
        fold, classes, order, codes[mask], control, proba, trials, rejected, commands
    )


def _commands(out: HeldOut, events: Sequence[Event], classes: list[str], window: float) -> Commands:
    part = out.recording
    return Commands(in_classes(part, classes).events, events, part.duration, window / 2, part.bad)


def _order(decoder: Any, classes: list[str], control: Floats, proba: Floats | None) -> list[str]:
    """No test label may choose the direction: the decoder states it, or its output shows it."""
    if hasattr(decoder, "class_order_"):
        return list(map(str, decoder.class_order_))
    if proba is None:
        tasks = [label for label in classes if label != REST]
        return [*tasks[: len(tasks) // 2], REST, *tasks[len(tasks) // 2 :]]
    means = control @ proba / np.maximum(proba.sum(axis=0), 1e-300)
    return [classes[c] for c in np.argsort(means, kind="stable")]


def _trials_of(out: HeldOut) -> Integers:
    """Number the states of the whole run, so that folds agree on which trial is which."""
    edges = np.unique([[t, t + duration] for t, duration, label in out.run.events if label != REST])
    times = out.decoding.times
    number = np.searchsorted(edges, out.stretch.start + times - times[:1].sum() / 2)
    return np.column_stack([np.full_like(number, out.stretch.run), number])
