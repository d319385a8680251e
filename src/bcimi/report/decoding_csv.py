"""A decoder's output on a recording, as CSV."""

import csv
from types import SimpleNamespace
from typing import Any

from bcimi.engine.columns import column_names, column_values
from bcimi.engine.decoding import Decoding
from bcimi.recording.recording import Recording, check_rate
from bcimi.recording.trials import with_cue


def as_csv(rows: list[list[Any]]) -> str:
    """Return the text of a file."""
    lines = list[str]()  # the writer quotes only the line ends that it would write itself
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(_inert, row) for row in rows)
    return "".join(f"{line[:-2]}\n" for line in lines)


def _inert(cell: object) -> object:
    """Keep a spreadsheet from taking a label for a formula."""
    risky = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if risky else cell


def window_rows(out: Decoding) -> list[list[Any]]:
    """Return a header, and a row for each window."""
    events = {event.onset: event.label for event in out.events}
    rows = zip(out.times.tolist(), column_values(out).tolist(), strict=True)
    return [
        ["time", *column_names(out.classes, out.axes), "event"],
        *([t, *row, events.get(t, "")] for t, row in rows),
    ]


def trial_rows(decoder: Any, recording: Recording, adapt: bool) -> list[list[Any]]:
    """Return a header, and a row for each trial that a cued decoder finds."""
    check_rate(recording, decoder.sfreq_, "the calibration")
    recording = decoder._without_gaps(with_cue(recording, decoder.cue).pick(decoder.ch_names_))
    X, y, starts = recording._cut(
        -decoder.cue, (decoder.best_sample_ + 1) / decoder.sfreq_ - decoder.cue
    )
    cues = (starts + decoder.cue_sample_) / decoder.sfreq_
    columns = cues, decoder.predict(X, adapt=adapt), y, *decoder.predict_proba(X, adapt=adapt).T
    header = ["time", "control", "event", *(f"p({label})" for label in decoder.classes_)]
    return [header, *map(list, zip(*(column.tolist() for column in columns), strict=True))]
