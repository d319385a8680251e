"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from bcimi._names import parse_renaming

DECODERS = {
    "self-paced": "SelfPacedDecoder",
    "cued": "CuedDecoder",
    "switch": "EntropySwitch",
    "cursor": "CursorDecoder",
}
PREPROCESSING = ("no_clean", "notch", "high_pass", "regress_out", "reference")
SETTINGS = (*PREPROCESSING, "prior", "one_command")
READING = ("duration", "sfreq", "channels", "unit", "labels", "signal", "axes", "cue")


def event_names(text: str) -> dict[str, str]:
    """Parse `T1=left,T2=right`, with argparse's kind of error."""
    try:
        return parse_renaming(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def names(text: str) -> list[str]:
    """Parse `C3,C4`."""
    return [name.strip() for name in text.split(",")]


def chosen(arguments: argparse.Namespace) -> dict[str, object]:
    """Return the options that shape a result, for its record."""
    shaping = ("decoder", "as_published", "protocol", "tmin", "tmax", "events", *READING)
    given = {k: v for k, v in vars(arguments).items() if k in shaping and v is not None}
    if len(given.get("labels", ())) == 1:
        (given["labels"],) = given["labels"]
    given |= {name: vars(arguments)[name] for name in SETTINGS if vars(arguments).get(name)}
    return given | ({"adapt": True} if vars(arguments).get("adapt") else {})


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """How files are read."""
    group = parser.add_argument_group("reading")
    group.add_argument(
        "--events",
        type=event_names,
        action="append",
        metavar="NAME=LABEL,...",
        help="the events that mark tasks, as in T1=left,T2=right; all other time is rest. "
        "Give it once, or once for each file. Quote a name that has , or =",
    )
    group.add_argument(
        "--duration",
        type=float,
        metavar="S",
        help="how long a task lasts, if only onsets are marked",
    )
    group.add_argument("--sfreq", type=float, metavar="HZ", help="the sampling rate")
    group.add_argument(
        "--channels", type=names, metavar="NAME,...", help="the channels or columns to take as EEG"
    )
    group.add_argument("--unit", choices=("V", "mV", "uV", "nV"), help="of the stored numbers")
    group.add_argument(
        "--labels",
        action="append",
        metavar="NAME",
        help="the channel, column, variable or file that holds the labels. Give it once, or once "
        "for each file, with '' for none",
    )
    group.add_argument(
        "--signal", metavar="NAME", help="the variable, stream or sheet that holds the EEG"
    )
    group.add_argument(
        "--axes", metavar="AXIS,...", help="an array's axes, as in times,channels,trials"
    )
    group.add_argument(
        "--cue",
        type=float,
        metavar="S",
        help="seconds from a trial's start to its cue (default: 2, or 0 in a file of trials)",
    )


def add_allow_missing(parser: argparse.ArgumentParser) -> None:
    """For the commands that run a model."""
    parser.add_argument(
        "--allow-missing",
        action="store_true",
        help="predict channels that the EEG lacks from the others, if the model can spare them",
    )


def add_adapt(parser: argparse.ArgumentParser) -> None:
    """For the commands that run or score a decoder."""
    parser.add_argument(
        "--adapt",
        action="store_true",
        help="follow changed gains, electrode places and drift, without labels",
    )


def add_prior(group: Any) -> None:
    """For the commands that fit a decoder."""
    group.add_argument(
        "--prior",
        metavar="FILE",
        help="other people to start from, as `bcimi prior` wrote them; auto (default), or none",
    )


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    """Which decoder, with which settings."""
    group = parser.add_argument_group("decoder")
    group.add_argument(
        "--decoder", choices=DECODERS, default="self-paced", help="default: %(default)s"
    )
    group.add_argument("--as-published", action="store_true", help="use the paper's settings")
    group.add_argument("--config", type=Path, metavar="FILE.toml", help="set decoder parameters")
    group.add_argument(
        "--one-command", action="store_true", help="take any task as one command, against rest"
    )
    add_prior(group)
    group = parser.add_argument_group("preprocessing, in this order; it is saved in the model")
    group.add_argument(
        "--no-clean", action="store_true", help="do not remove mains hum or fill short gaps"
    )
    group.add_argument(
        "--notch", type=float, action="append", metavar="HZ", help="a fixed notch, with harmonics"
    )
    group.add_argument("--high-pass", type=float, metavar="HZ", help="remove drift below this")
    group.add_argument(
        "--regress-out",
        type=names,
        metavar="NAME,...",
        help="subtract what these channels, as EOG, predict",
    )
    group.add_argument(
        "--reference", type=names, metavar="NAME,...", help="average, laplacian, or some channels"
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Where results go."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON in place of the table")
    group.add_argument("--report", type=Path, metavar="PAGE.html", help="also write a report")
