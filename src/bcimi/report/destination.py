"""Where output may be written."""

from collections.abc import Iterable
from pathlib import Path

from bcimi._files import check_writable
from bcimi.recording.subjects import RECORDING_SUFFIXES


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
