"""Play a file over Lab Streaming Layer."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument(
        "--name",
        default="bcimi-replay",
        help="publish as NAME and NAME-markers (default: %(default)s)",
    )
    parser.add_argument("--speed", type=float, default=1.0, help="times real time (default: 1)")
    options.add_input_options(parser)


def run(arguments: Namespace) -> None:
    """Wait for a listener, then play once."""
    from bcimi._arrays import check_number
    from bcimi.cli import inputs
    from bcimi.cli.meter import telling
    from bcimi.live.replay import play

    speed = check_number(arguments.speed, "--speed")
    (recording,) = inputs.read_files([arguments.file], arguments)
    with telling(), suppress(KeyboardInterrupt):
        play(recording, arguments.name, speed)
