"""Measure how well one person's runs drive a decoder."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="one person's runs")
    parser.add_argument(
        "--protocol",
        choices=("runs", "ten-blocks"),
        default="runs",
        help="leave out each run (default), or train on each of ten blocks as the paper does",
    )
    parser.add_argument(
        "--test", nargs="+", type=Path, default=[], metavar="FILE", help="a session to test on"
    )
    options.add_input_options(parser)
    options.add_decoder_options(parser)
    options.add_output_options(parser)


def run(arguments: Namespace) -> None:
    """Read, evaluate and present."""
    from bcimi.cli import inputs, jobs, output
    from bcimi.recording.channels import listed

    paths = arguments.files + arguments.test
    output.check_report(arguments.report, [*paths, arguments.config])
    with redirect_stdout(sys.stderr):  # MNE logs to standard output
        runs = inputs.read_files(paths, arguments)
        inputs.require_events(runs, arguments)
        source = listed([run.name for run in runs], 4)
        outcome = jobs.run_evaluation(runs, len(arguments.test), arguments, source)
    output.present(outcome, inputs.fingerprints(paths, runs), arguments)
