"""Write a published self-paced decoder as a header for the C interface."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("--c", action="store_true", required=True, help="write a C header")
    parser.add_argument("--name", default="bcimi_model", help="the variable (default: %(default)s)")
    parser.add_argument("--out", type=Path, metavar="HEADER", help="default: standard output")


def run(arguments: Namespace) -> None:
    """Load and write."""
    from bcimi._files import write_whole
    from bcimi.cli.output import check_destination
    from bcimi.decoders.c_header import c_header
    from bcimi.decoders.model_file import load

    check_destination(arguments.out, [arguments.model], b"Written by bcimi")
    header = c_header(load(arguments.model), arguments.name)
    if arguments.out:
        write_whole(arguments.out, header.encode())
    else:
        sys.stdout.write(header)
