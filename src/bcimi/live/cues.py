"""The course of a cued task: which cue comes when, and what interrupts it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import check_count, check_number
from bcimi._names import REST
from bcimi.recording.rules.marks import BAD

MOST_CLASSES = 15
LONGEST_DRAWING = 3.0  # seconds, after which a page that has not drawn counts as gone
MARKS = {"paused": "BAD_pause", "done": "BAD_end"}
INTERRUPTED = "BAD_interrupted"


@dataclass(frozen=True)
class Task:
    """Cues in random order, each class equally often, between rests of irregular length.

    Parameters
    ----------
    classes : sequence of str, default=None
        The labels. None is "left" and "right" for `record`, and the model's for `run`.
    trials : int, default=20
        Of each class.
    duration : float, default=4.0
        Seconds that a cue stays.
    rest : (float, float), default=(4.0, 7.0)
        Each rest's length is drawn evenly from this range, in seconds.
    random_state : int or None, default=None
        Seeds the order and the rests.

    Examples
    --------
    >>> from bcimi.live import Task
    >>> Task(["left", "right", "feet"], trials=15).trials
    15
    """

    classes: Sequence[str] | None = None
    trials: int = 20
    duration: float = 4.0
    rest: tuple[float, float] = (4.0, 7.0)
    random_state: int | None = None

    def __post_init__(self) -> None:
        check_count(self.trials, "trials", high=10_000)
        check_number(self.duration, "a cue's duration", 0.25, 3600, closed=True)
        if np.shape(self.rest) != (2,):
            raise ValueError(f"rest must be the shortest and the longest, but is {self.rest!r}")
        shortest = check_number(self.rest[0], "the shortest rest", 0.25, 3600, closed=True)
        check_number(self.rest[1], "the longest rest", shortest, 3600, closed=True)
        if (labels := self.classes) is None:
            return
        if isinstance(labels, str) or not 0 < len(set(labels)) == len(labels) <= MOST_CLASSES:
            raise ValueError(
                f"classes must be 1 to {MOST_CLASSES} different labels, not {labels!r}"
            )
        for label in labels:
            if not label.strip() or not label.isprintable() or label == REST or BAD.match(label):
                raise ValueError(
                    f"{label!r} cannot name a task: it is blank, or means rest or a bad stretch"
                )


class Cues:
    """Phases go from "setup" through "rest" and "task" by turns to "done", or to "paused".

    A rest or a task begins when the page says that it has drawn it. Then `mark` gets its label, the
    moment, and any new name for the mark before.
    """

    def __init__(self, task: Task, mark: Callable[[str, float, str], None]) -> None:
        self.task, self._mark, self._rng = task, mark, np.random.default_rng(task.random_state)
        self.classes = list(task.classes or ())
        self.phase, self.label, self.reason, self.number = "setup", "", "", 0
        self.total = len(self.classes) * task.trials
        self._coming, self._open = self._order(), ""  # `_open` is the cue that is on the screen
        self._asked, self._due = math.inf, math.inf

    @property
    def done(self) -> int:
        """The trials that were completed."""
        return self.total - len(self._coming)

    @property
    def running(self) -> bool:
        """Whether it is at a rest or a task."""
        return self.phase in ("rest", "task")

    def start(self, moment: float) -> None:
        """Begin, go on after a pause, or begin again."""
        if not self.running:
            self._coming = self._order() if self.phase == "done" else self._coming
            self._ask("rest", moment)

    def pause(self, reason: str, moment: float) -> None:
        """A trial that this cuts short comes again, at a random place."""
        if self.running:
            if self._open:
                self._coming.insert(self._rng.integers(len(self._coming)), self._coming.pop(0))
            self._end("paused", moment, INTERRUPTED * bool(self._open))
            self.reason = reason

    def drawn(self, number: int, moment: float) -> None:
        """Take the page's word that it has drawn a phase."""
        if number != self.number or self._asked == math.inf:
            return
        if self._open:
            del self._coming[0]
        self._open, self._asked, self._due = self.label, math.inf, moment + self._length()
        self._mark(self.label, moment, "")

    def tick(self, moment: float) -> None:
        """Go on to the next phase, if that is due."""
        if moment > self._asked + LONGEST_DRAWING:
            self.pause("the page was closed or hidden", self._asked)
        elif moment >= self._due:
            self._advance(moment)

    def _length(self) -> float:
        return self.task.duration if self.label else self._rng.uniform(*self.task.rest)

    def _advance(self, moment: float) -> None:
        if self._coming:
            self._ask("task" if self.phase == "rest" else "rest", moment)
        else:
            self._end("done", moment, "")

    def _ask(self, phase: str, moment: float) -> None:
        self.phase, self.label = phase, self._coming[0] if phase == "task" else ""
        self.number, self._asked, self._due = self.number + 1, moment, math.inf

    def _end(self, phase: str, moment: float, void: str) -> None:
        self._ask(phase, math.inf)
        self._open = ""
        self._mark(MARKS[phase], moment, void)

    def _order(self) -> list[str]:
        """Blocks of two of each keep any stretch of the recording balanced, and runs short."""
        counts = [2] * (self.task.trials // 2) + [1] * (self.task.trials % 2)
        blocks = (self.classes * count for count in counts)
        return [block[k] for block in blocks for k in self._rng.permutation(len(block))]
