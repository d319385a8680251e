"""Record labelled EEG for a calibration, with a page that checks the electrodes and gives cues."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bcimi.cli import live_options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE.fif", help="a new file to write"
    )
    live_options.add_source(parser)
    live_options.add_task(parser, "left,right")


def run(arguments: Namespace) -> None:
    """Run until the last trial, or Ctrl-C."""
    from bcimi.cli.meter import telling
    from bcimi.live.session import record

    task, show = live_options.task_of(arguments), live_options.opener_of(arguments)
    with telling():
        record(live_options.source_of(arguments), arguments.out, task=task, show=show)
