"""A recording, played over Lab Streaming Layer."""

import time
from collections.abc import Callable

import numpy as np

from bcimi.live.lsl import outlet, pylsl
from bcimi.recording.recording import Recording

LINGER = 3.0  # seconds; once a stream closes, its listeners lose what they have not yet read


def play(recording: Recording, name: str, speed: float, say: Callable[[str], None]) -> None:
    """Wait for a listener, and play once. Timestamps keep their spacing, whatever the speed."""
    sfreq, events = recording.sfreq, list(recording.events)
    markers = outlet(f"{name}-markers", "Markers", None)
    samples = outlet(name, "EEG", recording.ch_names, sfreq, "microvolts")
    say(f"{name} is waiting for a listener")
    while not samples.wait_for_consumers(0.2):
        pass
    say(f"playing {recording.duration:g} s of {recording.name}")
    began, step = pylsl.local_clock(), max(1, round(sfreq * speed / 50))
    for start in range(0, recording.data.shape[1], step):
        chunk = recording.data[:, start : start + step].T.copy()
        times = (start + np.arange(len(chunk))) / sfreq
        time.sleep(max(0, began + times[-1] / speed - pylsl.local_clock()))
        while events and events[0].onset <= times[-1]:
            markers.push_sample([events[0].label], began + events.pop(0).onset)
        samples.push_chunk(chunk, (began + times).tolist())
    time.sleep(LINGER)
