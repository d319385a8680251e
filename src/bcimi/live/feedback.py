"""What the page shows of a live decoder, and the score of its target task."""

from collections import deque
from typing import Any

import numpy as np

from bcimi._names import REST
from bcimi.engine.model import Model
from bcimi.live.controls import Controls
from bcimi.live.outputs import Update
from bcimi.recording.cursor_task import DIRECTIONS

GRACE = 1.0  # seconds after a target, in which a command still counts, as a window trails its EEG
SHOWN = 6  # commands


def targets_of(model: Model) -> list[str]:
    """Return the labels that a model can be asked for."""
    if model.classes:
        return [label for label in model.classes if label != REST]
    return [
        own for axis in model.axes for own in {"x": ("left", "right"), "y": ("top", "bottom")}[axis]
    ]


class Feedback:
    """A target is hit if its first command is right, or if a cursor's mean velocity leads there."""

    def __init__(self, model: Model, controls: Controls | None = None) -> None:
        self.controls, self._sensitivity = controls or Controls(), model.sensitivity
        self._model, self._commands = model, deque[dict[str, Any]](maxlen=SHOWN)
        self._latest: Update | None = None
        self._target, self._span, self._progress = "", (0.0, 0.0), 0.0
        self.outcome, self.score = "", {"hit": 0, "wrong": 0, "missed": 0}

    def begin(self, label: str, moment: float, duration: float) -> None:
        """A target has been drawn."""
        self._settle()
        self._target, self._span = label, (moment, moment + duration + GRACE)
        self.outcome, self._progress = "", 0.0

    def abandon(self) -> None:
        """The target was cut short, and does not count."""
        if self.outcome:
            self.score[self.outcome] -= 1
        self._target = self.outcome = ""

    def add(self, update: Update, moment: float) -> None:
        """Take a window that was decoded at that moment."""
        self._latest, row = update, update.row
        if row["event"]:
            number = self._commands[-1]["number"] + 1 if self._commands else 1
            self._commands.append({"number": number, "label": row["event"], "time": row["time"]})
        self.tick(moment)
        if not self._target or self.outcome or moment - update.lag < self._span[0]:
            return
        if row["event"]:
            self._decide("hit" if row["event"] == self._target else "wrong")
        elif not self._model.classes and row["valid"]:
            velocity = [row.get(f"control({axis})", 0.0) for axis in "xy"]
            self._progress += float(np.dot(velocity, DIRECTIONS[self._target]))

    def tick(self, moment: float) -> None:
        """Close a target whose time is over."""
        if moment > self._span[1]:
            self._settle()

    def state(self) -> dict[str, Any]:
        """Return it for the page."""
        rate = self.controls.sensitivity
        found: dict[str, Any] = {
            "paused": self.controls.paused,
            "sensitivity": self._sensitivity and (self._sensitivity if rate is None else rate),
            "targets": targets_of(self._model),
            "self_paced": bool(self._model.classes) and self._model.cue is None,
            "commands": list(self._commands),
            "score": dict(self.score),
            "outcome": self.outcome,
        }
        if not (update := self._latest):
            return found
        control = [[key, value] for key, value in update.row.items() if key.startswith("control")]
        return found | {
            "control": control,
            "reach": 1 if self._model.axes and not self._model.classes else 4,
            "proba": [[label, update.row[f"p({label})"]] for label in self._model.classes],
            "fault": update.fault,
            "bad": list(update.bad_channels),
            "lag": round(1e3 * update.lag),
        }

    def _settle(self) -> None:
        if self._target and not self.outcome:
            self._decide(
                "missed" if not self._progress else "hit" if self._progress > 0 else "wrong"
            )
        self._target = ""

    def _decide(self, outcome: str) -> None:
        self.outcome = outcome
        self.score[outcome] += 1
