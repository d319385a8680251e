"""Show what is read from files, and how separable their classes are."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    options.add_input_options(parser)
    options.add_output_options(parser)


def run(arguments: Namespace) -> None:
    """Read and describe. What was read is shown even if the classes cannot be compared."""
    from bcimi.cli import inputs, output
    from bcimi.evaluation.inspection import Inspection, class_separability, contents
    from bcimi.recording.recording import as_recordings
    from bcimi.report.inspection import sections, summarise

    output.check_report(arguments.report, arguments.files)
    with redirect_stdout(sys.stderr):
        runs = inputs.read_files(arguments.files, arguments)
        result = Inspection([contents(run) for run in runs])
        if arguments.events or runs[0]._origin.cue is not None:
            try:
                found = class_separability(as_recordings(runs), inputs.cue_of(runs, arguments))
                result = Inspection(result.files, *found)
            except ValueError as error:
                warnings.warn(f"the classes were not compared: {error}", stacklevel=1)
    summary = summarise(result)
    outcome = output.Outcome(
        "bcimi: what was read",
        result,
        options.chosen(arguments),
        summary,
        lambda: sections(result, summary),
    )
    output.present(outcome, inputs.fingerprints(arguments.files, runs), arguments)
