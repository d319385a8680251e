"""The columns of a text table: their names and units, and what their first rows hold."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from bcimi._arrays import Floats
from bcimi._errors import InputError
from bcimi._names import COUNTER, TIME, is_electrode, not_eeg
from bcimi.recording.formats import cells, devices
from bcimi.recording.options import numbered
from bcimi.recording.source import Channel
from bcimi.recording.units import microvolts_in

UNIT_SUFFIX = re.compile(r"\s*[\[(_ ]([mnu\u00b5\u03bc]?V|\w*volts?)[\])]?$", re.IGNORECASE)
CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d")
UNNAMED = "unnamed"


def cells_in(layout: cells.Layout, k: int) -> list[str]:
    """Return those of a column's first cells that hold anything."""
    found = (row[k].strip() for row in layout.sample if k < len(row))
    return [cell for cell in found if cell.lower() not in cells.MISSING]


def is_numeric(layout: cells.Layout, k: int) -> bool:
    """Tell whether a column starts with numbers in most rows."""
    rows = layout.sample[:: len(layout.sample) // 61 + 1]
    return 2 * sum(k < len(row) and cells.is_number(row[k]) for row in rows) > len(rows)


def _values(layout: cells.Layout, k: int) -> Floats:
    column = list(filter(cells.is_number, cells_in(layout, k)))
    return cells.numbers(column, None, layout.decimal) if column else np.empty(0)


def find_columns(path: Path, layout: cells.Layout) -> list[Channel]:
    """Name every column. One that counts rows or time says so as its kind."""
    width = max(map(len, layout.sample))
    if (
        not layout.header
        and width > 1
        and not any(len(r) == width and r[-1].strip() for r in layout.sample)
    ):
        width -= 1  # each row ends in a delimiter
    if layout.header:
        channels = _from_header(layout, width)
    elif known := devices.known_layout(path, width, layout.preamble, partial(_values, layout)):
        return known
    else:
        channels = [Channel(name) for name in numbered(width)]
    stated = 1.0 if "microvolt" in layout.preamble.lower() else None
    units = layout.units if len(layout.units) >= len(layout.header) else []
    for k, own in enumerate(channels):
        own.unit = own.unit or next(filter(None, [*units[k : k + 1], stated, *layout.units]), None)
        if not (own.kind or not_eeg(own.name) or is_electrode(own.name)):
            own.kind = _by_first_rows(layout, k)
    return channels


def _from_header(layout: cells.Layout, width: int) -> list[Channel]:
    header = list(layout.header)
    counted = len(header) == width - 1 and (np.diff(_values(layout, 0)) == 1).all()
    if counted and not not_eeg(header[0]):
        header.insert(0, "index")  # R's row names
    if (
        sum(2 * len(cells_in(layout, k)) > len(layout.sample) for k in range(len(header), width))
        > 1
    ):
        raise InputError(
            f"has {len(header)} names over {width} columns; if commas are also decimal marks, "
            "save it with semicolons"
        )
    channels = []
    for k, name in enumerate(header + [""] * (width - len(header))):
        unit = UNIT_SUFFIX.search(name)
        channels.append(Channel(UNIT_SUFFIX.sub("", name), unit=microvolts_in(unit and unit[1])))
        if not channels[-1].name:
            channels[-1] = Channel(f"column {k + 1}", kind=_by_first_rows(layout, k) or UNNAMED)
    return channels


def _by_first_rows(layout: cells.Layout, k: int) -> str:
    if not is_numeric(layout, k):
        return TIME if all(map(CLOCK.match, cells_in(layout, k)[:20] or [""])) else ""
    values = _values(layout, k)
    steps = np.diff(values)
    if len(values) <= 20:
        return ""
    if np.mean(steps == 1) > 0.9 or np.mean(steps == 2) > 0.9:
        return COUNTER
    rising = np.mean(steps >= 0) > 0.98 and len(np.unique(values)) > 10
    return TIME if rising and (k == 0 or values[0] > 1e9) else ""
