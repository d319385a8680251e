"""Running a model over a whole recording. Nothing here needs scikit-learn."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bcimi._arrays import check_flag
from bcimi._names import channel_key
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.resampling import Resampler, same_rate
from bcimi.engine.stream import Stream
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.windows import masked


def decode_whole(
    model: Model,
    recording: Recording,
    start: Callable[..., Stream],
    adapt: bool,
    allow_missing: bool,
    resample: bool = False,
) -> Decoding:
    """Decode it as one chunk of a stream of that model, which `start` gives."""
    recording = recording._including(model.ch_names)
    if not check_flag(resample, "resample"):
        check_rate(recording, model.sfreq, "the calibration", "pass resample=True or --resample")
    absent = model.lacking(recording.ch_names, allow_missing)[1]
    recording = recording.pick([name for name in model.ch_names if name not in absent])
    stream = start(recording.ch_names if absent else None, allow_missing, adapt, recording.sfreq)
    return masked(stream.process(recording.data), recording)


def at_rate_of(model: Model, recording: Recording) -> Recording:
    """Return those of the model's channels that it has, as a stream would resample them."""
    if same_rate(recording.sfreq, model.sfreq):
        return recording
    recording = recording._including(model.ch_names)
    keys = set(map(channel_key, recording.ch_names))
    run = recording.pick(
        [name for name in model.ch_names if channel_key(name) in keys] or model.ch_names
    )
    x = Resampler(replace(model, ch_names=run.ch_names), run.sfreq).process(run.data)
    nearest = np.round(np.arange(x.shape[1]) * run.sfreq / model.sfreq).astype(np.intp)
    cursor, target = (None if own is None else own[:, nearest] for own in (run.cursor, run.target))
    tracks: Any = {"cursor": cursor, "target": target, "name": run.name}
    return Recording(x, model.sfreq, run.ch_names, events=run.events, bad=run.bad, **tracks)
