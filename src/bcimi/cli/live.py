"""Decode EEG from Lab Streaming Layer, and publish the control signal and events there."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bcimi.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("--stream", metavar="NAME", help="default: the only stream of type EEG")
    parser.add_argument(
        "--markers",
        metavar="NAME",
        help="for a cued decoder, the stream of cues (default: NAME-markers)",
    )
    parser.add_argument(
        "--name", default="bcimi", help="publish as NAME and NAME-events (default: %(default)s)"
    )
    options.add_adapt(parser)
    options.add_allow_missing(parser)


def run(arguments: Namespace) -> None:
    """Run until Ctrl-C."""
    from contextlib import suppress

    from bcimi.cli.meter import Meter, say
    from bcimi.engine.model_file import read_model
    from bcimi.live.session import Session

    model = read_model(arguments.model)[0]
    model.engine().adapt(arguments.adapt)  # a refusal should not wait for a source
    session = Session(model, arguments.name, say, Meter(), arguments.adapt)
    with suppress(KeyboardInterrupt):
        session.run(arguments.stream, arguments.markers, arguments.allow_missing)
    say("stopped")
