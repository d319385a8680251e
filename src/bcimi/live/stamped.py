"""Streams whose samples carry timestamps, and whose trials are started by timestamped cues."""

import warnings
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.decoding import Decoding
from bcimi.engine.stream import Stream

LATEST_CUE = 30.0  # seconds by which a cue may trail its sample


class StampedWindows:
    """Gives each window the timestamp of its last sample."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._sfreq, self._position = stream, stream.sfreq, 0

    def process(self, x: Floats, stamps: Floats) -> Iterator[tuple[Decoding, Floats]]:
        """Take (channels, times). Yield the windows completed, and their timestamps."""
        out, start = self._stream.process(x), self._position
        self._position += len(stamps)
        yield out, stamps[np.round(out.times * self._sfreq).astype(np.intp) - 1 - start]


class StampedTrials:
    """Decodes one trial at a time. A trial begins before its cue, so recent samples are kept."""

    def __init__(self, stream: Stream) -> None:
        self._stream, model = stream, stream._model
        self._cue, self._decision = model.cue or 0, model.decision or 0
        self._cues: deque[float] = deque()
        self._past: deque[tuple[Floats, Floats]] = deque()
        self._kept = self._left = 0  # samples in the past, and until the decision

    def add_cues(self, stamps: Iterable[float]) -> None:
        """Cues may come before or after their samples."""
        self._cues.extend(stamps)

    def process(self, x: Floats, stamps: Floats) -> Iterator[tuple[Decoding, Floats]]:
        """Take (channels, times). Yield each trial's rows up to its decision, with timestamps."""
        needed = self._cue + LATEST_CUE * self._stream.sfreq
        while self._past and self._kept - len(self._past[0][1]) >= needed:
            self._kept -= len(self._past.popleft()[1])
        self._past.append((x, stamps))
        self._kept += len(stamps)
        yield from self._go_on(x, stamps)
        while not self._left and self._cues and self._cues[0] <= stamps[-1]:
            past, past_stamps = map(np.hstack, zip(*self._past, strict=True))
            start = int(np.abs(past_stamps - self._cues.popleft()).argmin()) - self._cue
            if start < 0 or (start == 0 and self._kept >= needed):
                warnings.warn("a cue came without the EEG before it, and was skipped", stacklevel=1)
                continue
            self._stream.start_trial()
            self._left = self._decision + 1
            yield from self._go_on(past[:, start:], past_stamps[start:])

    def _go_on(self, x: Floats, stamps: Floats) -> Iterator[tuple[Decoding, Floats]]:
        if count := min(self._left, len(stamps)):
            self._left -= count
            yield self._stream.process(x[:, :count]), stamps[:count]
