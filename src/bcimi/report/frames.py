"""Recordings and decodings as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from bcimi._names import REST
from bcimi.engine.columns import column_names, column_values
from bcimi.engine.decoding import Decoding
from bcimi.recording.events import to_samples
from bcimi.recording.recording import Recording


def decoding_frame(out: Decoding) -> Any:
    """For `Decoding.to_dataframe`. Columns without names are numbered."""
    classes = out.classes or range(0 if out.proba is None else out.proba.shape[1])
    axes = out.axes or range(out.control.shape[1] if out.control.ndim == 2 else 0)
    names = column_names(list(map(str, classes)), list(map(str, axes)))
    frame = pd.DataFrame(column_values(out), pd.Index(out.times, name="time"), names)
    labels = {event.onset: event.label for event in out.events}
    return frame.astype({"valid": bool}).assign(event=[labels.get(t, "") for t in out.times])


def recording_frame(run: Recording) -> Any:
    """For `Recording.to_dataframe`."""
    times = run.data.shape[1]
    frame = pd.DataFrame(
        run.data.T.copy(), pd.Index(np.arange(times) / run.sfreq, name="time"), run.ch_names
    )
    for name, track in {"cursor": run.cursor, "target": run.target}.items():
        for axis, row in zip("xy", () if track is None else track, strict=False):
            frame[f"{name}({axis})"] = row
    labels = np.full(times, REST, object)
    for onset, duration, label in run.events:
        labels[to_samples(onset, max(duration, 1 / run.sfreq), run.sfreq, times)] = label
    frame.insert(frame.shape[1], "event", pd.Categorical(labels), allow_duplicates=True)
    return frame
