"""What every source of live EEG gives, and the thread that reads one."""

from __future__ import annotations

import logging
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from bcimi._arrays import Floats, as_signal, check_number
from bcimi._names import why_left_out
from bcimi.recording.options import numbered

now = time.perf_counter  # the clock of all that is live
log = logging.getLogger("bcimi.live")
SILENCE = 5.0  # seconds without a sample, after which a source counts as lost
STALL = 1.0  # the same, after which outputs say invalid. Some dongles send twice a second
UNUSED = ("", "-")  # as the name of an input
MOST_WAITING = 256  # chunks, beyond which a source has to buffer for itself


@dataclass(frozen=True, eq=False)
class Chunk:
    """The next samples of a source.

    A source is any object whose ``chunks(stop)`` yields these, and returns soon after the
    `threading.Event` is set. It runs on a thread of its own. All times are `time.perf_counter`'s.

    Parameters
    ----------
    data : array-like, shape (n_channels, n_times)
        In microvolts. NaN marks a missing sample. Give one for each that was lost, since a decoder
        may fill a short run of them.
    sfreq : float
        The sampling rate, in Hz.
    ch_names : sequence of str
        Empty if the source names none.
    taken : float, default=now
        When the last sample was taken. The lag and the cues' times rest on this.
    stamps : ndarray, shape (n_times,), default=None
        Each sample's time. None counts back from `taken`.
    cues : sequence of float, default=()
        The times of new cues, which start a cued decoder's trials.
    restarts : bool, default=False
        Whether it is the first of a new connection, on which the decoder starts afresh.
    not_eeg : sequence of str, default=()
        The channels that the source states to be something else. They are not recorded.
    replayed : bool, default=False
        Whether it is played at another speed than real time, so that no window is too old.

    Examples
    --------
    >>> import numpy as np
    >>> from bcimi.live import Chunk
    >>> class Silence:
    ...     def chunks(self, stop):
    ...         while not stop.wait(0.1):
    ...             yield Chunk(np.zeros((2, 25)), 250, ["C3", "C4"])
    """

    data: Floats
    sfreq: float
    ch_names: Sequence[str]
    taken: float = field(default_factory=now)
    stamps: Floats | None = None
    cues: Sequence[float] = ()
    restarts: bool = False
    not_eeg: Sequence[str] = ()
    replayed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", data := as_signal(self.data, "data"))
        check_number(self.sfreq, "sfreq")
        if len(self.ch_names) not in (0, len(data)):
            raise ValueError(f"data has {len(data)} channels, but {len(self.ch_names)} names")
        if self.stamps is not None and np.shape(self.stamps) != data.shape[1:]:
            raise ValueError(f"data has {data.shape[1]} samples, but {len(self.stamps)} stamps")

    def _left_out(self) -> list[str]:
        """Return why each channel is not EEG, or nothing."""
        names = self.ch_names or numbered(len(self.data))
        return why_left_out(names, ["not EEG" * (name in self.not_eeg) for name in names])

    @property
    def times(self) -> Floats:
        """The stamps, given or counted back."""
        if self.stamps is not None:
            return np.asarray(self.stamps)
        return self.taken - np.arange(self.data.shape[1])[::-1] / self.sfreq


class Source(Protocol):
    """See `Chunk`."""

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """Yield samples until `stop` is set, or there are no more."""


def check_tasks(source: Source, labels: Sequence[str]) -> None:
    """Refuse, before any cue, a task that a simulated source cannot do."""
    for label in labels if hasattr(source, "_check_task") else ():
        source._check_task(label)  # type: ignore[attr-defined]


class Reader:
    """Reads a source on a thread of its own, so that a silent one blocks nothing."""

    def __init__(self, source: Source) -> None:
        if not callable(getattr(source, "chunks", None)):
            raise TypeError(f"a source needs a method chunks(stop), unlike {type(source).__name__}")
        self._stop, self._heard, self.finished = threading.Event(), np.inf, False
        self._waiting: queue.Queue[Chunk | BaseException | None] = queue.Queue(MOST_WAITING)
        self._thread = threading.Thread(target=self._read, args=(source,), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        deadline = now() + SILENCE
        while self._thread.is_alive() and now() < deadline:
            if self._waiting.full():
                self._waiting.get()
            self._thread.join(0.05)

    @property
    def stalled(self) -> bool:
        """Whether samples have come, and then stopped."""
        return now() - self._heard > STALL

    def take(self, timeout: float) -> Chunk | None:
        """Return the next chunk if one comes so soon. Raise what the source raised."""
        try:
            found = self._waiting.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(found, BaseException):
            raise found
        self._heard, self.finished = now(), found is None
        return found

    def _read(self, source: Source) -> None:
        try:
            for chunk in source.chunks(self._stop):
                if chunk.data.size:
                    self._waiting.put(chunk)
                if self._stop.is_set():
                    break
        except BaseException as error:
            self._waiting.put(error)
        else:
            self._waiting.put(None)
