"""The command line. A command's module imports what is slow only once the command runs."""

import argparse
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from bcimi import __version__
from bcimi.cli import (
    calibrate,
    decode,
    demo,
    evaluate,
    export,
    inspect,
    live,
    prior,
    record,
    replay,
    train,
)

COMMANDS = (demo, inspect, evaluate, train, record, calibrate, prior, decode, live, replay, export)
SLOW_TO_START, LOADING = (demo.run, evaluate.run, calibrate.run), "loading the libraries"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="bcimi",
        description="Turn motor-imagery EEG into a control signal, and measure what it carries.",
    )
    parser.add_argument("--version", action="version", version=f"bcimi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake ends in one line and status 2."""
    arguments = build_parser().parse_args(
        _with_skipped_channels(sys.argv[1:] if argv is None else argv)
    )
    arguments.warnings = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (text := _one_line(message)) not in arguments.warnings:
            arguments.warnings.append(text)
            print(f"bcimi: warning: {text}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            warnings.showwarning = show
            if sys.stderr.isatty() and arguments.run in SLOW_TO_START:
                print(LOADING, end="\r", file=sys.stderr, flush=True)
                import_module("sklearn.base")
                print(" " * len(LOADING), end="\r", file=sys.stderr, flush=True)
            arguments.run(arguments)
    except BrokenPipeError:
        return 141
    except (ValueError, OSError, ModuleNotFoundError) as error:
        cause = str(error)
        if isinstance(error, OSError) and error.filename:
            cause = f"{error.filename}: {error.strerror}"
        print(f"bcimi: error: {_one_line(cause)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bcimi: interrupted", file=sys.stderr)
        return 130
    return 0


def console() -> NoReturn:
    """Be the `bcimi` program. Collecting the libraries' objects would slow its start and end."""
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main()
    gc.freeze()
    sys.exit(status)


def _one_line(message: object) -> str:
    return " ".join(str(message).split())


def _with_skipped_channels(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--channels -,-,C3` for an option."""
    joined = list[str]()
    for word in words:
        if joined[-1:] == ["--channels"] and word.startswith("-,"):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined
