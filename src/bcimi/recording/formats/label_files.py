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
from bcimi.recording.formats.cells import MISSING, is_number, seconds_of
from bcimi.recording.formats.content import true_suffix
from bcimi.recording.formats.variables import load_variables
from bcimi.recording.source import EventTable
from bcimi.recording.units import per_second_in

# The usual titles, likeliest first. One may have a unit after it.
LABELS = (
    *("trial_type", "labels?", "description", "class(label)?", "event", "value"),
    *("(event|marker|stim)_?(type|name|label|code|value|id)s?|type", "code|markers?|triggers?"),
    *("stim(ulus)?|condition|annotation|text|name|cue|task|y",),
)
ONSETS = (
    *("onset", "latency", "(event|marker|lsl|unix)?_?time_?(stamp)?s?", "(start|begin)_?(time)?"),
    *("(event_?)?(samples?|pos(ition)?|frame)_?(index|number|no)?", "seconds?|t"),
)
UNIT = r"(_?[(\[]\w+[)\]]|_(in_)?([mun]?s|m?sec\w*|m[a-z]+seconds|samples?))?"
LABEL_NAMES_IN_ARRAYS = "truey", "ytest", "y", "labels", "label", "classlabel"
Table = list[dict[str, str]]


def read_label_file(path: Path) -> Labels | EventTable:
    """Return events from a table with onsets or of (time, class) rows; or else bare labels."""
    if true_suffix(path) in (".mat", ".npy", ".npz"):
        return _from_arrays(path)
    if not (lines := _lines(path)):
        raise InputError(f"{path.name} is empty; check that the labels were saved")
    if (table := read_table(path, *ONSETS)) == []:
        raise InputError(f"{path.name} lists no events; check that they were saved")
    if table and not _counts_rows(table):
        return table_events(table, path.name)
    if (table := read_table(path, *LABELS)) and (name := _title(table, *LABELS)):
        return np.array([label_text(row.get(name, "")) for row in table])
    rows = [re.split(r"[\s,;]+", line.replace('"', "").strip(" \t,;")) for line in lines]
    if len(rows) > 1 and not is_number(rows[0][0]) and all(is_number(r[-1]) for r in rows[1:]):
        rows = rows[1:]
    if len(rows) > 1 and {len(row) for row in rows} == {2} and all(is_number(r[0]) for r in rows):
        at, labels = np.array([float(row[0]) for row in rows]), [label_text(r[1]) for r in rows]
        if (np.diff(at) == 1).all():  # the trials' numbers
            return np.array(labels)
        if (np.diff(at) > 0).all():
            events = [Event(t, 0.0, own or UNLABELLED) for t, own in zip(at, labels, strict=True)]
            return EventTable(events, path.name, "")
    if len(rows) > 1 and not any(is_number(row[0]) for row in rows):
        return np.array([" ".join(row) for row in rows])  # such as "left hand"
    return np.array([label_text(word) for row in rows for word in row])


def read_table(path: Path, *titles: str) -> Table | None:
    """Return the rows under the first line that has one of those titles, or None without one."""
    lines = _lines(path)
    for k, line in enumerate(lines[:20]):
        delimiter = max("\t;,|", key=line.count)
        (header,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        names = [name.strip("#% ").lower().replace(" ", "_") for name in header]
        if _title([dict.fromkeys(names, "")], *titles) and not any(map(is_number, names)):
            rows = csv.reader(lines[k + 1 :], delimiter=delimiter, skipinitialspace=True)
            cells = ([c.strip() for c in row] for row in rows if row != header)
            table = [dict(zip(names, row, strict=False)) for row in cells]
            return [{n: c for n, c in row.items() if c.lower() not in MISSING} for row in table]
    return None


def table_events(table: Table, name: str, column: str | None = None) -> EventTable:
    """A row without a label is passed over. EEGLAB writes "boundary" in any column."""
    onset, duration = _title(table, *ONSETS), _title(table, "dur(ation)?|length")
    others = [key for key in table[0] if key != duration and not _title([{key: ""}], *ONSETS)]
    column = column or _title(table, *LABELS) or (others[0] if len(others) == 1 else "")
    if not column or not onset:
        raise InputError(f"{name} has {listed([*table[0]])}, but needs an onset and a label")
    table = [row | {column: "boundary"} if "boundary" in row.values() else row for row in table]
    if timeless := sum(column in row and onset not in row for row in table):
        warnings.warn(f"left out {timeless} event(s) of {name} that have no onset", stacklevel=1)
    rows = [row for row in table if column in row and onset in row]
    try:
        at, lasts = (_numbers([row.get(key, "0") for row in rows]) for key in (onset, duration))
    except ValueError as error:
        raise InputError(f"{name} has an onset or duration that is no number: {error}") from None
    events = list(map(Event, at, lasts, (label_text(row[column]) for row in rows)))
    return EventTable(events, name, onset, per_second_in(duration))


def _title(table: Table, *titles: str) -> str:
    filled = dict.fromkeys(key for row in table for key in row)
    return next((k for own in titles for k in filled if re.fullmatch(f"({own}){UNIT}", k)), "")


def _counts_rows(table: Table) -> bool:
    """Tell a label for each sample or trial, beside its number, from events."""
    onset = _title(table, *ONSETS)
    numbers = [row.get(onset) for row in table]
    return len(table) > 2 and any(
        numbers == [str(k + n) for n in range(len(table))] for k in (0, 1)
    )


def _numbers(cells: list[str]) -> list[float]:
    if ":" in "".join(cells[:1]) and (seconds := seconds_of(np.array(cells))) is not None:
        return list(seconds)
    return [float(cell.replace(",", ".").replace("\u2212", "-")) for cell in cells]


def _lines(path: Path) -> list[str]:
    return [line for line in read_text(path).replace("\0", "").splitlines() if line.strip(' \t,;"')]


def _from_arrays(path: Path) -> Labels:
    vectors = {name: value for name, value in load_variables(path).items() if value.ndim == 1}
    usual = {name.rpartition(".")[2].lower().replace("_", ""): v for name, v in vectors.items()}
    found = [usual[name] for name in LABEL_NAMES_IN_ARRAYS if name in usual]
    if len(vectors) != 1 and not found:
        raise InputError(
            f"{path.name} must hold one vector of labels, but has {listed([*vectors])}"
        )
    return (found or list(vectors.values()))[0]
