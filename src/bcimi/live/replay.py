"""A recording, played as a source or over Lab Streaming Layer."""

import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from bcimi._arrays import check_number
from bcimi.live.sources import Chunk, log, now
from bcimi.recording.recording import Recording, as_recording

LINGER = 3.0  # seconds; once a stream closes, its listeners lose what they have not yet read


class FileSource:
    """A recording, played once. Its events are a cued decoder's cues.

    Parameters
    ----------
    recording : Recording or mne.io.Raw
        From `bcimi.read`, for a file.
    speed : float, default=1.0
        Times real time, or ``math.inf`` for no waiting. Timestamps keep their spacing.

    Examples
    --------
    >>> import math, threading
    >>> import bcimi
    >>> source = bcimi.live.FileSource(bcimi.simulate(duration=10), speed=math.inf)
    >>> sum(chunk.data.shape[1] for chunk in source.chunks(threading.Event()))
    1600
    """

    def __init__(self, recording: Any, *, speed: float = 1.0) -> None:
        self._run = as_recording(recording)
        self._speed = speed if speed == math.inf else check_number(speed, "speed")

    def chunks(self, stop: threading.Event) -> Iterator[Chunk]:
        """Yield the samples as their time comes.

        Parameters
        ----------
        stop : threading.Event
            Ends it early.

        Yields
        ------
        Chunk
            About 50 a second.
        """
        run, began, cued = self._run, now(), 0
        onsets, step = (
            np.array([e.onset for e in run.events]),
            max(1, round(run.sfreq * min(self._speed / 50, 1))),
        )
        for start in range(0, run.data.shape[1], step):
            x = run.data[:, start : start + step]
            times = (start + np.arange(x.shape[1])) / run.sfreq
            if stop.wait(max(0, began + times[-1] / self._speed - now())):
                return
            cues = onsets[cued : (cued := int(onsets.searchsorted(times[-1], "right")))]
            taken = began + times[-1] if self._speed == 1 else now()
            timing = taken, began + times, (began + cues).tolist()
            yield Chunk(x, run.sfreq, run.ch_names, *timing, replayed=self._speed != 1)


def play(recording: Recording, name: str, speed: float) -> None:
    """Wait for a listener, and play once."""
    from bcimi.live.lsl import AHEAD, outlet

    labels = (event.label for event in recording.events)
    markers = outlet(f"{name}-markers", "Markers", None)
    samples = outlet(name, "EEG", recording.ch_names, recording.sfreq, "microvolts", speed)
    log.info("%s is waiting for a listener", name)
    while not samples.wait_for_consumers(0.2):
        pass
    log.info("playing %g s of %s", recording.duration, recording.name)
    for chunk in FileSource(recording, speed=speed).chunks(threading.Event()):
        for cue in chunk.cues:
            markers.push_sample([next(labels)], cue + AHEAD)
        samples.push_chunk(chunk.data.T.copy(), (chunk.times + AHEAD).tolist())
    time.sleep(LINGER)
