"""Between the page and the rest: its messages in, and the state that it draws out."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from bcimi.live.cues import LONGEST_DRAWING, Cues, Task
from bcimi.live.feedback import Feedback
from bcimi.live.quality import Failures, Quality
from bcimi.live.server import PageServer
from bcimi.live.sources import now

REFRESH, JUDGED = 0.05, 0.25  # seconds between states, and between the electrodes' verdicts
BEATS = 240  # of a page's latest messages, the quickest sets its clock against ours


class Screen:
    """`mark` is as for `Cues`."""

    def __init__(
        self,
        server: PageServer,
        task: Task,
        mark: Callable[[str, float, str], None],
        feedback: Feedback | None,
        file: str,
    ) -> None:
        self._server, self._mark, self._file, self.feedback = server, mark, file, feedback
        self.cues, self.quality = Cues(task, self._marked), Quality()
        self._delays: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=BEATS))
        self._seen = self._published = self._judged = -math.inf
        self._number, self._electrodes = -1, list[dict[str, Any]]()
        self._failures = Failures([])

    def tick(self, signal: bool) -> None:
        """`signal` tells whether samples are coming."""
        while self._server.messages:
            self._hear(*self._server.messages.popleft(), signal)
        moment, cues = now(), self.cues
        if not signal:
            cues.pause("the signal stopped", moment)
        elif moment - self._seen > LONGEST_DRAWING:
            cues.pause("the page was closed or hidden", self._seen)
        cues.tick(moment)
        if self.feedback:
            self.feedback.tick(moment)
        if moment - self._judged > JUDGED:
            self._judged, self._electrodes = moment, self.quality.electrodes() if signal else []
            if cues.running:
                self._failures.update(self._electrodes, moment)
            else:
                self._failures = Failures(self._electrodes)
        if cues.number != self._number or moment - self._published > REFRESH:
            self._number, self._published = cues.number, moment
            self._server.publish(self._state(signal))

    def _hear(self, message: dict[str, Any], arrival: float, signal: bool) -> None:
        sent, kind = message.get("sent"), message.get("kind")
        if not _is_time(sent):
            return
        self._delays[str(message.get("page"))].append(arrival - message["sent"])
        if not message.get("operator"):  # whose page shows no cue
            self._seen = arrival
        self._command(kind, message, arrival, signal)

    def _command(self, kind: object, message: dict[str, Any], arrival: float, signal: bool) -> None:
        if kind == "controls" and self.feedback:
            self.feedback.controls._take(message)
        elif kind == "start" and signal:
            if self.feedback and self.cues.phase == "done":
                self.feedback.score = dict.fromkeys(self.feedback.score, 0)
            self.cues.start(arrival)
        elif kind in ("pause", "hidden"):
            self.cues.pause("" if kind == "pause" else "the page was closed or hidden", arrival)
        elif kind == "drawn" and _is_time(message.get("at")):
            delay = min(self._delays[str(message.get("page"))])
            moment = min(max(message["at"] + delay, arrival - LONGEST_DRAWING), arrival)
            self.cues.drawn(message.get("number", -1), moment)

    def _marked(self, label: str, moment: float, void: str) -> None:
        if self.feedback and void:
            self.feedback.abandon()
        elif self.feedback and label in self.cues.classes:
            self.feedback.begin(label, moment, self.cues.task.duration)
        self._mark(label, moment, void)

    def _state(self, signal: bool) -> dict[str, Any]:
        cues, task = self.cues, self.cues.task
        names = "phase", "label", "reason", "number", "done", "total", "classes"
        return {name: getattr(cues, name) for name in names} | {
            "minutes": math.ceil(
                (cues.total - cues.done) * (task.duration + sum(task.rest) / 2) / 60
            ),
            "signal": signal,
            "electrodes": self._electrodes,
            "failing": list(self._failures.failing.items()),
            "file": self._file,
            "live": self.feedback and self.feedback.state(),
        }


def _is_time(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e12
