"""Samples and cues on their way to disk, on one clock."""

import errno
import os
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from bcimi._arrays import Floats
from bcimi._files import check_writable
from bcimi._names import listed
from bcimi.engine.decoding import Event
from bcimi.live.fif import GrowingFif
from bcimi.live.sources import Chunk, log, now
from bcimi.live.timing import SampleClock
from bcimi.recording.options import numbered
from bcimi.recording.origin import NOTE
from bcimi.recording.rules.marks import BAD

FLUSH = 0.25  # seconds
MEMORY = 2.0  # seconds of samples that set the clock
SETUP, SEAM = "BAD_setup", "BAD boundary"


class Recorder:
    """Creates the file at once, and never in place of another. A thread does the writing.

    The file is removed at the end if it is not `wanted`.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        if self.path.suffix != ".fif":
            raise ValueError(f"{path}: a recording is a FIF file; end its name in .fif")
        check_writable(self.path)
        self._clock: SampleClock | None = None
        self._waiting: list[Floats] = []
        self._marks = [(0.0, SETUP)]  # each lasts until the next
        self._others: list[Event] = []
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_writing)
        self._error: Exception | None = None
        self._fif: GrowingFif | None = None
        self._written, self.wanted = False, True

    def __enter__(self) -> Self:
        try:
            self._file = self.path.open("xb", buffering=0)
        except FileExistsError:
            raise FileExistsError(
                errno.EEXIST, "exists already; name another file", str(self.path)
            ) from None
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._file.close()
        if not (self._written and self.wanted):  # an empty one would block the next try
            self.path.unlink()
        elif not self._error:
            trials = len(self.marks()[0])
            log.info("wrote %s: %.0f s, %d trials", self.path, self._duration, trials)
        if not kind:
            self._check()

    def add(self, chunk: Chunk) -> Floats:
        """Keep a chunk's EEG channels, and return them."""
        self._check()
        layout = chunk.sfreq, list(chunk.ch_names) or numbered(len(chunk.data))
        with self._lock:
            if not self._clock:
                self._start(chunk, layout)
            elif layout != self._layout:
                raise ValueError(
                    f"the source's rate or channels changed; {self.path} holds what came before"
                )
            elif chunk.restarts:
                self._others.append(Event(self._duration, 0.0, SEAM))
            assert self._clock
            self._waiting.append(x := chunk.data[self._rows])
            self._clock.add(
                x.shape[1], chunk.taken, chunk.restarts or bool(np.isnan(x).all(axis=0).any())
            )
        return x

    def mark(self, label: str, moment: float, void: str = "") -> float:
        """End the latest mark, renaming it if it is `void`, and begin another. "" is rest.

        Return where that is in the recording, in seconds.
        """
        with self._lock:
            onset, before = self._marks[-1]
            self._marks[-1] = onset, void or before
            self._marks.append(
                (max(onset, self._clock.seconds(moment) if self._clock else 0), label)
            )
            return self._marks[-1][0]

    def note(self, text: str) -> None:
        """Annotate this moment with something that is neither a task nor a bad stretch."""
        with self._lock:
            self._others.append(Event(self._last, 0.0, NOTE + text))

    def take_marks(self, events: Sequence[Event], bad: Sequence[tuple[float, float]]) -> None:
        """Take those of a recording that is being replayed, in place of any of a page's."""
        with self._lock:
            self._marks = [(0.0, "")]
            self._others += [*events, *(Event(*span, "BAD" if span[1] else SEAM) for span in bad)]

    def marks(self) -> tuple[list[Event], list[tuple[float, float]]]:
        """Return the trials and the bad spans so far."""
        with self._lock:
            events = [event for event in self._events() if not event.label.startswith(NOTE)]
        bad = [event[:2] for event in events if BAD.match(event.label)]
        return [event for event in events if not BAD.match(event.label)], bad

    @property
    def ch_names(self) -> list[str]:
        """Those that are recorded, once a chunk has come."""
        return [self._layout[1][k] for k in self._rows]

    def _start(self, chunk: Chunk, layout: tuple[float, list[str]]) -> None:
        (sfreq, names), self._layout = layout, layout
        reasons = chunk._left_out()
        self._rows = [k for k, why in enumerate(reasons) if not why]
        if not self._rows or len({names[k] for k in self._rows}) < len(self._rows):
            raise ValueError(
                f"{listed(names)} are not different EEG channels; name them with --channels"
            )
        if others := [name for name, why in zip(names, reasons, strict=True) if why]:
            log.info("not recording %s, as they are not EEG", listed(others))
        self._began = time.time() - (now() - chunk.taken) - (chunk.data.shape[1] - 1) / sfreq
        self._clock = SampleClock(sfreq, MEMORY)

    @property
    def _duration(self) -> float:
        return self._clock.count / self._layout[0] if self._clock else 0.0

    @property
    def _last(self) -> float:
        """The latest time that an annotation may have."""
        return max(self._duration - 2 / self._layout[0], 0)

    def _events(self) -> list[Event]:
        last = self._last
        ends = [min(onset, last) for onset, _ in self._marks[1:]] + [last]
        spans = zip(self._marks, ends, strict=True)
        marks = [
            Event(onset, end - onset, label)
            for (onset, label), end in spans
            if label and onset < end
        ]
        begun = (event for event in self._others if event.onset <= last)
        return marks + [e._replace(duration=min(e.duration, last - e.onset)) for e in begun]

    def _check(self) -> None:
        if isinstance(error := self._error, OSError):
            left = "it holds what came before" if self._written else "nothing was recorded"
            raise OSError(error.errno, f"{error.strerror}; {left}", str(self.path))
        if error:
            raise error

    def _keep_writing(self) -> None:
        try:
            while not self._stop.wait(FLUSH):
                self._flush(keep=1)
            self._flush(keep=0)
        except Exception as error:
            self._error = error

    def _flush(self, keep: int) -> None:
        """Until the end one sample is kept back, to carry the last change of the marks."""
        with self._lock:
            if not self._waiting:
                return
            x, events = np.hstack(self._waiting), self._events()
            self._waiting = [x[:, -1:]] * keep
        if x.shape[1] > keep:
            layout = self.ch_names, self._layout[0], self._began
            self._fif = self._fif or GrowingFif(self._file, *layout)
            self._fif.append(x[:, : x.shape[1] - keep], events)
            self._written = True
