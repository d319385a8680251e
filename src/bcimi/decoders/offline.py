"""Running a model over a whole recording. Nothing here needs scikit-learn."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stream import Stream
from bcimi.recording.recording import Recording, check_rate


def decode_whole(
    model: Model,
    recording: Recording,
    adapt: bool,
    allow_missing: bool,
    start: Callable[..., Stream] = Stream,
) -> Decoding:
    """Decode it as a stream's one chunk."""
    recording = recording._including(model.ch_names)
    check_rate(recording, model.sfreq, "the calibration")
    absent = model.lacking(recording.ch_names, allow_missing)[1]
    recording = recording.pick([name for name in model.ch_names if name not in absent])
    stream = start(model, recording.ch_names if absent else None, allow_missing, adapt)
    windows = Windows(model.window, model.step)
    return _without_seams(stream.process(recording.data), recording, windows)


def _without_seams(out: Decoding, recording: Recording, windows: Windows) -> Decoding:
    """A window that spans a break in time is not valid, and raises no event."""
    seams = [round(onset * recording.sfreq) for onset, duration in recording.bad if not duration]
    if not seams:
        return out
    ends = windows.ends(0, recording.data.shape[1])
    spans = np.searchsorted(seams, ends) > np.searchsorted(seams, ends - windows.length, "right")
    void = set(out.times[spans].tolist())
    events = tuple(event for event in out.events if event.onset not in void)
    return replace(out, valid=out.valid & ~spans, events=events)
