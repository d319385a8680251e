"""Sliding windows over a recording: their labels, and which of them its bad spans spoil."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcimi._arrays import Bools, Floats, Integers, check_number, count_windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.recording.events import UNKNOWN, sample_states, to_samples, window_states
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

    @staticmethod
    def count(seconds: float, step: float) -> int:
        """Return the windows that stand for so long, each for `step` seconds.

        Round up; but a step is rounded to whole samples, which must not cost another window.
        """
        return min(math.ceil(seconds / step - 0.25), 2**53)


def outside_bad_spans(recording: Recording, ends: Integers, length: int) -> Bools:
    """Tell which windows hold no sample of a bad span, and cross no seam (a span of duration 0).

    Calibration, decoding and evaluation all take this mask. The engine's checks add the faults of
    the signal itself.
    """
    clear = np.ones(len(ends), bool)
    for onset, duration in recording.bad:
        span = to_samples(onset, duration, recording.sfreq, recording.data.shape[1])
        first, last = ends.searchsorted(span.start, "right"), ends.searchsorted(span.stop + length)
        clear[first:last] = False
    return clear


def masked(out: Decoding, recording: Recording) -> Decoding:
    """Return a stream's output for a whole recording, with spoilt windows invalid and silent."""
    if not recording.bad or not len(out.times):
        return out
    ends = np.round(out.times * recording.sfreq).astype(np.intp)
    clear = outside_bad_spans(recording, ends, int(ends[0]))
    void = set(out.times[~clear].tolist())
    events = tuple(event for event in out.events if event.onset not in void)
    return replace(out, valid=out.valid & clear, events=events)


def without_bad_spans(recording: Recording) -> Floats:
    """Return the signal with its bad spans missing, so that no filter carries them further."""
    spans = [span for span in recording.bad if span[1]]
    x = recording.data.copy() if spans else recording.data
    for span in spans:
        x[:, to_samples(*span, recording.sfreq, x.shape[1])] = np.nan
    return x
