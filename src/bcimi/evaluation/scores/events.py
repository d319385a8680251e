"""Commands, scored one by one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Floats, check_number
from bcimi._names import REST
from bcimi.engine.decoding import Event
from bcimi.recording.events import as_events


@dataclass(frozen=True)
class EventScore:
    """Counts of commands. Scores of several recordings can be added with `+`.

    Attributes
    ----------
    trials : int
    hits, wrong : int
        The trials whose first command names their class, and those whose first names another.
    false_events : int
        Commands at rest.
    rest_minutes : float
    latencies : tuple of float
        From each hit's onset, in seconds.
    right_commands, wrong_commands : int
        Every command within a trial, by whether it names the trial's class.
    """

    trials: int = 0
    hits: int = 0
    wrong: int = 0
    false_events: int = 0
    rest_minutes: float = 0.0
    latencies: tuple[float, ...] = ()
    right_commands: int = 0
    wrong_commands: int = 0

    @property
    def commands(self) -> int:
        """All of them: right, wrong and false."""
        return self.right_commands + self.wrong_commands + self.false_events

    @property
    def caught(self) -> float:
        """The share of the trials that are hits; NaN without trials."""
        return self.hits / self.trials if self.trials else np.nan

    @property
    def useful(self) -> float:
        """The share of all commands that are a trial's first and right; NaN without commands."""
        return self.hits / self.commands if self.commands else np.nan

    @property
    def false_per_minute(self) -> float:
        """False events a minute of rest; NaN without rest."""
        return self.false_events / self.rest_minutes if self.rest_minutes else np.nan

    @property
    def latency(self) -> float:
        """The median, in seconds; NaN without hits."""
        return float(np.median(self.latencies)) if self.latencies else np.nan

    def __add__(self, other: EventScore) -> EventScore:
        return EventScore(**{name: own + vars(other)[name] for name, own in vars(self).items()})


def score_events(
    truth: Iterable[Sequence[Any]],
    detected: Iterable[Sequence[Any]],
    duration: float,
    *,
    grace: float = 1.0,
    ignore: Iterable[Sequence[float]] = (),
) -> EventScore:
    """Score a decoder's commands against the true events of a recording.

    Parameters
    ----------
    truth, detected : iterable of (onset, duration, label)
        In seconds.
    duration : float
        Of the recording, in seconds.
    grace : float, default=1.0
        A trial owns the commands from its onset until so many seconds after its end, since a window
        lags. All other time is rest.
    ignore : iterable of (onset, duration), default=()
        Stretches that count for nothing. A trial that they touch is not counted, nor is one that
        the recording's ends cut.

    Returns
    -------
    EventScore
        With `trials`, `hits`, `wrong`, `false_events`, `rest_minutes`, `latencies`,
        `right_commands` and `wrong_commands`, and from those `commands`, `caught`, `useful`,
        `false_per_minute` and `latency`.

    Examples
    --------
    >>> from bcimi.metrics import score_events
    >>> found = score_events([(10, 6, "left")], [(12, 0, "left"), (15, 0, "right")], 60)
    >>> found.hits, found.wrong_commands, found.useful
    (1, 1, 0.5)
    """
    commands = Commands(truth, detected, duration, grace, ignore)
    return sum(commands.by_trial, commands.at_rest)


class Commands:
    """One recording's commands, sorted into the trials that count and the rest."""

    def __init__(
        self,
        truth: Iterable[Sequence[Any]],
        detected: Iterable[Sequence[Any]],
        duration: float,
        grace: float,
        ignore: Iterable[Sequence[float]],
    ) -> None:
        self._duration = check_number(duration, "duration")
        check_number(grace, "grace", closed=True)
        tasks = [event for event in as_events(truth) if event.label != REST]
        skipped = [(onset, onset + length) for onset, length in ignore]
        spans = [(task.onset, task.onset + task.duration + grace) for task in tasks]
        detections = as_events(detected)
        self._times = times = np.array([event.onset for event in detections])
        self._labels = np.array([event.label for event in detections], str)

        self.trials: list[Event] = []  # each lasts as long as it owns commands
        for k, (task, (start, stop)) in enumerate(zip(tasks, spans, strict=True)):
            end = start + task.duration
            if start < 0 or end > duration + 1e-6 or any(a < end and start < b for a, b in skipped):
                continue
            if k + 1 < len(tasks):
                stop = min(stop, max(end, tasks[k + 1].onset))
            self.trials.append(Event(start, stop - start, task.label))
        self.by_trial = list(map(self._score, self.trials))

        false_events, rest, reached = 0, 0.0, 0.0
        for start, stop in [*sorted(spans + skipped), (duration, duration)]:
            if (start := min(start, duration)) > reached:
                rest += start - reached
                false_events += int(((times > reached) & (times <= start)).sum())
            reached = max(reached, stop)
        self.at_rest = EventScore(false_events=false_events, rest_minutes=rest / 60)

    def _score(self, trial: Event) -> EventScore:
        own = (self._times > trial.onset) & (self._times <= trial.onset + trial.duration + 1e-9)
        right = self._labels[own] == trial.label
        hit = bool(right[:1].any())
        return EventScore(
            trials=1,
            hits=int(hit),
            wrong=int(own.any() and not hit),
            latencies=tuple((self._times[own][: int(hit)] - trial.onset).tolist()),
            right_commands=int(right.sum()),
            wrong_commands=int((~right).sum()),
        )

    def hits_by_chance(self, earliest: float, draws: int, rng: np.random.Generator) -> Floats:
        """Return the hits of the same commands at random times from `earliest` on, in random order.

        They keep their least spacing, since a refractory time spreads commands over more trials.
        """
        hits, count, room = np.zeros(draws), len(self._times), max(self._duration - earliest, 0)
        if not count:
            return hits
        spacing = min(np.diff(self._times).min(initial=np.inf), room / count)
        free = np.sort(rng.uniform(0, room - spacing * (count - 1), (draws, count)))
        times = earliest + free + spacing * np.arange(count)
        labels, rows = rng.permuted(np.tile(self._labels, (draws, 1)), axis=1), np.arange(draws)
        for onset, length, label in self.trials:
            first = (times > onset).argmax(axis=1)
            at = times[rows, first]
            hits += (at > onset) & (at <= onset + length) & (labels[rows, first] == label)
        return hits
