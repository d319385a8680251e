"""Decode live EEG, and send the control signal and the commands to other programs."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from bcimi.cli import live_options, options


class _Default(str):
    """Tells a default from the same word typed."""


UNASKED = _Default("bcimi")


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="from bcimi calibrate")
    options.add_adapt(parser)
    options.add_allow_missing(parser)
    parser.add_argument(
        "--max-lag",
        type=float,
        default=1.0,
        metavar="S",
        help="an older window is invalid, and raises no command (default: 1)",
    )
    live_options.add_sensitivity(parser, "the model's")
    parser.add_argument(
        "--markers",
        metavar="NAME",
        help="for a cued decoder, the LSL stream of cues (default: NAME-markers)",
    )
    live_options.add_source(parser)
    group = parser.add_argument_group("outputs (default, for an LSL source: --name bcimi)")
    group.add_argument(
        "--keys",
        type=_keys,
        metavar="COMMAND=KEY,...",
        help="press a key for each command, as left=Left,right=Right or task=Space; F8 pauses",
    )
    group.add_argument(
        "--websocket",
        type=int,
        metavar="PORT",
        help="serve browser games on 127.0.0.1, at an address with a secret token",
    )
    group.add_argument(
        "--origin",
        action="append",
        default=[],
        metavar="URL",
        help="let this site's pages use the WebSocket too, besides this computer's",
    )
    group.add_argument(
        "--json", action="store_true", help="print a line for each window, keyed as decode's CSV"
    )
    group.add_argument(
        "--udp",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="send that line as a datagram",
    )
    group.add_argument(
        "--osc",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="send Open Sound Control messages",
    )
    group.add_argument("--name", default=UNASKED, help="publish over LSL as NAME and NAME-events")
    group.add_argument(
        "--show", action="store_true", help="open a page with feedback, targets, a game and a menu"
    )
    group.add_argument(
        "--out",
        type=Path,
        metavar="FILE.fif",
        help="with --show, record the targets for calibrate --update",
    )
    live_options.add_task(parser, "the model's")


def run(arguments: Namespace) -> None:
    """Run until Ctrl-C, or the source's end."""
    from bcimi.cli.meter import say, telling
    from bcimi.engine.model_file import read_model
    from bcimi.live import Controls, session

    model = read_model(arguments.model)[0]
    cued, headset = model.cue is not None, arguments.board not in (None, live_options.SIMULATED)
    if cued and headset and not arguments.show:
        raise ValueError("a cued decoder needs cues, which a board does not give; add --show")
    markers = cued and (arguments.markers or not arguments.show)
    with telling():
        session.run(
            arguments.model,
            live_options.source_of(arguments, markers, model.ch_names, model.sfreq),
            _outputs(arguments),
            adapt=arguments.adapt,
            allow_missing=arguments.allow_missing,
            max_lag=arguments.max_lag,
            controls=Controls(arguments.sensitivity),
            show=arguments.show and live_options.opener_of(arguments),
            task=live_options.task_of(arguments),
            path=arguments.out,
        )
    say("stopped")


def _outputs(arguments: Namespace) -> list[Any]:
    """EEG is personal, so LSL gets it only on request, or if that is where it came from."""
    from bcimi import live
    from bcimi.cli.meter import Meter

    named: list[Any] = [*map(live.UDPOutput, arguments.udp), *map(live.OSCOutput, arguments.osc)]
    named += [live.JSONOutput()] * arguments.json
    if arguments.keys:
        named.append(live.KeyOutput(arguments.keys))
    if arguments.websocket is not None:
        named.append(live.WebSocketOutput(arguments.websocket, origins=arguments.origin))
    elif arguments.origin:
        raise ValueError("--origin is for --websocket; add that, or leave it out")
    asked = arguments.name is not UNASKED
    if asked or not (named or arguments.show or arguments.board or arguments.file):
        named.append(live.LSLOutput(str(arguments.name)))
    return [*named, Meter()]


def _keys(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    keys = {label.strip(): key.strip() for label, _, key in pairs}
    if not all(map(all, keys.items())) or len(keys) < len(pairs):
        raise ArgumentTypeError(f"expected a key for each command, as left=Left, but got {text!r}")
    return keys
