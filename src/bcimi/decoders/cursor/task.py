"""The trials of a cursor task, and what each window or trial should have produced."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.recording.events import describe_events, to_samples
from bcimi.recording.recording import Recording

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

    def rows(self, chosen: Bools) -> "Examples":
        """Return some of the rows."""
        names = ("features", "trial_of", "middles", "session_of")
        return replace(self, **{name: vars(self)[name][chosen] for name in names})

    def offsets(self, delay: float | None) -> Floats:
        """Return the target less the cursor `delay` seconds earlier, or at the trial's start."""
        firsts = np.cumsum([0, *(len(trial.cursor) for trial in self.trials)])
        lagged = 0 if delay is None else np.maximum(self.middles - round(delay * self.sfreq), 0)
        cursors = np.concatenate([trial.cursor for trial in self.trials])
        targets = np.array([trial.target for trial in self.trials])
        return targets[self.trial_of] - cursors[firsts[self.trial_of] + lagged]
