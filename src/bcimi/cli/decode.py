"""Run a saved decoder on a file, and write its output as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, metavar="CSV", help="default: standard output")
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Write a row for each window, or for each trial of a cued decoder."""
    from bcimi.cli import inputs, output
    from bcimi.decoders.saving import load
    from bcimi.report.decoding_csv import decoding_csv

    output.check_destination(arguments.out, [arguments.model, arguments.file], b"time,control")
    decoder = load(arguments.model)
    with redirect_stdout(sys.stderr):
        (recording,) = inputs.read_files([arguments.file], arguments)
        text = decoding_csv(decoder, recording)
    output.write_text(text, arguments.out)
