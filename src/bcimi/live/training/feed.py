"""The EEG so far, and a decoder that joins it without a break."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.engine.model import Model
from bcimi.engine.stages import affine
from bcimi.engine.stream import Stream
from bcimi.live.decoding import fault_of

BLOCK = 4096  # samples
WARM_UP = 60.0  # seconds of the past that settle a new stream's filters and baselines


class Tape:
    """Samples stay where they are put, so another thread may read those that have come."""

    def __init__(self, sfreq: float, ch_names: list[str]) -> None:
        self.sfreq, self.ch_names, self.count = sfreq, ch_names, 0
        self.seam = 0  # the first sample of the latest connection
        self._blocks: list[Floats] = []

    @property
    def seconds(self) -> float:
        """Of all samples."""
        return self.count / self.sfreq

    def add(self, x: Floats) -> None:
        """Append (channels, times)."""
        while x.size:
            if not (used := self.count % BLOCK):
                self._blocks.append(np.empty((len(x), BLOCK)))
            part, x = x[:, : BLOCK - used], x[:, BLOCK - used :]
            self._blocks[-1][:, used : used + part.shape[1]] = part
            self.count += part.shape[1]

    def before(self, seconds: float) -> Floats:
        """Return a copy of the samples up to there."""
        return self.between(0, min(round(seconds * self.sfreq), self.count))

    def between(self, start: int, stop: int) -> Floats:
        """Return a copy of those samples."""
        numbers = range(start // BLOCK, -(-stop // BLOCK))
        parts = (self._blocks[k][:, max(start - k * BLOCK, 0) : stop - k * BLOCK] for k in numbers)
        return np.hstack([np.empty((len(self.ch_names), 0)), *parts])


@dataclass(frozen=True)
class Window:
    """One output of the stream."""

    time: float  # its end, in the recording
    valid: bool
    centred: dict[str, float]  # each command's probability, from the recent baseline
    proba: Floats
    command: str

    @property
    def bar(self) -> tuple[str, float]:
        """The likeliest command, and its lead over the next; or over 0, if it is the only one."""
        label = max(self.centred, key=self.centred.__getitem__)
        second, first = sorted([0.0, *self.centred.values()])[-2:]
        return label, (first - second) * self.valid


class Feed:
    """A stream that starts in the tape's past, on the same grid of windows as any other."""

    def __init__(self, decoder: Any, tape: Tape, learned: int, adapt: bool) -> None:
        self.decoder, self.learned, self._tape, self._adapt = decoder, learned, tape, adapt
        self._model = model = _with_centred_control(decoder._current_model())
        self.window, self.step = model.window / model.sfreq, model.step / model.sfreq
        self.commands, self.fault = [label for label in model.classes if label != REST], ""
        self._start()
        self.past = self.advance()

    def _start(self) -> None:
        tape = self._tape
        steps = max(tape.seconds - WARM_UP - tape.seam / tape.sfreq, 0) // self.step
        self._first = self._position = tape.seam + round(steps * self.step * tape.sfreq)
        self._stream = Stream(self._model, tape.ch_names, False, self._adapt, tape.sfreq)

    def advance(self) -> list[Window]:
        """Decode what has come since the last call."""
        if (tape := self._tape).seam > self._first:
            self._start()
        start, self._position = self._position, tape.count
        out, offset = (
            self._stream.process(tape.between(start, self._position)),
            self._first / tape.sfreq,
        )
        if not len(out) or out.proba is None:
            return []
        self.fault = "" if out.valid[-1] else fault_of(self._stream, out)
        events = {event.onset: event.label for event in out.events}
        rows = zip(
            out.times.tolist(), out.valid.tolist(), out.control.tolist(), out.proba, strict=True
        )
        return [
            Window(
                offset + t, valid, dict(zip(self.commands, own, strict=True)), p, events.get(t, "")
            )
            for t, valid, own, p in rows
        ]


def _with_centred_control(model: Model) -> Model:
    """The control signal need not tell the tasks apart, and the plain probabilities drift."""
    tasks = np.not_equal(model.classes, REST)
    control = affine(np.eye(len(tasks))[tasks], np.zeros(tasks.sum()), inputs=["centred"])
    stages = [s.changed(name="own control") if s.name == "control" else s for s in model.stages]
    axes = [label for label in model.classes if label != REST]
    return replace(model, stages=[*stages, control.changed(name="control")], axes=axes)
