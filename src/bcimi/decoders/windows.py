"""A decoder's sliding windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers, check_number, count_windows
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.recording.events import UNKNOWN, sample_states, window_states
from bcimi.recording.recording import Recording

MOST_OVERLAP = 1000  # windows open at once


@dataclass(frozen=True)
class Windows:
    """Window k covers samples k step up to k step + length."""

    length: int
    step: int

    @classmethod
    def from_seconds(cls, window: float, step: float, sfreq: float) -> "Windows":
        """Round to whole samples."""
        check_number(window, "window", 2 / sfreq, 3600, closed=True)
        check_number(step, "step", max(1 / sfreq, window / MOST_OVERLAP), 3600, closed=True)
        return cls(round(window * sfreq), round(step * sfreq))

    def ends(self, start: int, stop: int) -> Integers:
        """Return where the windows end that samples `start` up to `stop` complete."""
        first = count_windows(start, self.length, self.step)
        return np.arange(first * self.step + self.length, stop + 1, self.step)

    def states(self, recording: Recording, classes: Sequence[str]) -> Integers:
        """Label a recording's windows."""
        r = recording
        return window_states(
            r.events, r.bad, classes, r.sfreq, r.data.shape[1], self.length, self.step
        )

    def shares(self, recording: Recording, classes: Sequence[str]) -> Floats:
        """Return the share of each window in each class; NaN if some of it is in none."""
        r, ends = recording, self.ends(0, recording.data.shape[1])
        states = sample_states(r.events, r.bad, classes, r.sfreq, r.data.shape[1])
        starts = np.flatnonzero(np.diff(states, prepend=UNKNOWN - 1))  # of the stretches of a state
        edges, kinds = np.append(starts, len(states)), (UNKNOWN, *range(len(classes)))
        totals = (np.append(0, np.cumsum(np.diff(edges) * (states[starts] == c))) for c in kinds)
        bounds = np.stack([ends - self.length, ends])
        counts = np.column_stack(
            [np.diff(np.interp(bounds, edges, own), axis=0)[0] for own in totals]
        )
        return np.where(counts[:, :1] > 0, np.nan, counts[:, 1:] / self.length)

    def table(self, stages: Sequence[Stage], x: Floats, output: str | None = None) -> Floats:
        """Run stages on (channels, times), and return (windows, features)."""
        return Pipeline(stages, len(x), self.length, self.step, output).process(x)

    def count(self, seconds: float, sfreq: float) -> int:
        """Return the windows that stand for so long, each for one step.

        Round up; but a step is rounded to whole samples, which must not cost another window.
        """
        return min(math.ceil(seconds / (self.step / sfreq) - 0.25), 2**53)
