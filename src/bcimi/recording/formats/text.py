"""CSV and text from OpenBCI, Muse, Emotiv, BrainFlow, OpenViBE or a spreadsheet."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from bcimi._arrays import Floats, Integers
from bcimi._names import listed, match_channels
from bcimi.engine.decoding import Event
from bcimi.recording.events import held_codes, label_text
from bcimi.recording.formats import cells, clocks
from bcimi.recording.formats.columns import (
    COUNTER,
    TIME,
    column_names,
    column_roles,
    is_numeric,
    label_columns,
)
from bcimi.recording.formats.options import Options, check_size
from bcimi.recording.origin import Origin
from bcimi.recording.recording import Recording

RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|sfreq|srate|time:)"
    r"\W*(?:hz\W*|eeg_)?(\d+(?:\.\d+)?) ?(k)?",
    re.IGNORECASE,
)
MILLISECONDS = re.compile(r"(\b|_)(ms|millis)", re.IGNORECASE)


def read(path: Path, options: Options) -> Recording:
    """Decide what each column is from the first rows, then read only those that are needed."""
    layout = cells.find_layout(path)
    names, unit = column_names(layout)
    roles = column_roles(names, layout)
    marks = label_columns(names, roles, options)
    eeg = [k for k, role in enumerate(roles) if not role and k not in marks]
    if options.channels is not None:
        eeg = match_channels(options.channels, names, "its header")
    if not eeg:
        raise ValueError(f"no column of {listed(names)} looks like EEG; name some with --channels")
    timers, counters = (
        [k for k, role in enumerate(roles) if role == wanted and is_numeric(layout, k)][:1]
        for wanted in (TIME, COUNTER)
    )
    dates = [] if timers else [k for k, role in enumerate(roles) if role == TIME][:1]
    data, numbers, texts = _load(path, layout, eeg, timers + counters, marks + dates)

    stamps = numbers[timers[0]] if timers else _seconds(texts[dates[0]]) if dates else None
    if stamps is not None and 0.9 < (known := np.isfinite(stamps)).mean() < 1:
        stamps = make_interp_spline(np.flatnonzero(known), stamps[known], 1)(np.arange(len(stamps)))
    rate = None
    if stated := RATE.search(layout.preamble):
        rate = float(stated[1]) * (1000 if stated[2] else 1)
    elif stamps is not None and options.sfreq is None:
        rate = clocks.steady_rate(stamps, any(MILLISECONDS.search(names[k]) for k in timers))
    sfreq = options.rate(rate)
    missing = np.zeros(data.shape[1] - 1) if stamps is None else clocks.missing_by_time(stamps)
    if counters and not missing.any():
        missing = clocks.missing_by_count(numbers[counters[0]])
    data, places = clocks.fill_gaps(data, missing)

    data, scale = options.in_microvolts(data, unit)
    start = 0.0 if stamps is None else stamps[0]
    events = _events([texts[k] for k in marks], places, sfreq, start, options)
    left_out = {
        name: role or "not chosen"
        for k, (name, role) in enumerate(zip(names, roles, strict=True))
        if k not in eeg + marks
    }
    origin = Origin(scale, f"the column {names[marks[0]]}" if marks else "", left_out)
    return Recording(data, sfreq, [names[k] for k in eeg], events=events)._with(origin)


def _load(
    path: Path, layout: cells.Layout, eeg: list[int], numeric: list[int], textual: list[int]
) -> tuple[Floats, dict[int, Floats], dict[int, list[str]]]:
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
    extras = dict(zip(numeric, table[len(eeg) :, :done], strict=True))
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
