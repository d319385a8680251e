"""What each column of a text table is, judging by its name and its first rows."""

import re
import warnings

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import listed, match_channels, not_eeg
from bcimi.recording.channels import standard_positions
from bcimi.recording.formats import cells
from bcimi.recording.formats.options import Options, numbered, unit_named

UNIT_SUFFIX = re.compile(r"\s*[\[(_ ]([mu\u00b5\u03bc]?V|\w*volts?)[\])]?$", re.IGNORECASE)
BRAINFLOW_EEG = {15: 4, 24: 8, 32: 16}  # by its number of columns: Ganglion, Cyton, and with Daisy
TIME, COUNTER, EVENTS = "time", "a counter", "events"


def _column(layout: cells.Layout, k: int) -> list[str]:
    return [
        row[k].strip()
        for row in layout.sample
        if k < len(row) and row[k].strip().lower() not in cells.MISSING
    ]


def is_numeric(layout: cells.Layout, k: int) -> bool:
    column = _column(layout, k)
    return 2 * sum(map(cells.is_number, column)) > len(column)


def _values(layout: cells.Layout, k: int) -> Floats:
    column = list(filter(cells.is_number, _column(layout, k)))
    try:
        return cells.numbers(column, [0] * len(column), layout.decimal) if column else np.empty(0)
    except ValueError:  # which is raised again, with its line, if the column is read
        return np.empty(0)


def column_names(layout: cells.Layout) -> tuple[list[str], str | None]:
    """Return a name for every column, and the unit that the file states."""
    header, width = list(layout.header), max(map(len, layout.sample))
    units = {unit_named(found[1]) for name in header if (found := UNIT_SUFFIX.search(name))}
    units.discard(None)
    if len(units) > 1:
        raise ValueError(
            f"its columns are in different units, {listed(sorted(map(str, units)))}; convert them"
        )
    unit = units.pop() if units else "uV" if "microvolt" in layout.preamble else layout.unit
    if header:
        if (
            len(header) == width - 1
            and not not_eeg(header[0])
            and (np.diff(_values(layout, 0)) == 1).all()
        ):
            header.insert(0, "index")  # R's row names
        unnamed = [_column(layout, k) for k in range(len(header), width)]
        if sum(2 * len(column) > len(layout.sample) for column in unnamed) > 1:
            raise ValueError(
                f"has {len(header)} names over {width} columns; if commas are also decimal marks, "
                "save it with semicolons"
            )
        padded = header + [""] * (width - len(header))
        return [
            UNIT_SUFFIX.sub("", name) or f"unnamed {k + 1}" for k, name in enumerate(padded)
        ], unit
    count = re.search(r"Number of channels = (\d{1,3})", layout.preamble)
    stamps = _values(layout, max(width - 2, 0))
    if count and int(count[1]) < width - 1:  # the OpenBCI GUI, before version 5
        eeg, last = int(count[1]), ["Timestamp"]
    elif width in BRAINFLOW_EEG and len(stamps) and ((stamps > 1e9) & (stamps < 4e9)).all():
        eeg, last, unit = BRAINFLOW_EEG[width], ["Timestamp", "Marker"], "uV"
    else:
        return numbered(width), unit
    others = [f"other {k + 1}" for k in range(width - 1 - eeg - len(last))]
    return ["Sample Index", *numbered(eeg), *others, *last], unit


def column_roles(names: list[str], layout: cells.Layout) -> list[str]:
    """Return why each column is not EEG, or nothing."""
    roles, placed = [], np.isfinite(standard_positions(names)[:, 0])
    anonymous = names == numbered(len(names))
    for k, name in enumerate(names):
        role, values = not_eeg(name), _values(layout, k)
        steps, enough = np.diff(values), len(values) > 20
        if name.startswith(("unnamed ", "other ")):
            role = "unnamed" if name[0] == "u" else "motion or auxiliary"
        elif role or placed[k]:
            role = "an epoch" if name.lower() in ("epoch", "trial") else role
        elif not is_numeric(layout, k) or 2 * len(_column(layout, k)) < len(layout.sample):
            role = "text" if _column(layout, k) else "empty"
        elif enough and np.mean(steps == 1) > 0.9:
            role = COUNTER
        elif (
            enough
            and (steps >= 0).all()
            and len(np.unique(values)) > 10
            and (k == 0 or values[0] > 1e9)
        ):
            role = TIME
        elif (
            anonymous
            and enough
            and k == len(names) - 1 > 0
            and np.mean(steps == 0) > 0.9
            and np.isin(values, range(-1, 1000)).all()
        ):
            role = EVENTS
        roles.append(role)
    if 2 * placed.sum() > roles.count(""):
        roles = [
            role or ("" if known else "no electrode's name")
            for role, known in zip(roles, placed, strict=True)
        ]
    return roles


def label_columns(names: list[str], roles: list[str], options: Options) -> list[int]:
    """Return the column of labels; for OpenViBE, also those of their times and durations."""
    if options.labels is not None:
        return match_channels([str(options.labels)], names, "its header")
    if set(triple := ["Event Id", "Event Date", "Event Duration"]) <= set(names):
        return [names.index(name) for name in triple]
    found = [
        k
        for k, name in enumerate(names)
        if roles[k] == EVENTS or re.match("(?i)marker_?value", name)
    ]
    found = [k for k in found if not re.search("(?i)type", names[k])] or found
    found = found or [k for k, role in enumerate(roles) if role == "text"]
    if len(found) > 1:
        warnings.warn(
            f"took {names[found[0]]} for the events, and not "
            f"{listed([names[k] for k in found[1:]])}; choose with --labels",
            stacklevel=1,
        )
    return found[:1]
