"""Fit a decoder on all of one person's runs, save it, and say how well it does held out."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the file to write"
    )
    parser.add_argument("--no-score", action="store_true", help="skip the cross-validation")
    options.add_input_options(parser)
    options.add_decoder_options(parser)


def run(arguments: Namespace) -> None:
    """Read, fit and save."""
    from bcimi.cli import inputs, jobs
    from bcimi.decoders.saving import save
    from bcimi.recording.events import describe_events
    from bcimi.recording.recording import as_recordings
    from bcimi.recording.trials import cut_trials
    from bcimi.report.destination import check_destination

    check_destination(arguments.out, [*arguments.files, arguments.config], b"model.json")
    with redirect_stdout(sys.stderr):
        runs = as_recordings(inputs.read_files(arguments.files, arguments))
        if arguments.decoder != "switch":
            inputs.require_events(runs, arguments)
        elif not arguments.events:  # a file's own events may mean anything
            runs = [run._with(events=()) for run in runs]
        decoder, runs = jobs.prepare(runs, arguments)
        if arguments.decoder == "cued":
            trials = cut_trials(runs, decoder.cue)
            decoder.fit(trials.X, trials.y, ch_names=trials.ch_names)
        else:
            decoder.fit(runs)
    save(decoder, arguments.out)
    events = describe_events(event for run in runs for event in run.events)
    print(
        f"Wrote {arguments.out}: a {arguments.decoder} decoder for {len(decoder.ch_names_)} "
        f"channels at {decoder.sfreq_:g} Hz, from {events}."
    )
    if not arguments.no_score:
        print(_held_out_score(decoder, runs), flush=True)


def _held_out_score(decoder: Any, runs: list[Any]) -> str:
    """The model is saved by now, so too little data to cross-validate is no error."""
    from bcimi.evaluation.loop import evaluate
    from bcimi.report.presenting import summary_of

    if not any(run.events or run.target is not None for run in runs):
        return "It was not scored, as there are no labels; name the tasks with --events."
    try:
        with redirect_stdout(sys.stderr):
            result = evaluate(decoder, runs, baselines=False, progress=True)
    except ValueError as error:
        return f"It could not be scored on held-out data: {error}"
    return f"Held out, {result.protocol}:\n{summary_of(result).headline}"
