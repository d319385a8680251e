"""Run a saved decoder on a file, and write its output as CSV."""

import csv
import io
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, metavar="CSV", help="default: standard output")
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Write a row for each window, or for each trial of a cued decoder."""
    from bcimi._files import write_whole
    from bcimi.cli import inputs, output
    from bcimi.decoders.cued import CuedDecoder
    from bcimi.decoders.model_file import load

    output.check_destination(arguments.out, [arguments.model, arguments.file], b"time,control")
    decoder = load(arguments.model)
    with redirect_stdout(sys.stderr):
        (recording,) = inputs.read_files([arguments.file], arguments)
        tabulate = _trial_rows if isinstance(decoder, CuedDecoder) else _window_rows
        rows = tabulate(decoder, recording)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(map(_inert, row)) for row in rows])
    if arguments.out:
        write_whole(arguments.out, text.getvalue().encode())
    else:
        sys.stdout.write(text.getvalue())


def _inert(cell: object) -> object:
    """Keep a spreadsheet from taking a label for a formula."""
    risky = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if risky else cell


def _window_rows(decoder: Any, recording: Any) -> list[list[Any]]:
    from bcimi.cli.columns import column_names, column_values

    out = decoder.decode(recording)
    events = {event.onset: event.label for event in out.events}
    rows = zip(out.times.tolist(), column_values(out).tolist(), strict=True)
    return [
        ["time", *column_names(decoder), "event"],
        *([t, *row, events.get(t, "")] for t, row in rows),
    ]


def _trial_rows(decoder: Any, recording: Any) -> list[list[Any]]:
    from bcimi.cli.jobs import with_cue
    from bcimi.recording.recording import check_rate

    check_rate(recording, decoder.sfreq_, "the calibration")
    recording = with_cue(recording, decoder.cue).pick(decoder.ch_names_)
    X, y, starts = recording._cut(
        -decoder.cue, (decoder.best_sample_ + 1) / decoder.sfreq_ - decoder.cue
    )
    cues = (starts + decoder.cue_sample_) / decoder.sfreq_
    columns = cues, decoder.predict(X), y, *decoder.predict_proba(X).T
    header = ["time", "control", "event", *(f"p({label})" for label in decoder.classes_)]
    return [header, *map(list, zip(*(column.tolist() for column in columns), strict=True))]
