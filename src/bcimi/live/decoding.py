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
from bcimi.live.outputs import Update
from bcimi.live.sources import Chunk, log, now
from bcimi.live.stamped import StampedTrials, StampedWindows

# In the order of the engine's faults.
FAULTS = "samples are missing", "every channel is flat", "a channel is stuck", "movement or a blink"
NO_SIGNAL = "no signal is coming"
STALLED_STEP = 0.25  # seconds between the updates that say so


class LiveDecoder:
    """Each new connection starts afresh, but for what was adapted to."""

    def __init__(self, model: Model, adapt: bool, allow_missing: bool) -> None:
        model.engine().adapt(adapt)  # a refusal should not wait for a source
        self.model, self._adapt, self._allow_missing = model, adapt, allow_missing
        self.columns = column_names(model.classes, model.axes)
        self.rate = 0.0 if model.cue is not None else model.sfreq / model.step
        self.stream: Stream | None = None
        self._latest, self._said_stalled = Update({"time": 0.0}, 0.0, 0.0), -np.inf

    def add_cue(self, stamp: float) -> None:
        """Start a cued decoder's trial there."""
        if self.stream and isinstance(self._stamped, StampedTrials):
            self._stamped.add_cues([stamp])

    def process(self, chunk: Chunk) -> Iterator[Update]:
        """Yield the windows that a chunk completes."""
        if chunk.restarts or not self.stream:
            self._connect(chunk)
        for stamp in chunk.cues:
            self.add_cue(stamp)
        for out, stamps in self._stamped.process(chunk.data, chunk.times):
            yield from self._updates(out, stamps, chunk)

    def stalled(self, at_once: bool = False) -> list[Update]:
        """Return an update that is invalid and neutral, if one is due."""
        if not self.stream or (now() - self._said_stalled < STALLED_STEP and not at_once):
            return []
        self._said_stalled, classes, rest = now(), self.model.classes, self.model.rest
        proba = [
            1 / len(classes) if rest is None else float(k == rest) for k in range(len(classes))
        ]
        values = [0.0] * (len(self.columns) - len(classes)) + proba
        row = self._row(self._latest.row["time"], values, "")
        # A replay's timestamps may be ahead of the clock, and must not run backwards.
        return [
            replace(
                self._latest,
                row=row,
                stamp=max(now(), self._latest.stamp),
                lag=0.0,
                fault=NO_SIGNAL,
            )
        ]

    def _connect(self, chunk: Chunk) -> None:
        model, names = self.stream._adapted_model() if self.stream else self.model, chunk.ch_names
        if abs(chunk.sfreq - model.sfreq) > 1e-3 * model.sfreq:
            raise ValueError(
                f"the stream has {chunk.sfreq:g} Hz, but the model {model.sfreq:g} Hz; "
                "calibrate at its rate"
            )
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
        self.stream = Stream(model, names, self._allow_missing, self._adapt)
        self._stamped = (StampedWindows if model.cue is None else StampedTrials)(self.stream)
        absent = model.lacking(names, self._allow_missing)[1]
        log.info("decoding%s", f", without {listed(absent)}" * bool(absent))

    def _updates(self, out: Decoding, stamps: Floats, chunk: Chunk) -> Iterator[Update]:
        events = {event.onset: event.label for event in out.events}
        fault, lag = "" if out.valid.all() else self._fault(out), now() - chunk.taken
        rows = zip(out.times.tolist(), column_values(out).tolist(), stamps.tolist(), strict=True)
        for time, values, stamp in rows:
            row = self._row(time, values, events.get(time, ""))
            self._latest = Update(row, stamp, lag, out.bad_channels, "" if row["valid"] else fault)
            yield self._latest

    def _row(self, time: float, values: list[float], event: str) -> dict[str, Any]:
        row = {"time": time, **dict(zip(self.columns, values, strict=True)), "event": event}
        return row | {"valid": bool(row["valid"])}

    def _fault(self, out: Decoding) -> str:
        assert self.stream
        if self.stream._channels.too_many:
            return "too many channels are lost"
        faults = self.stream._engine.latest_faults()
        if faults & 1 and out.bad_channels:  # the repair passes a change on as a gap
            return f"an electrode has just failed, or {FAULTS[0]}"
        named = (text for bit, text in enumerate(FAULTS) if faults >> bit & 1)
        return next(named, "no usable signal")
