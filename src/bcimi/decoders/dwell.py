"""From decisions, one a window, to events."""

import math
from collections.abc import Sequence

from bcimi._arrays import Floats, Integers
from bcimi.recording.events import Event

NO_DECISION = -1


def in_windows(seconds: float, step: float) -> int:
    """Round up; but a step is rounded to whole samples, which must not cost another window."""
    return math.ceil(seconds / step - 0.25)


class DwellDetector:
    """Fires when one decision has held for `dwell` seconds, then sleeps for `refractory`.

    A window stands for one step of time, so a dwell of 2 s at steps of 0.5 s takes four windows.
    """

    def __init__(self, labels: Sequence[str], step: float, dwell: float, refractory: float) -> None:
        self._labels = labels
        self.needed, self._sleep = max(1, in_windows(dwell, step)), in_windows(refractory, step)
        self._candidate, self._held, self._asleep = NO_DECISION, 0, 0

    def process(self, times: Floats, decisions: Integers) -> tuple[Event, ...]:
        """Take each window's index into the labels, or NO_DECISION."""
        events = []
        for time, decision in zip(times.tolist(), decisions.tolist(), strict=True):
            if self._asleep:
                self._asleep -= 1
                continue
            self._held = self._held + 1 if decision == self._candidate else 1
            self._candidate = decision
            if decision != NO_DECISION and self._held >= self.needed:
                events.append(Event(time, 0.0, self._labels[decision]))
                self._held, self._asleep = 0, self._sleep
        return tuple(events)
