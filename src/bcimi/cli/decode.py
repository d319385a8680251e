"""Run a saved decoder on a file, and write its output as CSV. With --events, score it too."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="from bcimi calibrate")
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument("--out", type=Path, metavar="CSV", help="default: standard output")
    options.add_adapt(parser)
    options.add_allow_missing(parser)
    parser.add_argument("--resample", action="store_true", help="take a file at another rate")
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Write a row for each window, or for each trial of a cued decoder."""
    from bcimi._files import write_text
    from bcimi.cli import inputs
    from bcimi.engine.model_file import is_model_file, read_model
    from bcimi.engine.stream import Stream
    from bcimi.recording.offline import at_rate_of, decode_whole
    from bcimi.report.decoding_csv import as_csv, trial_rows, window_rows
    from bcimi.report.destination import check_destination

    check_destination(arguments.out, [arguments.model, arguments.file], b"time,control")
    if is_model_file(arguments.file) and not is_model_file(arguments.model):
        raise ValueError(f"the arguments are swapped: the model, {arguments.file}, comes first")
    model, adapt = read_model(arguments.model)[0], arguments.adapt
    arguments.decoder = model.kind
    with redirect_stdout(sys.stderr):
        (recording,) = inputs.read_files([arguments.file], arguments)
        convert = partial(at_rate_of, model) if arguments.resample else lambda own: own
        loaded = cache(lambda: _loaded(arguments, convert(recording)))
        if model.kind == "cued":
            rows = trial_rows(*loaded(), adapt)
        else:
            choices = adapt, arguments.allow_missing, arguments.resample
            rows = window_rows(
                out := decode_whole(model, recording, partial(Stream, model), *choices)
            )
            if out.filled_samples:
                print(f"{out.filled_samples} missing samples were filled.")
    write_text(as_csv(rows), arguments.out)
    if arguments.events:
        _score(*loaded(), adapt)


def _loaded(arguments: Namespace, recording: Any) -> tuple[Any, Any]:
    """Only trials and scores need the whole decoder, whose imports take seconds."""
    from bcimi.decoders.saving import load

    decoder, recording = load(arguments.model)._for(recording, arguments.allow_missing)
    return decoder, recording


def _score(decoder: Any, recording: Any, adapt: bool) -> None:
    """On standard error, since standard output may hold the CSV."""
    from bcimi.evaluation.loop import score_fitted
    from bcimi.recording.trials import with_cue
    from bcimi.report.display import summary_of

    try:
        run = with_cue(recording, decoder.cue) if hasattr(decoder, "cue") else recording
        summary = summary_of(score_fitted(decoder, [run], adapt))
    except ValueError as error:
        warnings.warn(f"the output was not scored: {error}", stacklevel=1)
    else:
        caveat = "That holds only if the model was not calibrated on this file."
        print(replace(summary, findings=[caveat]).as_text(), file=sys.stderr)
