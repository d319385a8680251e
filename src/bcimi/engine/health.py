"""Saying which channels a stream has lost, and why its output is mostly invalid."""

import warnings
from typing import Any

import numpy as np

from bcimi._names import listed
from bcimi.engine.model import Model

# By the statuses of the C interface, and in the order of its faults.
CAUSES = {1: "is missing or stuck", 2: "carries noise", 3: "hums at the mains' frequency"}
FAULTS = (
    "samples are missing; check the connection",
    "every channel is flat; check the amplifier",
    "a channel is stuck at one value; check the electrodes",
    "the signal's range exceeds the calibration's artifact limit, as it does with another person "
    "or amplifier; adapt, calibrate again, or raise the limit",
)
# Output is mostly invalid if half of it is over three such stretches, or nearly all of it over one.
STRETCH, NEARLY_ALL = 10.0, 0.95


class BadChannelWarning(UserWarning):
    """Some channels are left out."""


class InvalidOutputWarning(UserWarning):
    """Most windows are invalid."""


class ChannelWatch:
    """Names the channels that are left out, and warns once of each that a stream loses."""

    def __init__(self, model: Model, source: Any) -> None:
        """`source` is the native engine or pipeline that has the stage "lost"."""
        self._names, self._source, self._changes = model.ch_names, source, -1
        stages = {stage.name: stage.parameters for stage in model.stages}
        self._most = stages.get("repaired", {}).get("most", 0)
        self._told = set(np.flatnonzero(stages.get("lost", {}).get("absent", ())).tolist())
        self.bad_channels: tuple[str, ...] = ()
        self.ever_lost: list[str] = []
        self.too_many = ""
        self.update()

    def update(self) -> bool:
        """Tell whether anything changed."""
        if (changes := self._source.channel_changes()) == self._changes:
            return False
        self._changes, (now, latest) = changes, self._source.channel_status()
        self.bad_channels = tuple(self._names[k] for k, status in enumerate(now) if status)
        lost, before = [self._names[k] for k, s in enumerate(now) if s in CAUSES], self.too_many
        self.too_many = (len(lost) > self._most) * (
            f"too many channels are lost ({listed(lost)}); this decoder can spare {self._most}"
        )
        new = [k for k, status in enumerate(latest) if status in CAUSES and k not in self._told]
        self._told.update(new)
        self.ever_lost += [self._names[k] for k in new]
        said = [f"channel {self._names[k]} {CAUSES[latest[k]]}" for k in new]
        if self.too_many and not before:
            said.append(f"the output is invalid, since {self.too_many}")
        elif said and not self.too_many:
            said.append("predicting from the other channels until that ends")
        if said:
            warnings.warn("; ".join(said), BadChannelWarning, stacklevel=4)
        return True


class ValidityWatch:
    """Warns when a stretch of the output turns mostly invalid."""

    def __init__(self, model: Model, engine: Any) -> None:
        self._engine, self._stretch = engine, max(STRETCH * model.sfreq / model.step, 4)
        self.reset()

    def reset(self) -> None:
        """Start a new stretch."""
        self._windows, self._due, self._told = 0, self._stretch, False
        self._counts = np.zeros(1 + len(FAULTS), int)
        self._engine.take_faults()

    def update(self, windows: int, channels: ChannelWatch) -> None:
        """Count new windows."""
        self._windows += windows
        if self._windows < self._due:
            return
        self._counts += self._engine.take_faults()
        (invalid, *faults), told = self._counts, self._told
        share = invalid / self._windows
        if self._windows < 3 * self._stretch and share < NEARLY_ALL:
            self._due = self._windows + self._stretch
            return
        self.reset()
        self._told = share > 0.5
        if self._told and not told and not channels.too_many:  # which has been said
            cause = FAULTS[int(np.argmax(faults))] if any(faults) else "they hold no usable signal"
            message = f"{share:.0%} of the windows are invalid: {cause}"
            warnings.warn(message, InvalidOutputWarning, stacklevel=4)
