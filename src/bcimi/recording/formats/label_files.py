"""Files that go with a recording: its labels, or a table of its events or channels."""

import csv
import re
import warnings
from collections.abc import Iterable
from itertools import chain, product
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
from bcimi.recording.formats.excel import sheet_text
from bcimi.recording.formats.variables import load_variables
from bcimi.recording.source import EventTable
from bcimi.recording.units import per_second_in

# The usual titles, likeliest first. One may have a unit after it.
LABELS = "trial_type labels? description class(label)? event value "
LABELS += "(event|marker|stim)_?(type|name|label|code|value|id)s?|type code|markers?|triggers? "
LABELS += "stim(ulus)?|condition|annotation|text|name|cue|task|y"
ONSETS = r"onset latency \w+onset (event|marker|lsl|unix)?_?time_?(stamp)?s? (start|begin)_?(time)?"
ONSETS += " (event_?)?(samples?|pos(ition)?|frame)_?(index|number|no)? seconds?|t"
END = "(end|stop|offset)_?(time|sample)?"
UNIT = r"(_?[(\[]\w+[)\]]|_(in_)?([mun]?s|m?sec\w*|m[a-z]+seconds|samples?))?"
LABELS_IN_ARRAYS = "true_?y y_?test y labels label class_?label"
Table = list[dict[str, str]]


def read_label_file(path: Path) -> Labels | EventTable:
    """Return events from a table with onsets, titled or not; or else bare labels."""
    if not isinstance(lines := _content(path), list):
        return lines
    if not lines:
        raise InputError(f"{path.name} is empty; check that the labels were saved")
    rows = [re.split(r"[\s,;]+", line.replace('"', "").strip(" \t,;")) for line in lines]
    rows = rows[not _has_number(rows[0]) and all(map(_has_number, rows[1:] or [[]])) :]
    if (table := _table(lines, ONSETS)) == []:
        raise InputError(f"{path.name} lists no events; check that they were saved")
    if table := table or _table(lines, LABELS) or _untitled(rows):
        onset, label = (_title(chain(*table), titles) for titles in (ONSETS, LABELS))
        at = [row.get(onset, "") for row in table]
        numbered = at[1:] and all(map(str.isdecimal, at)) and set(np.diff([*map(int, at)])) == {1}
        if label and (numbered or not onset):
            return np.array([label_text(row.get(label, "")) for row in table])
        return table_events(table, path.name)
    if len(rows) > 1 and not any(is_number(row[0]) for row in rows):
        return np.array([" ".join(row) for row in rows])  # such as "left hand"
    return np.array([label_text(word) for row in rows for word in row])


def _has_number(row: list[str]) -> bool:
    return any(map(is_number, row))


def _untitled(rows: list[list[str]]) -> Table:
    """Take distinct onsets, perhaps durations or ends, and labels. Text is a label anywhere."""
    rows = [sorted(row, key=lambda cell: not is_number(cell)) for row in rows]
    if {len(row) for row in rows} not in ({2}, {3}) or len(rows) < 2:
        return []
    if not all(is_number(row[-2]) for row in rows) or len({row[0] for row in rows}) < len(rows):
        return []
    middle = "end" if all(float(row[-2]) > float(row[0]) for row in rows) else "duration"
    labels = (label_text(row[-1]) or UNLABELLED for row in rows)
    pairs = zip(rows, labels, strict=True)
    return [dict(zip(("t", middle), row[:-1], strict=False), label=own) for row, own in pairs]


def read_table(path: Path, titles: str) -> Table | None:
    """Return the rows under the first line that has one of those titles, or None without one."""
    return _table(_lines(read_text(path)), titles)


def _table(lines: list[str], titles: str) -> Table | None:
    for k, line in enumerate(lines[:20]):
        if (bare := not re.search("[\t;,|]", line)) and lines.count(line) > 1:
            continue  # a label, though it may be "task"
        spaced = bare and len(line.split()) == len(lines[-1].split())
        delimiter = " " if spaced else max("\t;,|", key=line.count)
        (header,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        names = [name.strip("#% ").lower().replace(" ", "_") for name in header]
        if _title(names, titles) and not _has_number(names):
            rows = csv.reader(lines[k + 1 :], delimiter=delimiter, skipinitialspace=True)
            cells = ([c.strip() for c in row] for row in rows if row != header)
            table = [dict(zip(names, row, strict=False)) for row in cells]
            return [{n: c for n, c in row.items() if c.lower() not in MISSING} for row in table]
    return None


def table_events(table: Table, name: str, column: str | None = None) -> EventTable:
    """A row without a label is passed over. EEGLAB writes "boundary" in any column."""
    names = list(dict.fromkeys(chain(*table)))
    onset, duration = _title(names, ONSETS), _title(names, f"dur(ation)?|length {END}")
    others = [key for key in names if key != duration and not _title([key], ONSETS)]
    others = [key for key in others if not is_number(table[0].get(key, "0"))] or others
    column = column or _title(names, LABELS) or (others[0] if len(others) == 1 else "")
    if not column or not onset:
        raise InputError(f"{name} has {listed(names)}, but needs an onset and a label")
    table = [row | {column: "boundary"} if "boundary" in row.values() else row for row in table]
    if timeless := sum(column in row and onset not in row for row in table):
        warnings.warn(f"left out {timeless} event(s) of {name} that have no onset", stacklevel=1)
    rows = [row for row in table if column in row and onset in row]
    try:
        at, lasts = (_numbers([row.get(key, "0") for row in rows]) for key in (onset, duration))
    except ValueError as error:
        raise InputError(f"{name} has an onset or duration that is no number: {error}") from None
    lasts = [b - a for a, b in zip(at, lasts, strict=True)] if re.match(END, duration) else lasts
    events = list(map(Event, at, lasts, (label_text(row[column]) for row in rows)))
    return EventTable(events, name, onset, per_second_in(duration))


def _title(names: Iterable[str], titles: str) -> str:
    pairs = product(titles.split(), dict.fromkeys(names))
    return next((name for title, name in pairs if re.fullmatch(f"({title}){UNIT}", name)), "")


def _numbers(cells: list[str]) -> list[float]:
    if ":" in "".join(cells[:1]) and (seconds := seconds_of(np.array(cells))) is not None:
        return list(seconds)
    return [float(cell.replace(",", ".").replace("\u2212", "-")) for cell in cells]


def _lines(text: str) -> list[str]:
    return [line for line in text.replace("\0", "").splitlines() if line.strip(' \t,;"')]


def _content(path: Path) -> list[str] | Labels:
    """Return the lines of a table, in whichever format; or an array file's vector of labels."""
    if (suffix := true_suffix(path)) not in (".mat", ".npy", ".npz"):
        return _lines(sheet_text(path, None) if suffix == ".xlsx" else read_text(path))
    every = {name.rpartition(".")[2].lower(): own for name, own in load_variables(path).items()}
    vectors = {name: own for name, own in every.items() if own.ndim == 1}
    labels, onset = _title(vectors, LABELS_IN_ARRAYS), _title(vectors, ONSETS)
    if onset and labels in ("", "label", "labels"):
        columns = [[key, *own] for key, own in vectors.items() if len(own) == len(vectors[onset])]
        return ["\t".join(map(str, row)) for row in zip(*columns, strict=True)]
    if labels or len(vectors) == 1:
        return vectors[labels or next(iter(vectors))]
    if [own.shape[1:] for own in every.values()] not in ([(2,)], [(3,)]):  # as MNE's events are
        raise InputError(f"{path.name} must hold labels or events, but has {listed([*every])}")
    return ["\t".join(map(str, row)) for row in next(iter(every.values()))]
