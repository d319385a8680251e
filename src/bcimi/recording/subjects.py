"""Who is in a cohort: from a folder, or from a table of subjects and files."""

import csv
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bcimi._files import encoding_of, read_text
from bcimi._names import loosely, parse_renaming
from bcimi.recording.events import EventChoice
from bcimi.recording.formats.bids import is_bids, sidecar
from bcimi.recording.recording import Recording, as_recordings

SUFFIXES = (
    *(".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".dat", ".xdf", ".mat", ".npz", ".csv"),
    *(".easy", ".xlsx"),
)
# Files that only go with another of the same name: its samples, or its labels.
COMPANIONS = {".dat": ".vhdr", ".mat": ".gdf"}
RECORDING_SUFFIXES = (*SUFFIXES, ".vmrk", ".eeg", ".fdt", ".gz", ".cnt", ".npy", ".tsv", ".txt")
RECORDING_FOLDERS = (".mff", ".ds", ".mefd")
# S001R04, A01T and sub-01_run-2 belong to S001, A01 and sub-01.
SUBJECT = re.compile(r"sub-[^_.]+|\D*\d+")


@dataclass
class Subject:
    """Each file, or recording, with its own events; or with None for those that all share."""

    name: str
    files: list[Any] = field(default_factory=list)
    events: list[dict[str, str] | None] = field(default_factory=list)


def as_subjects(subjects: str | os.PathLike[str] | Mapping[str, Any]) -> list[Subject]:
    """Take a folder, a table, or each subject's name with one or several runs."""
    people = None
    if isinstance(subjects, Mapping):
        runs = {
            str(k): list(v) if isinstance(v, list | tuple) else [v] for k, v in subjects.items()
        }
        people = [Subject(name, own, [None] * len(own)) for name, own in runs.items()]
    elif isinstance(subjects, str | os.PathLike):
        people = find_subjects(Path(subjects).expanduser())
    if not people:
        raise ValueError("subjects must be a folder, a table of subject,file or a mapping of runs")
    return people


def runs_of(
    subject: Subject, events: EventChoice | None, duration: float | None
) -> list[Recording]:
    """Read its files. `events` serve those that have none of their own."""
    from bcimi.recording.reading import read

    runs = []
    for source, own in zip(subject.files, subject.events, strict=True):
        chosen: Any = {"events": own or events, "duration": duration}
        is_path = isinstance(source, str | os.PathLike)
        runs += [read(source, **chosen)] if is_path else as_recordings(source, **chosen)
    return runs


def find_subjects(path: Path) -> list[Subject] | None:
    """Return the subjects, or None if the path is one recording."""
    if path.is_dir() and path.suffix.lower() not in RECORDING_FOLDERS:
        rows = _in_folder(path)
    elif path.is_file() and path.suffix.lower() in (".csv", ".tsv", ".txt") and _is_table(path):
        rows = _in_table(path)
    else:
        return None
    subjects: dict[str, Subject] = {}
    for name, file, events in rows:
        subject = subjects.setdefault(loosely(name), Subject(name))
        subject.files.append(file.absolute())
        subject.events.append(events)
    if not subjects:
        raise ValueError(
            f"{path}: holds no recordings; give a folder of them, or a table of subject,file"
        )
    return list(subjects.values())


Row = tuple[str, Path, dict[str, str] | None]


def _in_folder(folder: Path) -> list[Row]:
    files = [file for file in sorted(folder.rglob("*")) if _is_recording(file, folder)]
    if bids := [file for file in files if is_bids(file) and _is_raw(file.relative_to(folder))]:
        with_events = [file for file in bids if sidecar(file, "events")]
        return [(file.name.partition("_")[0], file, None) for file in with_events or bids]
    rows: list[Row] = []
    for file in files:
        parts, prefix = file.relative_to(folder).parts, SUBJECT.match(file.stem)
        name = parts[0] if len(parts) > 1 else prefix[0] if prefix else file.stem
        rows.append((name, file, None))
    return rows


def _is_raw(relative: Path) -> bool:
    return not {"derivatives", "sourcedata"} & set(relative.parts)


def _is_recording(file: Path, folder: Path) -> bool:
    parts, suffix = file.relative_to(folder).parts, file.suffix.lower()
    if any(part.startswith((".", "~$")) or part == "true_labels" for part in parts):
        return False
    if suffix in COMPANIONS and file.with_suffix(COMPANIONS[suffix]).exists():
        return False
    return (suffix in SUFFIXES or file.name.endswith("_cnt.txt")) and file.is_file()


def _header(line: str) -> bool:
    return {"subject", "file"} <= set(re.findall("[a-z]+", line.lower()))


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    return any(map(_header, start.decode(encoding_of(start), "replace").splitlines()))


def _in_table(path: Path) -> list[Row]:
    lines = read_text(path).splitlines()
    first = next(k for k, line in enumerate(lines) if _header(line))
    delimiter = max(",;\t|", key=lines[first].count)
    table = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    header, rows = [name.strip().lower() for name in next(table)], []
    for number, cells in enumerate(table, first + 2):
        row = dict(zip(header, map(str.strip, cells), strict=False))
        if not any(row.values()) or row.get("subject", "").lower() == "subject":
            continue
        if (
            not row.get("subject")
            or not row.get("file")
            or any(map(str.strip, cells[len(header) :]))
        ):
            raise ValueError(
                f"{path}, line {number}: needs a subject and a file, and quotes around events "
                "with commas"
            )
        try:
            events = parse_renaming(row["events"]) if row.get("events") else None
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
        rows.append((row["subject"], path.parent / Path(row["file"]).expanduser(), events))
    return rows
