"""Files that go with a recording: its labels, or a table of its events or channels."""

import csv
import re
import warnings
from pathlib import Path

import numpy as np

from bcimi._arrays import Labels
from bcimi._errors import InputError
from bcimi._files import read_text
from bcimi._names import listed
from bcimi.engine.decoding import Event
from bcimi.recording.events import UNLABELLED, label_text
from bcimi.recording.formats.cells import MISSING, is_number
from bcimi.recording.formats.variables import load_variables

LABEL_NAMES = (
    "trial_type",
    "label",
    "labels",
    "description",
    "class",
    "classlabel",
    "event",
    "value",
)
LABEL_NAMES_IN_ARRAYS = "truey", "ytest", "y", "labels", "label", "classlabel"
Table = list[dict[str, str]]


def read_label_file(path: Path, sfreq: float, seconds: float) -> Labels | list[Event]:
    """Return events from a table with onsets or of (sample, class) rows; or else bare labels.

    First columns that all lie within the recording's `seconds` are taken as seconds.
    """
    if path.suffix.lower() in (".mat", ".npy", ".npz"):
        return _from_arrays(path)
    if not (lines := _lines(path)):
        raise InputError(f"{path.name} is empty; check that the labels were saved")
    if (table := read_table(path, "onset")) == []:
        raise InputError(f"{path.name} lists no events; check that they were saved")
    if table:
        return table_events(table, path.name)
    for name in (*LABEL_NAMES, "y"):
        if (table := read_table(path, name)) and not _has_positions(table, name):
            return np.array([label_text(row.get(name, "")) for row in table])
    rows = [re.split(r"[\s,;]+", line.replace('"', "").strip(" \t,;")) for line in lines]
    if len(rows) > 1 and not is_number(rows[0][0]) and _is_title(rows):
        rows = rows[1:]
    if len(rows) > 1 and {len(row) for row in rows} == {2} and all(is_number(r[0]) for r in rows):
        at, labels = np.array([float(row[0]) for row in rows]), [label_text(r[1]) for r in rows]
        if (np.diff(at) == 1).all():  # the trials' numbers
            return np.array(labels)
        if (np.diff(at) > 0).all():
            onsets = (at - 1) / sfreq if (at == at.round()).all() and at[-1] > seconds else at
            return [Event(t, 0.0, own or UNLABELLED) for t, own in zip(onsets, labels, strict=True)]
    if len(rows) > 1 and not any(is_number(row[0]) for row in rows):
        return np.array([" ".join(row) for row in rows])  # such as "left hand"
    return np.array([label_text(word) for row in rows for word in row])


def read_table(path: Path, needed: str) -> Table | None:
    """Return the rows under the first line that names that column, or None if there is none."""
    lines = _lines(path)
    for k, line in enumerate(lines[:20]):
        delimiter = max("\t;,|", key=line.count)
        (header,) = csv.reader([line.lower()], delimiter=delimiter, skipinitialspace=True)
        if needed in (names := [name.strip().replace(" ", "_") for name in header]):
            rows = csv.reader(lines[k + 1 :], delimiter=delimiter, skipinitialspace=True)
            cells = ([c.strip() for c in row] for row in rows if row != header)
            table = [dict(zip(names, row, strict=False)) for row in cells]
            return [{n: c for n, c in row.items() if c.lower() not in MISSING} for row in table]
    return None


def table_events(table: Table, name: str, column: str | None = None) -> list[Event]:
    """Onsets and durations are in seconds. A row without a label is passed over."""
    filled = {key for row in table for key in row}
    column = column or next((key for key in LABEL_NAMES if key in filled), None)
    if table and column is None:
        raise InputError(f"{name} has {listed(sorted(filled))}, but no trial_type, label or value")
    if timeless := sum(column in row and "onset" not in row for row in table):
        warnings.warn(f"left out {timeless} event(s) of {name} that have no onset", stacklevel=1)
    try:
        return [
            Event(
                _seconds(row["onset"]), _seconds(row.get("duration", "0")), label_text(row[column])
            )
            for row in table
            if column in row and "onset" in row
        ]
    except ValueError as error:
        raise InputError(f"{name} has an onset or duration that is no number: {error}") from None


def _has_positions(table: Table, name: str) -> bool:
    """Tell (sample, class) rows from labels with some other column."""
    others = {key for row in table for key in row} - {name}
    return len(others) == 1 and bool(re.search("pos|sample|time|latency", others.pop()))


def _seconds(cell: str) -> float:
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def _lines(path: Path) -> list[str]:
    return [line for line in read_text(path).replace("\0", "").splitlines() if line.strip(' \t,;"')]


def _is_title(rows: list[list[str]]) -> bool:
    return rows[0][-1].lower() in (*LABEL_NAMES, "y") or all(is_number(row[-1]) for row in rows[1:])


def _from_arrays(path: Path) -> Labels:
    vectors = {name: value for name, value in load_variables(path).items() if value.ndim == 1}
    usual = {name.rpartition(".")[2].lower().replace("_", ""): v for name, v in vectors.items()}
    found = [usual[name] for name in LABEL_NAMES_IN_ARRAYS if name in usual]
    if len(vectors) != 1 and not found:
        raise InputError(
            f"{path.name} must hold one vector of labels, but has {listed([*vectors])}"
        )
    return (found or list(vectors.values()))[0]
