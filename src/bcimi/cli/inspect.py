"""Show what is read from recordings and how separable their classes are, or describe a model."""

import sys
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, or a model"
    )
    options.add_input_options(parser)
    options.add_output_options(parser)


def run(arguments: Namespace) -> None:
    """Read and describe."""
    from bcimi.engine.model_file import is_model_file
    from bcimi.report.destination import check_report

    check_report(arguments.report, arguments.files)
    (_model if any(map(is_model_file, arguments.files)) else _recordings)(arguments)


def _model(arguments: Namespace) -> None:
    from bcimi.cli import output
    from bcimi.evaluation.results.fingerprints import file_fingerprint
    from bcimi.report.model import model_contents

    if len(arguments.files) > 1:
        raise ValueError("a model is inspected by itself; to run it on a file, see bcimi decode")
    for name in options.chosen(arguments):
        raise ValueError(f"--{name} is for recordings, but {arguments.files[0]} is a model")
    contents, parameters = model_contents(arguments.files[0])
    output.present(
        contents, contents.name, parameters, [file_fingerprint(arguments.files[0])], arguments
    )


def _recordings(arguments: Namespace) -> None:
    """What was read is shown even if the classes cannot be compared."""
    from bcimi._names import listed
    from bcimi.cli import inputs, output
    from bcimi.evaluation.results.fingerprints import fingerprints
    from bcimi.evaluation.results.inspection import Inspection, class_separability, contents
    from bcimi.recording.recording import as_recordings

    with redirect_stdout(sys.stderr):
        runs = inputs.read_files(arguments.files, arguments)
        result = Inspection([contents(run) for run in runs])
        if arguments.events or runs[0]._origin.cue is not None:
            try:
                found = class_separability(as_recordings(runs), inputs.cue_of(runs, arguments))
                result = Inspection(result.files, *found)
            except ValueError as error:
                warnings.warn(f"the classes were not compared: {error}", stacklevel=1)
    source, hashes = listed([run.name for run in runs], 4), fingerprints(arguments.files, runs)
    output.present(
        replace(result, _runs=runs), source, options.chosen(arguments), hashes, arguments
    )
