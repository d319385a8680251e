"""The tables that lie beside a recording in BIDS, or in a folder above it."""

import warnings
from pathlib import Path

from bcimi._names import channel_key
from bcimi.recording.formats.label_files import read_table, table_events
from bcimi.recording.options import Options
from bcimi.recording.source import Source, stated_kind

LEVELS = 4  # eeg, session, subject and data set


def is_bids(path: Path) -> bool:
    """Tell by its name."""
    return path.name.startswith("sub-") and path.stem.endswith("_eeg")


def sidecar(path: Path, kind: str) -> Path | None:
    """Return the nearest table whose name has only entities that the recording's has."""
    entities = set(path.stem.split("_"))
    for folder in path.absolute().parents[:LEVELS]:
        tables = sorted(folder.glob(f"*{kind}.tsv"), key=lambda one: -len(one.name))
        for table in tables:
            *own, last = table.stem.split("_")
            if last == kind and entities >= set(own):
                return table
        if (folder / "dataset_description.json").exists():
            break
    return None


def add_sidecars(source: Source, path: Path, options: Options) -> None:
    """Take the channels' types and status, and the events. `labels` may name their column."""
    if file := sidecar(path, "channels"):
        source.files.append(file)
        rows = {channel_key(row.get("name", "")): row for row in read_table(file, "name") or ()}
        if not rows.keys() & {channel_key(own.name) for own in source.channels}:
            warnings.warn(f"{file.name} names none of its channels, and was not used", stacklevel=1)
        for own in source.channels:
            row = rows.get(channel_key(own.name), {})
            own.kind = stated_kind(row.get("type", "")) or own.kind
            if row.get("status", "").lower() == "bad":
                own.kind = "marked bad"
    if (file := sidecar(path, "events")) and (table := read_table(file, "onset")):
        column = str(options.labels).lower()
        if named := any(column in row for row in table):
            source.took.add("labels")
        source.table = table_events(table, file.name, column if named else None)
        source.table.title, source.events_from = "onset (s)", file.name
        source.files.append(file)
