"""CSV and text from OpenBCI, Muse, Emotiv, BrainFlow, OpenViBE or a spreadsheet."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from bcimi._arrays import Floats, Integers
from bcimi.recording.channels import listed, match_channels, not_eeg, standard_positions
from bcimi.recording.events import Event, held_codes, label_text
from bcimi.recording.formats import cells, clocks
from bcimi.recording.formats.options import Options, check_size, numbered, unit_named
from bcimi.recording.origin import Origin
from bcimi.recording.recording import Recording

RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|sfreq|srate|time:)"
    r"\W*(?:hz\W*|eeg_)?(\d+(?:\.\d+)?) ?(k)?",
    re.IGNORECASE,
)
UNIT_SUFFIX = re.compile(r"\s*[\[(_ ]([mu\u00b5\u03bc]?V|\w*volts?)[\])]?$", re.IGNORECASE)
BRAINFLOW_EEG = {
    15: 4,
    24: 8,
    32: 16,
}  # by its number of columns: Ganglion, Cyton, Cyton with Daisy
TIME, COUNTER, EVENTS = "time", "a counter", "events"


def read(path: Path, options: Options) -> Recording:
    """Decide what each column is from the first rows, then read only those that are needed."""
    layout = cells.find_layout(path)
    names, unit = _names(layout)
    roles = _roles(names, layout)
    marks = _label_columns(names, roles, options)
    eeg = [k for k, role in enumerate(roles) if not role and k not in marks]
    if options.channels is not None:
        eeg = match_channels(options.channels, names, "its header")
    if not eeg:
        raise ValueError(f"no column of {listed(names)} looks like EEG; name some with --channels")
    clock = {
        role: next((k for k, r in enumerate(roles) if r == role and _is_numeric(layout, k)), None)
        for role in (TIME, COUNTER)
    }
    dated = (
        next((k for k, role in enumerate(roles) if role == TIME), None)
        if clock[TIME] is None
        else None
    )

    data, extras, texts = _load(
        path,
        layout,
        eeg,
        [k for k in clock.values() if k is not None],
        [*marks, *([] if dated is None else [dated])],
    )
    stamps = (
        extras[clock[TIME]]
        if clock[TIME] is not None
        else None
        if dated is None
        else _seconds(texts[dated])
    )
    if stamps is not None and 0.9 < (known := np.isfinite(stamps)).mean() < 1:
        stamps = make_interp_spline(np.flatnonzero(known), stamps[known], 1)(np.arange(len(stamps)))
    stated = RATE.search(layout.preamble)
    rate = float(stated[1]) * (1000 if stated[2] else 1) if stated else None
    if rate is None and stamps is not None and options.sfreq is None:
        rate = clocks.steady_rate(
            stamps,
            clock[TIME] is not None
            and bool(re.search(r"(?i)(\b|_)(ms|millis)", names[clock[TIME] or 0])),
        )
    sfreq = options.rate(rate)
    missing = (
        np.zeros(data.shape[1] - 1)
        if clock[COUNTER] is None
        else clocks.missing_by_count(extras[clock[COUNTER]])
    )
    if stamps is not None and (by_time := clocks.missing_by_time(stamps)).any():
        missing = by_time
    data, places = clocks.fill_gaps(data, missing)

    data, scale = options.in_microvolts(data, unit)
    events = _events(
        [texts[k] for k in marks], places, sfreq, 0.0 if stamps is None else stamps[0], options
    )
    left_out = {
        name: role or "not chosen"
        for k, (name, role) in enumerate(zip(names, roles, strict=True))
        if k not in eeg + marks
    }
    origin = Origin(scale, f"the column {names[marks[0]]}" if marks else "", left_out)
    return Recording(data, sfreq, [names[k] for k in eeg], events=events)._with(origin)


def _column(layout: cells.Layout, k: int) -> list[str]:
    return [
        row[k].strip()
        for row in layout.sample
        if k < len(row) and row[k].strip().lower() not in cells.MISSING
    ]


def _is_numeric(layout: cells.Layout, k: int) -> bool:
    column = _column(layout, k)
    return 2 * sum(map(cells.is_number, column)) > len(column)


def _values(layout: cells.Layout, k: int) -> Floats:
    column = list(filter(cells.is_number, _column(layout, k)))
    try:
        return cells.numbers(column, [0] * len(column), layout.decimal) if column else np.empty(0)
    except ValueError:  # which is raised again, with its line, if the column is read
        return np.empty(0)


def _names(layout: cells.Layout) -> tuple[list[str], str | None]:
    """Return a name for every column, and the unit that the file states."""
    header, width = list(layout.header), max(map(len, layout.sample))
    units = {unit_named(found[1]) for name in header if (found := UNIT_SUFFIX.search(name))} - {
        None
    }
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
        if (
            sum(2 * len(_column(layout, k)) > len(layout.sample) for k in range(len(header), width))
            > 1
        ):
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


def _roles(names: list[str], layout: cells.Layout) -> list[str]:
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
        elif not _is_numeric(layout, k) or 2 * len(_column(layout, k)) < len(layout.sample):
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


def _label_columns(names: list[str], roles: list[str], options: Options) -> list[int]:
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


def _load(
    path: Path, layout: cells.Layout, eeg: list[int], numeric: list[int], textual: list[int]
) -> tuple[Floats, dict[int | None, Floats], dict[int, list[str]]]:
    rows = sum(1 for _ in cells.lines_of(path)) - layout.first_line + 1
    check_size(len(eeg), rows)
    table, done, short = np.empty((len(eeg) + len(numeric), rows)), 0, 0
    texts: dict[int, list[str]] = {k: [] for k in textual}
    pool: dict[str, str] = {}
    for lines, columns in cells.batches(path, layout):
        columns += [("\0",) * len(lines)] * (max(eeg + numeric + textual) + 1 - len(columns))
        for row, k in zip(table, eeg + numeric, strict=True):
            row[done : done + len(lines)] = cells.numbers(columns[k], lines, layout.decimal)
        for k, own in texts.items():
            own += [pool.setdefault(cell, cell.strip("\0 ")) for cell in columns[k]]
        done, short = done + len(lines), short + columns[max(eeg)].count("\0")
        cut_off = columns[max(eeg)][-1] == "\0"
    if short:
        warnings.warn(f"{short} row(s) are cut off; what is whole was read", stacklevel=1)
        done -= cut_off
    check_size(len(eeg), done)
    extras: dict[int | None, Floats] = dict(zip(numeric, table[len(eeg) :, :done], strict=True))
    return table[: len(eeg), :done], extras, {k: own[:done] for k, own in texts.items()}


def _seconds(dates: Sequence[str]) -> Floats | None:
    try:
        stamps = np.array(
            [d.removesuffix("Z") if "-" in d else f"2000-01-01T{d}" for d in dates],
            "datetime64[us]",
        )
    except ValueError:
        return None
    return (stamps - stamps[0]) / np.timedelta64(1, "s")


def _events(
    columns: list[list[str]], places: Integers, sfreq: float, start: float, options: Options
) -> list[Event]:
    if len(columns) == 3:  # OpenViBE joins the events of one row with colons
        marks = [
            m
            for row in zip(*columns, strict=True)
            if row[0]
            for m in zip(*(c.split(":") for c in row), strict=True)
        ]
        return [
            Event(float(at) - start, float(lasts), label_text(code)) for code, at, lasts in marks
        ]
    if not columns:
        return []
    distinct = {text: k for k, text in enumerate(dict.fromkeys(columns[0]))}
    labels = np.array([re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", text[:200]) for text in distinct])
    held = np.array([distinct[text] for text in columns[0]])[
        np.searchsorted(places, np.arange(places[-1] + 1), "right") - 1
    ]
    return held_codes(held, sfreq, options.keep_zero, labels)
