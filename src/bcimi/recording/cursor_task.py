"""The trials of a cursor task, and what each window or trial should have produced."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._names import REST
from bcimi.recording.events import describe_events, to_samples
from bcimi.recording.recording import Recording
from bcimi.recording.windows import outside_bad_spans

# The targets that events of these names stand for, in a recording without tracks.
DIRECTIONS = {
    "left": (-1, 0),
    "right": (1, 0),
    "top": (0, 1),
    "up": (0, 1),
    "bottom": (0, -1),
    "down": (0, -1),
}


@dataclass(frozen=True)
class Trial:
    """Samples `start` up to `stop`, with the cursor at each of them."""

    start: int
    stop: int
    target: Floats
    cursor: Floats  # (samples, axes)


def task_events(run: Recording) -> list[tuple[float, float, str]]:
    """Return a run's tasks. A cursor's are named for the side that their target lies on."""
    if run.target is None:
        return [event for event in run.events if event.label != REST]
    found = []
    for trial in find_trials(run):
        aim = trial.target - trial.cursor[0]
        axis = int(np.abs(aim).argmax())
        label = (("left", "right"), ("down", "up"))[axis][int(aim[axis] > 0)]
        found.append((trial.start / run.sfreq, (trial.stop - trial.start) / run.sfreq, label))
    return found


def find_trials(run: Recording) -> list[Trial]:
    """A trial is a stretch with one target. Without a cursor track, the cursor stays at 0."""
    if run.target is None:
        return _trials_of_events(run)
    cursor = np.zeros_like(run.target) if run.cursor is None else run.cursor
    shown = np.isfinite((run.target + cursor).sum(axis=0))
    target = np.where(shown, run.target, np.inf)
    edges = [0, *(np.flatnonzero((target[:, 1:] != target[:, :-1]).any(axis=0)) + 1), len(shown)]
    return [
        Trial(a, b, target[:, a], cursor[:, a:b].T)
        for a, b in pairwise(edges)
        if b > a and shown[a]
    ]


def _trials_of_events(run: Recording) -> list[Trial]:
    trials = []
    for onset, duration, label in run.events:
        if direction := DIRECTIONS.get(label.lower()):
            span = to_samples(onset, duration, run.sfreq, run.data.shape[1])
            cursor = np.zeros((span.stop - span.start, 2))
            trials.append(Trial(span.start, span.stop, np.array(direction, float), cursor))
    if not trials:
        raise ValueError(
            f"{run.name} has no cursor and target tracks, and {describe_events(run.events)}; "
            "give tracks, or name the events left, right, top and bottom"
        )
    return trials


@dataclass(frozen=True)
class Examples:
    """One row a window, or a trial."""

    features: Floats
    trial_of: Integers  # an index into `trials`
    middles: Integers  # each window's middle, in samples from its trial's start
    session_of: Integers
    trials: list[Trial]
    sfreq: float
    rows: Any = None  # of one run's windows: which they are

    @classmethod
    def of(cls, run: Recording, table: Floats, ends: Integers, length: int) -> "Examples":
        """Keep the finite rows whose windows lie within a trial, and outside the bad stretches."""
        trials, starts = find_trials(run), ends - length
        clear = outside_bad_spans(run, ends, length)
        usable, trial_of = clear & np.isfinite(table).all(axis=1), np.full(len(ends), -1)
        for k, trial in enumerate(trials):
            trial_of[starts.searchsorted(trial.start) : ends.searchsorted(trial.stop, "right")] = k
        kept = usable & (trial_of >= 0)
        firsts = np.array([trial.start for trial in trials], np.intp)[trial_of[kept]]
        middles = starts[kept] + length // 2 - firsts
        return cls(
            table[kept],
            trial_of[kept],
            middles,
            0 * middles,
            trials,
            run.sfreq,
            np.flatnonzero(kept),
        )

    @classmethod
    def joined(cls, sessions: Sequence["Examples"]) -> "Examples":
        """Lay sessions end to end."""
        before = np.cumsum([0, *(len(one.trials) for one in sessions)])
        return cls(
            np.concatenate([one.features for one in sessions]),
            np.concatenate([one.trial_of + before[k] for k, one in enumerate(sessions)]),
            np.concatenate([one.middles for one in sessions]),
            np.concatenate([one.session_of + k for k, one in enumerate(sessions)]),
            [trial for one in sessions for trial in one.trials],
            sessions[0].sfreq,
        )

    def folds(self, most: int = 6) -> Integers:
        """Return each example's fold: whole sessions, or in a single one blocks of whole trials."""
        _, group = np.unique(self.session_of, return_inverse=True)
        if not group.any():
            _, trial = np.unique(self.trial_of, return_inverse=True)
            group = trial * 4 // (trial.max() + 1)
        return group % most

    def means(self) -> "Examples":
        """Return one row for each trial that has any."""
        trials, firsts = np.unique(self.trial_of, return_index=True)
        order = np.argsort(self.trial_of, kind="stable")
        rows = np.split(order, np.flatnonzero(np.diff(self.trial_of[order])) + 1)
        means = [self.features[own].mean(axis=0) for own in rows[: len(trials)]]
        table = np.reshape(means, (len(trials), self.features.shape[1]))
        return Examples(
            table, trials, self.middles[firsts], self.session_of[firsts], self.trials, self.sfreq
        )

    def goals(self, axes: str, scale: float | None, delay: float | None = None) -> Floats:
        """Return tanh(offsets / scale) on those axes, or without a scale the offsets."""
        offsets = self.offsets(delay)[:, ["xy".index(axis) for axis in axes]]
        return offsets if scale is None else np.tanh(offsets / scale)

    def offsets(self, delay: float | None) -> Floats:
        """Return the target less the cursor `delay` seconds earlier, or at the trial's start."""
        targets, firsts, cursors = self._tracks
        lagged = 0 if delay is None else np.maximum(self.middles - round(delay * self.sfreq), 0)
        return targets - cursors.take(firsts + lagged, 0)

    @cached_property
    def _tracks(self) -> tuple[Floats, Integers, Floats]:
        """Each row's target, where its trial starts in the cursor's track, and that track."""
        firsts = np.cumsum([0, *(len(trial.cursor) for trial in self.trials)])
        cursors = np.ascontiguousarray(np.concatenate([trial.cursor for trial in self.trials]))
        targets = np.array([trial.target for trial in self.trials])
        return targets[self.trial_of], firsts[self.trial_of], cursors


def streamed_goals(decoder: Any, examples: Examples, axes: str) -> Floats:
    """Return what a decoder should have emitted in each window, by its own delay and scale."""
    if getattr(decoder, "training_", None) == "trials":
        return examples.goals(axes, None)
    return examples.goals(axes, getattr(decoder, "scale_", None), getattr(decoder, "delay_", 0.0))
