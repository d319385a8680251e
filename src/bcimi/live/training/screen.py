"""A training's two pages: the person's, and the operator's."""

import math
import shlex
from collections.abc import Callable
from typing import Any

from bcimi.live.cues import Task
from bcimi.live.screen import Screen
from bcimi.live.server import PageServer
from bcimi.live.sources import now
from bcimi.live.training.coach import Coach
from bcimi.live.training.course import BREAK, Course, Mark
from bcimi.live.training.monitor import Monitor
from bcimi.live.training.progress import Score, Trial
from bcimi.live.training.report import SCORES, on_uncued, verdict

MONITORED = 0.2  # seconds between the operator's traces


class TrainingScreen(Screen):
    """`course` makes the cues, given what they should call to mark."""

    cues: Course

    def __init__(
        self,
        server: PageServer,
        task: Task,
        mark: Mark,
        course: Callable[[Mark], Course],
        coach: Coach,
    ) -> None:
        super().__init__(server, task, mark, None, str(coach.journal.recording))
        self.cues, self._coach, self.stopped = course(self._marked), coach, False
        self._monitor: Monitor | None = None
        self._monitored, self._shown = -math.inf, coach.window
        self._scores: tuple[int, list[dict[str, Any]]] = -1, []
        self._verdict: list[str] = []

    def tick(self, signal: bool) -> None:
        """A new window is published at once."""
        if self._coach.window is not self._shown:
            self._shown, self._published = self._coach.window, -math.inf
        super().tick(signal)
        if tape := self._coach.tape:
            self._monitor = self._monitor or Monitor(tape)
            if self._server.listeners["signals"] and now() - self._monitored > MONITORED:
                self._monitored = now()
                self._server.publish(self._monitor.state(), "signals")

    def conclude(self) -> None:
        """Show the verdict, and what to run next."""
        journal = self._coach.journal
        if sitting := self._coach.sitting:
            self._verdict = [*verdict(journal.sittings), on_uncued(sitting.uncued)]
        self._server.publish(self._state(True))

    def _command(self, kind: object, message: dict[str, Any], arrival: float, signal: bool) -> None:
        if kind in ("skip", "skip run") and signal:
            self.cues.skip(arrival, kind == "skip run")
        elif kind == "stop":
            self.stopped = True
        else:
            super()._command(kind, message, arrival, signal)

    def _state(self, signal: bool) -> dict[str, Any]:
        coach, course, plan = self._coach, self.cues, self.cues.plan
        trial = plan.task.duration + sum(plan.task.rest) / 2
        seconds = (course.total * (plan.runs - course.run + 1) - course.done) * trial + plan.uncued
        seconds += plan.baseline * (not course.resumed) + BREAK * (plan.runs - course.run + 1)
        window, feed, sitting = coach.window, coach.feed, coach.sitting
        return super()._state(signal) | {
            "minutes": math.ceil(seconds / 60),
            "stage": course.stage,
            "run": course.run,
            "runs": plan.runs,
            "baseline": 0 if course.resumed else plan.baseline,
            "uncued": plan.uncued,
            "held": course.held,
            "resumes": course.resumes < math.inf and max(math.ceil(course.resumes - now()), 1),
            "merged": coach.choice.merged,
            "bar": window and signal and [*window.bar, window.time],
            "fault": feed.fault if feed else coach.updater.problem,
            "news": coach.news,
            "updates": coach.updates,
            "saved": coach.saved,
            "scores": self._running_scores(),
            "verdict": self._verdict,
            "usable": bool(sitting and sitting.reliable),
            "model": shlex.quote(str(coach.journal.model)),
        }

    def _running_scores(self) -> list[dict[str, Any]]:
        if len(trials := self._coach.journal.trials()) != self._scores[0]:
            runs = sorted({trial.run for trial in trials})
            rows = [_row(str(run), [trial for trial in trials if trial.run == run]) for run in runs]
            self._scores = len(trials), rows + [_row("all", trials)] * (len(rows) > 1)
        return self._scores[1]


def _row(name: str, trials: list[Trial]) -> dict[str, Any]:
    scores = {own: Score.of(trials, own) for own in SCORES}
    caught = [trial.caught for trial in trials if trial.caught is not None]
    return {"run": name, "caught": [sum(caught), len(caught)]} | {
        own: [score.right, score.count, score.chance if score.count else 0]
        for own, score in scores.items()
    }
