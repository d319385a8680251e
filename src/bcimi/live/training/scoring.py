"""A trial's scores, from the windows that the stream emitted while it lasted."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcimi.live.feedback import GRACE
from bcimi.live.training.feed import Feed, Window
from bcimi.live.training.progress import Trial
from bcimi.recording.selection import TASK


@dataclass
class _Cue:
    trial: Trial
    rest: float  # when the rest before it began
    feed: Feed | None
    end: float = math.inf


class Scorer:
    """Takes marks and windows, in the recording's seconds."""

    def __init__(self) -> None:
        self._cues, self._windows, self.rest_began = deque[_Cue](), deque[Window](), 0.0

    @property
    def next_onset(self) -> float:
        """That of the first trial that is not yet scored, or infinity."""
        return self._cues[0].trial.onset if self._cues else math.inf

    @property
    def open_onset(self) -> float:
        """That of the cue that is on, or infinity."""
        on = self._cues and self._cues[-1].end == math.inf
        return self._cues[-1].trial.onset if on else math.inf

    def add(self, windows: Sequence[Window]) -> None:
        """Keep those that a trial may need."""
        self._windows.extend(windows)
        oldest = self._cues[0].rest if self._cues else self.rest_began
        while self._windows and self._windows[0].time < oldest:
            self._windows.popleft()

    def end(self, seconds: float, void: bool) -> None:
        """End the cue that is on, if one is. A void one is forgotten."""
        if self.open_onset < math.inf:
            self._cues[-1].end = self.rest_began = seconds
            if void:
                self._cues.pop()

    def begin(self, trial: Trial, feed: Feed | None) -> None:
        """The feed must stay until the trial is scored."""
        self._cues.append(_Cue(trial, self.rest_began, feed))

    def due(self, seconds: float) -> list[Trial]:
        """Return the trials whose last windows have come by then."""
        found = []
        while self._cues and self._cues[0].end + GRACE <= seconds and self._cues[0].end < math.inf:
            found.append(self._scored(self._cues.popleft()))
        return found

    def _scored(self, cue: _Cue) -> Trial:
        """A trial without a valid window counts as wrong."""
        trial, feed = cue.trial, cue.feed
        wanted = TASK if feed and feed.commands == [TASK] else trial.label
        if not feed or wanted not in feed.commands:
            return trial
        stop = min(cue.end + GRACE, max(self.next_onset, cue.end))
        commands = [w.command for w in self._between(trial.onset, stop) if w.command]
        during = self._between(trial.onset + feed.window / 2, cue.end + feed.window / 2)
        before = self._between(min(cue.rest + feed.window, trial.onset - feed.step), trial.onset)
        task, rest = (
            [sum(w.centred.values()) for w in own] for own in (during, before[-len(during) :])
        )
        totals = {label: sum(w.centred[label] for w in during) for label in feed.commands}
        others = [total for label, total in totals.items() if label != wanted]
        return replace(
            trial,
            learned=feed.learned,
            commands=len(feed.commands),
            direction=totals[wanted] > max(others) if others else None,
            detected=bool(np.sign(np.subtract.outer(task, rest)).sum() > 0),
            caught=commands[:1] == [wanted],
        )

    def _between(self, start: float, stop: float) -> list[Window]:
        return [window for window in self._windows if window.valid and start < window.time <= stop]
