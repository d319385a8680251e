"""The order of a training: a rest, runs of cues with breaks between them, and an uncued stretch."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bcimi._arrays import check_count, check_number
from bcimi.decoders.starter import SHORTEST
from bcimi.live.cues import Cues, Task
from bcimi.live.feedback import GRACE
from bcimi.live.sources import now
from bcimi.recording.recording import Recording

BREAK = 15.0  # seconds
SHORTEST_UNCUED = 20.0  # seconds of valid windows, from which a threshold is set
SKIPPED = "BAD_skipped"
Mark = Callable[[str, float, str], None]


@dataclass(frozen=True)
class Plan:
    """As the parameters of `train`."""

    task: Task
    runs: int
    baseline: float
    uncued: float

    def __post_init__(self) -> None:
        check_count(self.runs, "runs", high=1000)
        check_number(self.baseline, "the first rest", SHORTEST, 3600, closed=True)
        check_number(self.uncued, "the uncued stretch", 0, 3600, closed=True)


class Course(Cues):
    """`stage` goes from "baseline" through "run" and "break" by turns to "uncued".

    `begins` gets each stage as it begins. While `held`, no cue comes and no break ends. `run`
    counts from 1, and `finished` are the labels of its trials that need not come again.
    """

    marked_until = math.inf  # as in `Script`

    def __init__(
        self,
        plan: Plan,
        mark: Mark,
        begins: Callable[[str], None],
        run: int,
        finished: Sequence[str],
    ) -> None:
        super().__init__(plan.task, mark)
        self.plan, self._begins, self.run, self.stage = plan, begins, run, "setup"
        self.resumed, self.held = run > 1 or bool(finished), False
        self._left, self.resumes = 0.0, math.inf  # the seconds of a long rest, and a break's end
        for label in finished:
            if label in self._coming:
                self._coming.remove(label)

    def start(self, moment: float) -> None:
        """Begin, go on after a pause, or end a break."""
        if self.running or self.phase == "done":
            return
        if self.stage == "setup":
            self._left = self.plan.baseline + 1  # the page and the amplifier keep other clocks
            self._enter("run" if self.resumed else "baseline")
        elif self.stage == "break" and self.held:
            self.resumes = moment
            return
        elif self.stage == "break" and self.run < self.plan.runs:
            self.run, self._coming = self.run + 1, self._order()
            self.total = len(self._coming)
            self._enter("run")
        elif self.stage == "break":
            self._left = self.plan.uncued
            self._enter("uncued")
        self.resumes = math.inf
        self._ask("rest", moment)

    def pause(self, reason: str, moment: float) -> None:
        """A long rest goes on where it was. A break then lasts until the next start."""
        if self.running and self._due < math.inf:
            self._left = max(self._due - moment, 0.0)
        if self.resumes < math.inf:
            self.resumes, self.reason = math.inf, reason
        super().pause(reason, moment)

    def stop(self) -> None:
        """The training ends here."""
        self.pause("", now())

    def skip(self, moment: float, whole_run: bool) -> None:
        """Leave out the trial that is on or comes next, a break, or the uncued stretch."""
        if self.stage == "break":
            self.start(moment)
        elif self.stage == "uncued" and self.phase != "done":
            self._end("done", moment, "")
        elif self.stage == "run" and self.running and self._coming:
            del self._coming[: None if whole_run else 1]
            if self.label or self._open:
                self._mark("", moment, SKIPPED * bool(self._open))
                self._open = ""
                self._ask("rest", moment)

    def tick(self, moment: float) -> None:
        """Go on, if that is due."""
        if self.stage == "break" and not self.held and self.phase != "done":
            if self.run >= self.plan.runs and not self.plan.uncued:
                self._end("done", moment, "")
            elif moment >= self.resumes:
                self.start(moment)
        super().tick(moment)

    def _length(self) -> float:
        return super()._length() if self.stage == "run" else self._left

    def _advance(self, moment: float) -> None:
        if self.stage == "baseline":
            self._enter("run")
            self._ask("rest", moment)
        elif self.stage == "uncued":
            self._end("done", moment, "")
        elif not self._coming:
            self._end("paused", moment, "")
            self.reason, self.resumes = "", moment + BREAK
            self._enter("break")
        elif self.label or not self.held:
            super()._advance(moment)

    def _enter(self, stage: str) -> None:
        self.stage = stage
        self._begins(stage)


class Script:
    """The same stages and marks, at the times that a recording has them. Moments are its seconds.

    A long rest after its last trial is the uncued stretch.
    """

    def __init__(
        self, plan: Plan, run: Recording, mark: Mark, begins: Callable[[str], None]
    ) -> None:
        self.classes, self.run, self.held = list(plan.task.classes or ()), 1, False
        self._mark, self._begins, self.stage = mark, begins, "setup"
        start = max((onset + length for onset, length in run.bad if onset <= 0), default=0.0)
        steps, end = [(start, "baseline", "")], start
        running = start + SHORTEST + 0.1  # the starter needs so much, and waits for a trial's score
        per_run = plan.task.trials * len(self.classes)
        for k, (onset, duration, label) in enumerate(run.events, 1):
            clear = not any(t < onset + duration and onset < t + length for t, length in run.bad)
            if clear and onset >= end - 1e-6:
                steps += [(onset, "", label), (onset + duration, "", "")]
            end = max(end, onset + duration)
            running = max(running, end + GRACE) if onset <= start + SHORTEST + 0.1 else running
            if k % per_run == 0 and len(run.events) - k >= per_run / 2 and end > running:
                steps += [(end + GRACE, "break", ""), (end + GRACE, "run", "")]
        steps.append((running, "run", ""))
        pauses = [t + length for t, length in run.bad if end <= t < run.duration - length - 1]
        resting = max(pauses, default=end + plan.task.rest[0])
        if plan.uncued and run.duration - resting > 1.5 * SHORTEST_UNCUED and resting > running:
            steps += [(resting, "break", ""), (resting, "uncued", ""), (resting, "", "")]
        self._steps = deque(sorted(steps, key=lambda step: step[0]))

    @property
    def marked_until(self) -> float:
        """Samples come in chunks, and may hold a cue that has not been marked yet."""
        return self._steps[0][0] if self._steps else math.inf

    def step(self, seconds: float) -> bool:
        """Take the next step if it is due, and tell whether it was."""
        if not self._steps or self._steps[0][0] > seconds + 1e-9:
            return False
        time, stage, label = self._steps.popleft()
        if stage:
            self.run += self.stage == "break" and stage == "run"
            self.stage = stage
            self._begins(stage)
        else:
            self._mark(label, time, "")
        return True
