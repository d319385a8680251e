"""An evaluation's runs and folds, settled before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bcimi._arrays import Bools, as_labels, check_choice, check_count, check_number
from bcimi._names import REST, listed
from bcimi.evaluation.folds.adapters import inner, takes_trials
from bcimi.evaluation.folds.leaks import refuse_shared_samples
from bcimi.evaluation.folds.splits import (
    FOLDS_OF_TRIALS,
    PROTOCOLS,
    Fold,
    Stretch,
    around_events,
    crossing,
    first_trials,
    make_folds,
    split_trials,
)
from bcimi.learning.fitting import TooLittleData
from bcimi.recording.cursor_task import find_trials
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.selection import choose_channels
from bcimi.recording.trials import Trials, cut_trials

Span = tuple[float, float | None]  # as `cut_trials` takes its offset and end
USUAL_WINDOW = 2.0  # seconds, for a decoder that does not state its own


@dataclass(frozen=True)
class Plan:
    """For decoders of trials, `trials` start `cue` seconds before their cues."""

    runs: list[Recording]
    folds: list[Fold]
    protocol: str
    window: float = 0.0  # the longest of the decoders
    trials: Trials | None = None
    cue: float = 0.0
    adapt: bool | frozenset[str] = False  # for all decoders, or the names of those that do
    offset: float = 0.0  # seconds from the real cue to what the decoders take for it

    def adapting(self, adapt: bool | frozenset[str]) -> "Plan":
        """Return a copy in which those decoders adapt, and whose protocol says so."""
        who = "" if isinstance(adapt, bool) else f"{listed(sorted(adapt))} "
        words = f", with {who}adapting" if who else ", adapting"
        return replace(self, adapt=adapt, protocol=self.protocol + words) if adapt else self

    def limited(self, count: int | None) -> "Plan":
        """Return a copy whose folds train on only their first so many trials."""
        if count is None:
            return self
        check_count(count, "n_trials", 2)
        spans = [(k, *task[:2]) for k, run in enumerate(self.runs) for task in _tasks(run)]
        if (trials := self.trials) is not None:
            ends = np.add.outer(trials.starts, [0, trials.X.shape[2]]) / self.runs[0].sfreq
            spans = list(zip(trials.runs.tolist(), *ends.T.tolist(), strict=True))
        folds = [first_trials(fold, spans, count) for fold in self.folds]
        if not (kept := [fold for fold in folds if fold]):
            raise TooLittleData(f"no fold has {count} trials to train on")
        return replace(
            self, folds=kept, protocol=f"{self.protocol}, with {count} trials to train on"
        )

    def adapts(self, name: str) -> bool:
        """Tell whether that decoder does."""
        return self.adapt if isinstance(self.adapt, bool) else name in self.adapt

    def spread(self, decoder: Any) -> float:
        """Return the factor by which a permutation null distribution is too narrow.

        Where two folds each train on the other's test, a fluke that they share counts twice. That
        doubles the variance of a linear classifier's mean score, and adds less for a decoder that
        learns less from the labels, which it states as `fold_coupling`.
        """
        return float(
            np.sqrt(1 + getattr(inner(decoder), "fold_coupling", 1.0) * crossing(self.folds))
        )

    def trials_in(self, stretches: list[Stretch]) -> Bools:
        """Tell which trials lie wholly within the stretches."""
        assert self.trials is not None
        trials, sfreq = self.trials, self.runs[0].sfreq
        inside = np.zeros(len(trials.y), bool)
        for one in stretches:
            first, last = round(one.start * sfreq), round(one.stop * sfreq) - trials.X.shape[2]
            inside |= (trials.runs == one.run) & (trials.starts >= first) & (trials.starts <= last)
        return inside


def make_plan(
    decoders: Sequence[Any],
    runs: list[Recording],
    n_test: int,
    protocol: Any,
    cv: Any,
    span: Span = (0.0, None),
) -> Plan:
    """The last `n_test` runs are only tested on."""
    if hasattr(protocol, "split") and not isinstance(protocol, str):
        protocol, cv = "runs", protocol
    if isinstance(protocol, str) and protocol == "subjects":
        raise ValueError(
            "protocol 'subjects' needs a cohort: use evaluate_cohort, or give a folder"
        )
    check_choice(protocol, "protocol", PROTOCOLS)
    if cv is not None and (n_test or protocol != "runs"):
        raise ValueError("cv chooses the folds by itself; leave out protocol and test")
    if len(set(map(takes_trials, decoders))) > 1:
        raise ValueError(
            "decoders of cued trials and of continuous EEG cannot share folds; to run a classifier "
            "on continuous EEG, wrap it in WindowDecoder"
        )
    refuse_shared_samples(runs)
    if takes_trials(decoders[0]):
        return replace(_for_trials(decoders, runs, n_test, protocol, cv, span), offset=span[0])
    if any(isinstance(getattr(inner(decoder), "channels", None), str) for decoder in decoders):
        # A decoder that takes whatever channels it finds must find the same ones in its test.
        names = choose_channels(runs, "all")
        runs = [run.pick(names) for run in runs]
    windows = (getattr(inner(decoder), "window", USUAL_WINDOW) for decoder in decoders)
    window = max(check_number(seconds, "window") for seconds in windows)
    if cv is None:
        return Plan(runs, *make_folds(runs, n_test, protocol, window), window)
    tasks = list(map(_tasks, runs))
    units = around_events(runs, [[task[:2] for task in own] for own in tasks])
    labels = np.array([task[2] for own in tasks for task in own])
    if not units:
        raise ValueError("cv splits trials, but the recordings have no events")
    return Plan(runs, *split_trials(units, labels, cv, window), window)


def _tasks(run: Recording) -> list[tuple[float, float, str]]:
    if run.target is None:
        return [(t, t + duration, label) for t, duration, label in run.events if label != REST]
    return [(t.start / run.sfreq, t.stop / run.sfreq, str(t.target)) for t in find_trials(run)]


def _for_trials(
    decoders: Sequence[Any], runs: list[Recording], n_test: int, protocol: str, cv: Any, span: Span
) -> Plan:
    sfreq = runs[0].sfreq
    for decoder in map(inner, decoders):
        check_rate(runs[0], check_number(getattr(decoder, "sfreq", sfreq), "sfreq"), "the decoder")
    cue = max(check_number(inner(decoder).cue, "cue", closed=True) for decoder in decoders)
    trials = cut_trials(runs, cue, list(map(inner, decoders)), *span)
    as_labels(trials.y, len(trials.y), "the events")
    if cv is None and (len(runs) > 1 or protocol != "runs"):
        return Plan(runs, *make_folds(runs, n_test, protocol, 0.0), trials=trials, cue=cue)
    units = [
        Stretch(run, start / sfreq, (start + trials.X.shape[2]) / sfreq)
        for run, start in zip(trials.runs.tolist(), trials.starts.tolist(), strict=True)
    ]
    folds = split_trials(units, trials.y, FOLDS_OF_TRIALS if cv is None else cv, 0.0)
    return Plan(runs, *folds, trials=trials, cue=cue)
