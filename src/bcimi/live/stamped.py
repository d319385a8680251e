"""Streams whose samples carry timestamps, and whose trials are started by timestamped cues."""

import math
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
        self._stream, self._position = stream, 0
        # A window's time is its end, but a trial's row is timed at its sample.
        self._last = 0.0 if stream._model.cue is not None else stream.sfreq / stream._model.sfreq

    def process(self, x: Floats, stamps: Floats) -> Iterator[tuple[Decoding, Floats]]:
        """Take (channels, times). Yield the windows completed, and their timestamps."""
        out, sfreq = self._stream.process(x), self._stream.sfreq
        samples = np.round(out.times * sfreq - self._last).astype(np.intp) - self._position
        self._position += len(stamps)
        # Resampling may complete a window in a later chunk than its last sample's.
        within = np.clip(samples, 0, len(stamps) - 1)
        yield out, stamps[within] + (samples - within) / sfreq


class StampedTrials:
    """Decodes one trial at a time. A trial begins before its cue, so recent samples are kept."""

    def __init__(self, stream: Stream) -> None:
        self._stream, model = stream, stream._model
        ratio = stream.sfreq / model.sfreq if stream.delay else 1
        self._cue = round((model.cue or 0) * ratio)
        self._decision = math.floor((model.decision or 0) * ratio + 1e-6) + round(
            stream.delay * stream.sfreq
        )
        self._rows = StampedWindows(stream)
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
            self._rows, self._left = StampedWindows(self._stream), self._decision + 1
            yield from self._go_on(past[:, start:], past_stamps[start:])

    def _go_on(self, x: Floats, stamps: Floats) -> Iterator[tuple[Decoding, Floats]]:
        if count := min(self._left, len(stamps)):
            self._left -= count
            yield from self._rows.process(x[:, :count], stamps[:count])
