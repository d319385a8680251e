"""Detections, scored event by event."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import check_number
from bcimi.recording.events import REST, as_events


@dataclass(frozen=True)
class EventScore:
    """Counts of detections. Scores of several recordings can be added with `+`."""

    trials: int = 0
    hits: int = 0  # trials whose first detection names their class
    wrong: int = 0  # trials whose first detection names another
    false_events: int = 0  # detections at rest
    rest_minutes: float = 0.0
    latencies: tuple[float, ...] = ()  # from each hit's onset, in seconds

    @property
    def false_per_minute(self) -> float:
        """False events a minute of rest; NaN without rest."""
        return self.false_events / self.rest_minutes if self.rest_minutes else np.nan

    @property
    def latency(self) -> float:
        """The median, in seconds; NaN without hits."""
        return float(np.median(self.latencies)) if self.latencies else np.nan

    def __add__(self, other: "EventScore") -> "EventScore":
        return EventScore(**{name: own + vars(other)[name] for name, own in vars(self).items()})


def score_events(
    truth: Iterable[Sequence[Any]],
    detected: Iterable[Sequence[Any]],
    duration: float,
    *,
    grace: float = 1.0,
    ignore: Iterable[Sequence[float]] = (),
) -> EventScore:
    """Score detections against the true events of a recording that lasts `duration` seconds.

    Both hold (onset, duration, label). A trial owns the detections from its onset until `grace`
    seconds after its end, since a window lags. All other time is rest, but for the (onset,
    duration) stretches in `ignore`. A trial that the recording's ends cut, or that `ignore`
    touches, is not counted.
    """
    check_number(duration, "duration")
    check_number(grace, "grace", closed=True)
    tasks = [event for event in as_events(truth) if event.label != REST]
    skipped = [(onset, onset + length) for onset, length in ignore]
    spans = [(task.onset, task.onset + task.duration + grace) for task in tasks]
    detections = as_events(detected)
    times = np.array([event.onset for event in detections])

    trials, wrong, latencies = 0, 0, []
    for k, (task, (start, stop)) in enumerate(zip(tasks, spans, strict=True)):
        end = start + task.duration
        if start < 0 or end > duration + 1e-6 or any(a < end and start < b for a, b in skipped):
            continue
        trials += 1
        if k + 1 < len(tasks):
            stop = min(stop, max(end, tasks[k + 1].onset))
        first = int(np.searchsorted(times, start, side="right"))
        if first < len(times) and times[first] <= stop:
            if detections[first].label == task.label:
                latencies.append(float(times[first] - start))
            else:
                wrong += 1

    false_events, rest, reached = 0, 0.0, 0.0
    for start, stop in [*sorted(spans + skipped), (duration, duration)]:
        if (start := min(start, duration)) > reached:
            rest += start - reached
            false_events += int(((times > reached) & (times <= start)).sum())
        reached = max(reached, stop)
    return EventScore(trials, len(latencies), wrong, false_events, rest / 60, tuple(latencies))
