"""The options of the commands that take live EEG."""

import argparse
from pathlib import Path
from typing import Any

from bcimi.cli.options import names

SIMULATED = "simulated"


def add_source(parser: argparse.ArgumentParser) -> Any:
    """Where the EEG comes from. Return the group of options."""
    group = parser.add_argument_group("source (default: the only LSL stream of type EEG)")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument("--stream", metavar="NAME", help="an LSL stream, by name or source id")
    choice.add_argument(
        "--board",
        metavar="NAME",
        help="a BrainFlow board, as cyton, ganglion, synthetic or playback; or simulated, "
        "for a simulated person who obeys the cues",
    )
    group.add_argument(
        "--file",
        type=Path,
        help="a recording to play once; with --board playback, BrainFlow's file",
    )
    group.add_argument("--port", metavar="DEVICE", help="the board's serial port")
    group.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any of BrainFlow's input parameters, as mac_address, ip_address or master_board",
    )
    group.add_argument(
        "--board-config",
        action="append",
        default=[],
        metavar="COMMAND",
        help="send this through BrainFlow's config_board, as a gain or a reference",
    )
    group.add_argument(
        "--channels",
        type=names,
        metavar="NAME,...",
        help="the electrode at each input of a board or stream, with - for an unused one; or "
        "the channels to take from a stream or file",
    )
    group.add_argument("--speed", type=float, help="play --file at so many times real time")
    return group


def add_sensitivity(group: Any, default: str) -> None:
    """The threshold for commands."""
    group.add_argument(
        "--sensitivity",
        type=float,
        metavar="N",
        help=f"the most false commands a minute; more also catches more (default: {default})",
    )


def add_task(parser: argparse.ArgumentParser, classes: str, trials: int = 20, of: str = "") -> None:
    """The page and its cues."""
    group = parser.add_argument_group("page")
    group.add_argument(
        "--classes", type=names, metavar="LABEL,...", help=f"the tasks to cue (default: {classes})"
    )
    group.add_argument(
        "--trials",
        type=int,
        default=trials,
        metavar="N",
        help=f"of each task{of} (default: {trials})",
    )
    group.add_argument(
        "--duration", type=float, default=4.0, metavar="S", help="how long a cue stays (default: 4)"
    )
    group.add_argument(
        "--rest",
        type=_range,
        default=(4.0, 7.0),
        metavar="S,S",
        help="the shortest and the longest rest (default: 4,7)",
    )
    group.add_argument("--no-browser", action="store_true", help="only print the page's address")


def source_of(
    arguments: argparse.Namespace,
    markers: str | bool = False,
    ch_names: Any = None,
    sfreq: float = 250.0,
    recording: Any = None,
) -> Any:
    """`markers` are for a stream, the next two for the simulated person, the last for a file."""
    import bcimi

    board, file, channels = arguments.board, arguments.file, arguments.channels
    settings = dict(arguments.set) | ({"serial_port": arguments.port} if arguments.port else {})
    if arguments.speed is not None and (board or not file):
        raise ValueError("--speed is for --file without a board; leave it out")
    if board and board != SIMULATED:
        settings |= {"file": str(file)} if file else {}
        own = {"ch_names": channels, "config": arguments.board_config}
        return bcimi.live.BoardSource(board, **settings | own)
    if settings or arguments.board_config or (file and (board or arguments.stream)):
        raise ValueError(
            "--port, --set and --board-config need a BrainFlow board, and --file no other source"
        )
    if board:
        return bcimi.live.SimulatedPerson(ch_names=channels or ch_names, sfreq=sfreq)
    if file:
        speed = 1.0 if arguments.speed is None else arguments.speed
        return bcimi.live.FileSource(recording or bcimi.read(file, channels=channels), speed=speed)
    return bcimi.live.LSLSource(arguments.stream, ch_names=channels, markers=markers)


def task_of(arguments: argparse.Namespace) -> Any:
    """Return the `Task`."""
    from bcimi.live.cues import Task

    return Task(arguments.classes, arguments.trials, arguments.duration, arguments.rest)


def opener_of(arguments: argparse.Namespace) -> Any:
    """Return what gets the page's address."""
    from bcimi.live.session import open_page, print_address

    return print_address if arguments.no_browser else open_page


def _setting(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, but got {text!r}")
    return name, value


def _range(text: str) -> tuple[float, float]:
    try:
        shortest, longest = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected two numbers, as 4,7, but got {text!r}"
        ) from None
    return shortest, longest
