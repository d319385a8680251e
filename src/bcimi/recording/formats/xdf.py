"""XDF, the files of Lab Streaming Layer: one EEG stream and all markers, on one clock."""

import gzip
import io
import logging
import re
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import numpy as np

from bcimi._errors import InputError
from bcimi._extras import extra
from bcimi._files import as_text
from bcimi._names import EVENTS, listed, not_eeg
from bcimi.engine.decoding import Event
from bcimi.recording.events import held_codes, label_text
from bcimi.recording.formats.content import true_suffix
from bcimi.recording.options import MOST_VALUES, Options, check_size, numbered
from bcimi.recording.source import Channel, Source, stated_kind
from bcimi.recording.units import microvolts_in

STREAM_HEADER, SAMPLES = b"\2\0", b"\3\0"  # the tags of chunks
LARGEST = 4 * MOST_VALUES  # bytes


class _AsWarnings(logging.Handler):
    """pyxdf only logs that a file is cut off."""

    def emit(self, record: logging.LogRecord) -> None:
        warnings.warn(
            f"is damaged or cut off, and what is whole was read ({record.getMessage()})",
            stacklevel=1,
        )


class _Text(bytes):
    """pyxdf would replace each byte that is not UTF-8, and so merge labels."""

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return as_text(bytes(self))


class _Bounded(io.BufferedReader):
    """pyxdf reads as much as a chunk claims, and Python would allocate it first."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        content = super().read(size if size is None or size < self._size else self._size)
        return content if len(content) > 1 << 16 or content.isascii() else _Text(content)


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
    log, handler = logging.getLogger("pyxdf"), _AsWarnings(logging.ERROR)
    log.addHandler(handler)
    try:
        with TemporaryDirectory() as folder:
            if true_suffix(path) == ".xdfz":
                with gzip.open(path) as packed, (path := Path(folder, "a")).open("wb") as out:
                    while out.tell() <= LARGEST and out.write(packed.read(1 << 20)):
                        pass
            if path.stat().st_size > LARGEST:
                raise InputError(f"is over {LARGEST >> 30} GiB; split it")
            with _Bounded(path) as file:
                _check_claims(file)
                return pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    finally:
        log.removeHandler(handler)


def read(path: Path, options: Options) -> Source:
    """The stamps are left as they are, since pyxdf's smoothing would hide a short dropout."""
    streams = _by_name(_load(path))
    numeric = {k: s for k, s in streams.items() if _field(s, "channel_format") != "string"}
    found = [k for k in numeric if options.signal in (k, _field(streams[k], "name"))]
    if options.signal is None:
        signals = [k for k, s in numeric.items() if len(s["time_stamps"]) and not _holds_markers(s)]
        found = [k for k in signals if _field(streams[k], "type").lower() == "eeg"]
        regular = [k for k in numeric if _rate(streams[k])]
        found = [k for k in found if k in regular] or found or [k for k in signals if k in regular]
        found = found or regular
    if len(found) != 1:
        raise InputError(f"has the signals [{listed([*numeric])}]; name the EEG with --signal")
    eeg = streams.pop(found[0])
    stamps, count = eeg["time_stamps"], int(_field(eeg, "channel_count"))
    check_size(count, len(stamps))
    if (np.diff(stamps) < -1).any():
        raise InputError(
            "its timestamps run backwards, so nothing can be placed in time; if a clock was reset, "
            "it takes pyxdf 1.17 or later"
        )
    data = np.array(eeg["time_series"].T, np.float64, order="C")
    source = Source(data, _channels(eeg, count), _rate(eeg) or None, stamps, 1.0, took={"signal"})
    # Each channel of each stream that --labels could name.
    markers = {
        f"{name}.{own.name}": (name, own.row or 0)
        for name, stream in streams.items()
        for own in _channels(stream, int(_field(stream, "channel_count")))
    }
    names = {k: (k, name, _field(streams[name], "name")) for k, (name, _) in markers.items()}
    if chosen := [key for key in markers if options.labels in names[key]]:
        source.took.add("labels")
    taken: dict[str, str] = {}
    for key in chosen or [k for k, (name, _) in markers.items() if _holds_markers(streams[name])]:
        name, row = markers[key]
        events = _events(streams[name], row, "0" in options.events)
        if events and taken.setdefault(name, key) == key:
            source.at_stamps += events
        elif events:
            message = f"took {taken[name]} for the events, and not {key}; choose with --labels"
            warnings.warn(message, stacklevel=1)
    source.events_from = listed([*taken])
    source.left_out = {name: "another stream" for name in streams if name not in taken}
    return source


def _by_name(streams: list[Any]) -> dict[str, Any]:
    """Those that share a name are amp{1}, amp{2} and so on."""
    names = [_field(stream, "name") for stream in streams]
    return {
        name + f"{{{names[: k + 1].count(name)}}}" * (names.count(name) > 1): streams[k]
        for k, name in enumerate(names)
    }


def _rate(stream: Any) -> float:
    return float(_field(stream, "nominal_srate"))


def _holds_markers(stream: Any) -> bool:
    """Of irregular streams of numbers, those with one channel are taken to, unless they say EEG."""
    kind = _field(stream, "type")
    if _field(stream, "channel_format") == "string" or not_eeg(kind) == EVENTS:
        return True
    return not _rate(stream) and int(_field(stream, "channel_count")) == 1 and kind.lower() != "eeg"


def _events(stream: Any, row: int, keep_zero: bool) -> list[Event]:
    """A code is held only in a stream that has about as many samples as its rate claims."""
    stamps, codes = stream["time_stamps"].tolist(), [own[row] for own in stream["time_series"]]
    if (rate := _rate(stream)) and len(codes) > 1 and np.median(np.diff(stamps)) < 2 / rate:
        pauses = np.flatnonzero(np.diff(stamps) > 1 + 2 / rate) + 1
        held = held_codes(np.array(codes), keep_zero, pauses.tolist())
        return [Event(stamps[int(at)], length / rate, label) for at, length, label in held]
    marks, none = zip(stamps, map(label_text, codes), strict=True), rate and not keep_zero and "0"
    return [Event(stamp, 0.0, label) for stamp, label in marks if label not in ("", none)]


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
