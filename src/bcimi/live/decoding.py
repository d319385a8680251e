"""From a source's chunks to a model's updates."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import listed
from bcimi.engine.columns import column_names, column_values
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stream import Stream
from bcimi.live.controls import PAUSED, Controls
from bcimi.live.outputs import LATE, Update
from bcimi.live.sources import Chunk, log, now
from bcimi.live.stamped import StampedTrials, StampedWindows

# In the order of the engine's faults.
FAULTS = "samples are missing", "every channel is flat", "a channel is stuck", "movement or a blink"
NO_SIGNAL = "no signal is coming"
STALLED_STEP = 0.25  # seconds between the updates that say so


class LiveDecoder:
    """Each new connection starts afresh, but for what was adapted to."""

    def __init__(
        self, model: Model, adapt: bool, allow_missing: bool, max_lag: float, controls: Controls
    ) -> None:
        (engine := model.engine()).adapt(adapt)  # a refusal should not wait for a source
        if controls.sensitivity is not None:
            engine.set_sensitivity(controls.sensitivity)
        self.controls, self._paused = controls, False
        self._sensitivity: float | None = None  # that the stream has
        self.model, self._adapt, self._allow_missing = model, adapt, allow_missing
        self.columns = column_names(model.classes, model.axes)
        self.rate = 0.0 if model.cue is not None else model.sfreq / model.step
        classes, rest = model.classes, model.rest
        proba = [
            1 / len(classes) if rest is None else float(k == rest) for k in range(len(classes))
        ]
        self.neutral = self._row(0.0, [0.0] * (len(self.columns) - len(classes)) + proba, "")
        del self.neutral["time"]
        self.max_lag = self._max_lag = max_lag  # the first is for the latest chunk
        self.stream: Stream | None = None
        self._earliest = now()  # no sample of the next chunk was taken before this
        self._latest, self._said_stalled = Update({"time": 0.0}, 0.0, 0.0), -np.inf

    def add_cue(self, stamp: float) -> None:
        """Start a cued decoder's trial there."""
        if self.stream and isinstance(self._stamped, StampedTrials):
            self._stamped.add_cues([stamp])

    def process(self, chunk: Chunk) -> Iterator[Update]:
        """Yield the windows that a chunk completes."""
        if chunk.restarts or not self.stream:
            self._connect(chunk)
        self._follow_controls()
        self.max_lag = np.inf if chunk.replayed else self._max_lag
        for stamp in chunk.cues:
            self.add_cue(stamp)
        for out, stamps in self._stamped.process(chunk.data, chunk.times):
            yield from self._updates(out, stamps, chunk)
        self._earliest = chunk.taken

    def stalled(self, at_once: bool = False) -> list[Update]:
        """Return an update that is invalid and neutral, if one is due."""
        if not self.stream or (now() - self._said_stalled < STALLED_STEP and not at_once):
            return []
        self._said_stalled = now()
        # A replay's timestamps may be ahead of the clock, and must not run backwards.
        latest = replace(self._latest, stamp=max(now(), self._latest.stamp), lag=0.0)
        return [latest._void(NO_SIGNAL, self.neutral)]

    def _follow_controls(self) -> None:
        assert self.stream
        if self._paused != self.controls.paused:
            self._paused = not self._paused
            log.info("paused: no command goes out" if self._paused else "going on")
        if (rate := self.controls.sensitivity) != self._sensitivity:
            self._sensitivity, usual = rate, self.model.sensitivity
            if usual is None:
                return log.warning("this model's sensitivity is fixed")
            self.stream.set_sensitivity(rate := usual if rate is None else rate)
            log.info("the sensitivity is %.3g false commands a minute", rate)

    def _connect(self, chunk: Chunk) -> None:
        model, names = self.stream._adapted_model() if self.stream else self.model, chunk.ch_names
        if not names:
            names = model.ch_names
            if len(names) != len(chunk.data):
                raise ValueError(
                    f"the stream does not name its {len(chunk.data)} channels; the model "
                    f"needs {listed(names)}"
                )
            warnings.warn(
                f"the stream names no channels; taking them as {listed(names)}", stacklevel=1
            )
        self.stream = Stream(model, names, self._allow_missing, self._adapt, chunk.sfreq)
        self._sensitivity = None
        if delay := self.stream.delay:
            rates = chunk.sfreq, model.sfreq
            log.info(
                "resampling from %g Hz to the model's %g Hz, which adds %.0f ms",
                *rates,
                1e3 * delay,
            )
        self._stamped = (StampedWindows if model.cue is None else StampedTrials)(self.stream)
        absent = model.lacking(names, self._allow_missing)[1]
        log.info("decoding%s", f", without {listed(absent)}" * bool(absent))

    def _updates(self, out: Decoding, stamps: Floats, chunk: Chunk) -> Iterator[Update]:
        assert self.stream
        events = {event.onset: event.label for event in out.events}
        fault, taken = "" if out.valid.all() else fault_of(self.stream, out), chunk.taken
        lags = now() - taken + 0 * stamps
        if len(stamps) and not chunk.replayed:
            before = chunk.times[-1] - stamps
            cued = self.model.cue is not None  # a late cue's trial lies in earlier chunks
            reach = max(taken - self._earliest, 0) + self.stream.delay
            lags += before if cued else np.minimum(before, reach)
        values = column_values(out).tolist()
        for time, own, stamp, lag in zip(
            out.times.tolist(), values, stamps.tolist(), lags.tolist(), strict=True
        ):
            row = self._row(time, own, events.get(time, ""))
            self._latest = Update(row, stamp, lag, out.bad_channels, "" if row["valid"] else fault)
            if self._paused:
                self._latest = self._latest._void(PAUSED, self.neutral)
            elif row["valid"] and lag > self.max_lag:
                self._latest = self._latest._void(LATE, self.neutral)
            yield self._latest

    def _row(self, time: float, values: list[float], event: str) -> dict[str, Any]:
        row = {"time": time, **dict(zip(self.columns, values, strict=True)), "event": event}
        return row | {"valid": bool(row["valid"])}


def fault_of(stream: Stream, out: Decoding) -> str:
    """Return why the latest window of that output was invalid."""
    if stream._channels.too_many:
        return "too many channels are lost"
    faults = stream._engine.latest_faults()
    if faults & 1 and out.bad_channels:  # the repair passes a change on as a gap
        return f"an electrode has just failed, or {FAULTS[0]}"
    named = (text for bit, text in enumerate(FAULTS) if faults >> bit & 1)
    return next(named, "no usable signal")
