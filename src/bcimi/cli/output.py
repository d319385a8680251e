"""A result on its way out: to the terminal, as JSON, or to a page."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcimi._core.runtime import configuration
from bcimi._files import check_writable, write_whole
from bcimi.recording.subjects import RECORDING_SUFFIXES
from bcimi.report.summary import Summary, plain

if TYPE_CHECKING:
    from bcimi.report.page import Section


@dataclass(frozen=True)
class Outcome:
    """What a command found. The sections are drawn only if a page is wanted."""

    title: str
    result: Any
    parameters: dict[str, Any]
    summary: Summary
    sections: Callable[[], list["Section"]]


def check_destination(path: Path | None, inputs: Iterable[Path | None], mark: bytes) -> None:
    """Refuse, before any work, an output that cannot be written or that would cost a recording.

    `--out *.edf`, with the name forgotten, is an easy slip. So a file is replaced only if it is not
    named like a recording, or if its start holds the `mark` of what we write there.
    """
    if path is None:
        return
    check_writable(path)
    if path.is_file():
        if any(other and other.exists() and path.samefile(other) for other in inputs):
            raise ValueError(f"{path}: is an input, and would be overwritten; name another file")
        with path.open("rb") as file:
            start = file.read(64)
        if start and mark not in start and path.suffix.lower() in RECORDING_SUFFIXES:
            raise ValueError(
                f"{path}: looks like a recording, and would be overwritten; name another file"
            )


def check_report(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """The same, for a page."""
    check_destination(path, inputs, b"<!DOCTYPE html>")


def write_text(text: str, path: Path | None) -> None:
    """Write to the file, or without one to standard output."""
    if path:
        write_whole(path, text.encode())
    else:
        sys.stdout.write(text)


def present(outcome: Outcome, inputs: list[dict[str, str]], arguments: Namespace) -> None:
    """Print the result, then write the page if one was asked for."""
    record = plain(outcome.result) | {
        "parameters": plain(outcome.parameters),
        "inputs": inputs,
        "environment": configuration(),
        "warnings": arguments.warnings,
    }
    print(json.dumps(record, indent=2) if arguments.json else outcome.summary.as_text(), flush=True)
    if arguments.report:
        from bcimi.report.page import render_page

        page = render_page(outcome.title, outcome.summary, outcome.sections(), record)
        write_whole(arguments.report, page.encode())
        print(f"Wrote {arguments.report}", file=sys.stderr)
