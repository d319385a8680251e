"""XDF, the files of Lab Streaming Layer: one EEG stream and all markers, on one clock."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np

from bcimi._errors import InputError
from bcimi._extras import extra
from bcimi._names import EVENTS, listed, not_eeg
from bcimi.engine.decoding import Event
from bcimi.recording.events import held_codes, label_text
from bcimi.recording.options import MOST_VALUES, Options, check_size, numbered
from bcimi.recording.source import Channel, Source, stated_kind
from bcimi.recording.units import microvolts_in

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
            raise InputError("has a chunk that claims more samples than it holds; it is damaged")
        file.seek(min(end, size))
    file.seek(0)


def _load(path: Path) -> list[Any]:
    pyxdf = extra("pyxdf", "formats")
    if path.stat().st_size > 4 * MOST_VALUES:
        raise InputError(f"is over {4 * MOST_VALUES >> 30} GiB; split it")
    log, handler = logging.getLogger("pyxdf"), _AsWarnings(logging.ERROR)
    log.addHandler(handler)
    try:
        if path.suffix.lower() == ".xdfz":
            return pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        with _Bounded(path) as file:
            _check_claims(file)
            return pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    finally:
        log.removeHandler(handler)


def read(path: Path, options: Options) -> Source:
    """The stamps are left as they are, since pyxdf's smoothing would hide a short dropout."""
    streams = _load(path)
    regular = [s for s in streams if _is_regular(s)]
    found = [s for s in regular if _field(s, "name") == options.signal]
    if options.signal is None:
        signals = [s for s in regular if len(s["time_stamps"]) and not _holds_markers(s)]
        found = [s for s in signals if _field(s, "type").lower() == "eeg"] or signals or regular
    if len(found) != 1:
        raise InputError(
            f"has the signals [{listed([_field(s, 'name') for s in regular])}]; name the EEG with "
            "--signal"
        )
    (eeg,) = found
    stamps, count = eeg["time_stamps"], int(_field(eeg, "channel_count"))
    check_size(count, len(stamps))
    if (np.diff(stamps) < -1).any():
        raise InputError(
            "its timestamps run backwards, so nothing can be placed in time; if a clock was reset, "
            "it takes pyxdf 1.17 or later"
        )
    data = np.array(eeg["time_series"].T, np.float64, order="C")
    source = Source(data, _channels(eeg, count), float(_field(eeg, "nominal_srate")), stamps, 1.0)
    source.took, others = {"signal"}, [s for s in streams if s is not eeg]
    markers = [s for s in others if _field(s, "name") == options.labels]
    if markers:
        source.took.add("labels")
    markers = markers or [s for s in others if _holds_markers(s)]
    source.at_stamps = [e for s in markers for e in _events(s, "0" in options.events)]
    source.events_from = listed([_field(s, "name") for s in markers])
    unused = (s for s in others if not any(s is own for own in markers))
    source.left_out = {_field(s, "name"): "another stream" for s in unused}
    return source


def _is_regular(stream: Any) -> bool:
    return (
        _field(stream, "channel_format") != "string" and float(_field(stream, "nominal_srate")) > 0
    )


def _holds_markers(stream: Any) -> bool:
    """Of irregular streams of numbers, those with one channel are taken to."""
    if _field(stream, "channel_format") == "string" or not_eeg(_field(stream, "type")) == EVENTS:
        return True
    return not _is_regular(stream) and _field(stream, "channel_count").strip() == "1"


def _events(stream: Any, keep_zero: bool) -> list[Event]:
    stamps, codes = stream["time_stamps"].tolist(), [values[0] for values in stream["time_series"]]
    if codes and _is_regular(stream):
        rate, held = float(_field(stream, "nominal_srate")), held_codes(np.array(codes), keep_zero)
        return [Event(stamps[int(at)], length / rate, label) for at, length, label in held]
    marks = zip(stamps, map(label_text, codes), strict=True)
    return [Event(stamp, 0.0, label) for stamp, label in marks if label]


def _channels(stream: Any, count: int) -> list[Channel]:
    try:
        described = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (KeyError, TypeError, IndexError):
        described = []
    described = described if len(described) == count else [{}] * count
    names, kinds, units = (
        [((own or {}).get(key) or [""])[0] or "" for own in described]
        for key in ("label", "type", "unit")
    )
    names = names if all(names) and len(set(names)) == count else numbered(count)
    return [
        Channel(name, row, stated_kind(kind), microvolts_in(unit))
        for row, (name, kind, unit) in enumerate(zip(names, kinds, units, strict=True))
    ]


def _field(stream: Any, name: str) -> str:
    return (stream["info"].get(name) or [""])[0] or ""
