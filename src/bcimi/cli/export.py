"""Write a model as a C header, or as a model file of the current format."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="from bcimi calibrate")
    form = parser.add_mutually_exclusive_group(required=True)
    form.add_argument("--c", action="store_true", help="write a C header that holds the model")
    form.add_argument(
        "--upgrade", action="store_true", help="write an older file in the format that C reads"
    )
    parser.add_argument("--name", default="bcimi_model", help="the variable (default: %(default)s)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default for --c: standard output")


def run(arguments: Namespace) -> None:
    """Load and write."""
    from bcimi._files import write_text, write_whole
    from bcimi.engine.c_header import c_header
    from bcimi.engine.model_file import packed, read_model
    from bcimi.report.destination import check_destination

    if arguments.upgrade and not arguments.out:
        raise ValueError("--upgrade writes a model file; name it with --out")
    mark = b"Written by bcimi" if arguments.c else b"model.json"
    check_destination(arguments.out, [arguments.model], mark)
    model, decoder = read_model(arguments.model)
    if arguments.c:
        write_text(c_header(model, arguments.name), arguments.out)
    else:
        write_whole(arguments.out, packed(model, decoder))
