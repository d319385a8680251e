"""XDF, the files of Lab Streaming Layer: one EEG stream and all markers, on one clock."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np

from bcimi._extras import extra
from bcimi._names import listed, not_eeg
from bcimi.engine.decoding import Event
from bcimi.recording.events import label_text
from bcimi.recording.formats.clocks import fill_gaps
from bcimi.recording.formats.options import (
    MOST_VALUES,
    Options,
    check_size,
    numbered,
    unit_named,
)
from bcimi.recording.origin import Origin
from bcimi.recording.recording import Recording

STREAM_HEADER, SAMPLES = b"\2\0", b"\3\0"  # the tags of chunks


class _AsWarnings(logging.Handler):
    """pyxdf only logs that a file is cut off."""

    def emit(self, record: logging.LogRecord) -> None:
        warnings.warn(
            f"is damaged or cut off, and what is whole was read ({record.getMessage()})",
            stacklevel=1,
        )


class _Bounded(io.BufferedReader):
    """pyxdf reads as much as a chunk claims, and Python would allocate it first."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size if size is None or size < self._size else self._size)


def _check_claims(file: IO[bytes]) -> None:
    """Refuse the counts for which pyxdf would allocate too much. Other damage is left to it."""

    def number() -> int:
        width = int.from_bytes(file.read(1))
        return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else 0

    size, _ = file.seek(0, io.SEEK_END), file.seek(4)
    while length := number():
        end, tag = file.tell() + length, file.read(6)[:2]
        if tag == STREAM_HEADER:
            if count := re.search(rb"<channel_count>\s*(\d+)", file.read(min(length, 1 << 16))):
                check_size(max(int(count[1]), 1), 1)
        elif tag == SAMPLES and number() > min(length, size):
            raise ValueError("has a chunk that claims more samples than it holds; it is damaged")
        file.seek(min(end, size))
    file.seek(0)


def _load(path: Path) -> list[Any]:
    pyxdf = extra("pyxdf", "formats")
    if path.stat().st_size > 4 * MOST_VALUES:
        raise ValueError(f"is over {4 * MOST_VALUES >> 30} GiB; split it")
    log, handler = logging.getLogger("pyxdf"), _AsWarnings(logging.ERROR)
    log.addHandler(handler)
    try:
        if path.suffix.lower() == ".xdfz":
            return pyxdf.load_xdf(path)[0]
        with _Bounded(path) as file:
            _check_claims(file)
            return pyxdf.load_xdf(file)[0]
    finally:
        log.removeHandler(handler)


def read(path: Path, options: Options) -> Recording:
    """Markers are placed by the EEG's own timestamps, so they stay right across gaps and drift."""
    streams = _load(path)
    regular = [
        s
        for s in streams
        if _field(s, "channel_format") != "string" and float(_field(s, "nominal_srate"))
    ]
    found = [s for s in regular if _field(s, "name") == options.signal]
    if options.signal is None:
        found = [
            s for s in regular if _field(s, "type").lower() == "eeg" and len(s["time_stamps"])
        ] or regular
    if len(found) != 1:
        raise ValueError(
            f"has the signals [{listed([_field(s, 'name') for s in regular])}]; name the EEG with "
            "--signal"
        )
    (eeg,) = found
    stamps, count = eeg["time_stamps"], int(_field(eeg, "channel_count"))
    check_size(count, len(stamps))
    if (np.diff(stamps) < -1).any():
        raise ValueError(
            "its timestamps run backwards, so nothing can be placed in time; if a clock was reset, "
            "it takes pyxdf 1.17 or later"
        )
    sfreq = options.rate(float(_field(eeg, "nominal_srate")))

    try:
        channels = eeg["info"]["desc"][0]["channels"][0]["channel"]
    except (KeyError, TypeError, IndexError):
        channels = []
    described = {
        key: [(c.get(key) or [""])[0] or "" for c in channels] for key in ("label", "type", "unit")
    }
    if len(channels) != count or len(set(described["label"])) < count:
        described = {"label": numbered(count), "type": [""] * count, "unit": [""] * count}
    names = described["label"]
    why = [
        not_eeg(name) or ("" if kind.lower() in ("", "eeg") else kind)
        for name, kind in zip(names, described["type"], strict=True)
    ]
    rows = [k for k in range(count) if not why[k] or options.channels is not None]
    if not rows:
        raise ValueError(f"no channel of {listed(names)} is EEG; name some with --channels")
    data = np.array(eeg["time_series"].T[rows], np.float64, order="C")
    data, scale = options.in_microvolts(data, unit_named(described["unit"][rows[0]]))
    steps = np.diff(stamps) * sfreq
    data, places = fill_gaps(data, np.where(steps > 2.5, np.round(steps) - 1, 0))

    markers = [
        s
        for s in streams
        if _field(s, "channel_format") == "string" or _field(s, "type").lower() == "markers"
    ]
    events = []
    for stream in markers:
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
            outside = stamp - np.clip(stamp, stamps[0], stamps[-1])
            onset = np.interp(stamp, stamps, places) / sfreq + outside
            events += [Event(float(onset), 0.0, label)] if (label := label_text(values[0])) else []
    left_out = {names[k]: why[k] for k in range(count) if k not in rows}
    left_out |= {_field(s, "name"): "another stream" for s in regular if s is not eeg}
    origin = Origin(scale, listed([_field(s, "name") for s in markers]), left_out)
    return Recording(data, sfreq, [names[k] for k in rows], events=events)._with(origin)


def _field(stream: Any, name: str) -> str:
    return (stream["info"].get(name) or [""])[0] or ""
