"""EDF, BDF and GDF through MNE, with what it passes over: pauses, mixed rates and odd units."""

import re
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from bcimi._errors import InputError
from bcimi._files import as_text
from bcimi._names import EVENTS, channel_key, why_left_out
from bcimi.engine.decoding import Event
from bcimi.recording.events import held_codes, label_text
from bcimi.recording.formats.content import true_suffix, under_name
from bcimi.recording.mne_bridge import from_mne
from bcimi.recording.options import Options, check_size
from bcimi.recording.source import Channel, Source
from bcimi.recording.units import microvolts_in

GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}  # by type of sample
TAL = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14((?:[^\0\x14]*\x14)*)\0")


def read(path: Path, options: Options) -> Source:
    """The header says which of the three it is, and is checked before MNE reads anything."""
    with path.open("rb") as file:
        top = file.read(256)
    if top.startswith(b"GDF"):
        _check_gdf_counts(path, top)
    elif true_suffix(path) == ".gdf":
        raise InputError("is not a GDF file; check its extension")
    fields = None if top.startswith(b"GDF") else _Header(path)
    with TemporaryDirectory() as folder:
        suffix = {2: ".edf", 3: ".bdf"}[fields.width] if fields else ".gdf"
        if suffix != path.suffix.lower():
            path = under_name(path, Path(folder, f"a{suffix}"))
        return _read(path, fields, options)


def _read(path: Path, fields: "_Header | None", options: Options) -> Source:
    """MNE would resample all channels to the fastest one's rate, so others are read apart."""
    if fields and fields.paused:
        warnings.filterwarnings("ignore", "(Omitted|Limited) .* annotation")
    raw = _open(path)
    names, header = raw.ch_names, raw._raw_extras[0]
    counts = dict(zip(names, np.take(header["n_samps"], header["sel"]).tolist(), strict=False))
    reasons = dict(zip(names, why_left_out(names, [""] * len(names)), strict=True))
    asked = {channel_key(name) for name in options.channels or ()}
    eeg = [n for n in names if channel_key(n) in asked] or [n for n in names if not reasons[n]]
    usual = Counter(counts[name] for name in eeg or names).most_common(1)[0][0]
    apart = [n for n in names if counts[n] != usual and channel_key(n) not in asked]
    if apart:
        raw = _open(path, exclude=apart)
    check_size(len(raw.ch_names), raw.n_times)
    if fields:
        texts = [str(own) for own in raw.annotations.description]
        raw.annotations.rename({own: as_text(own.encode("latin-1")) for own in set(texts)})
    source = from_mne(raw, options, _scales(raw))
    if fields:
        for own, k in zip(source.channels, raw._raw_extras[0]["sel"], strict=True):
            own.unit = microvolts_in(fields.units[k])
        if fields.paused:
            _place_records(source, fields, usual)
    for name in apart:
        source.channels.append(Channel(name, kind=reasons[name] or "at another rate"))
        if reasons[name] == EVENTS and options.labels in (None, name):
            source.at_samples += _slow_or_fast_codes(path, name, usual / counts[name])
            source.took |= {"labels"} if options.labels else set()
    return source


def _check_gdf_counts(path: Path, top: bytes) -> None:
    """MNE would make room for as many channels and events as a damaged file claims."""
    first = top[4:5] == b"1"
    n, size = int.from_bytes(top[252 : 256 if first else 254], "little"), path.stat().st_size
    check_size(n, 1)
    with path.open("rb") as file:
        file.seek(256 + 216 * n)
        counts, kinds = np.frombuffer(file.read(8 * n).ljust(8 * n), "<i4").reshape(2, n).tolist()
        record = sum(
            count * GDF_BYTES.get(kind, 0) for count, kind in zip(counts, kinds, strict=True)
        )
        table = 256 * (n + 1) + record * int.from_bytes(top[236:244], "little")
        file.seek(min(max(table, 0), size))
        head = file.read(8)
    events = int.from_bytes(head[4:] if top[4:8] < b"1.94" else head[1:4], "little")
    if head[:1] in (b"\1", b"\3") and events > size:
        raise InputError(f"is damaged: it claims {events:,} events in {size:,} bytes")


def _open(path: Path, **options: Any) -> Any:
    """Latin-1 keeps the annotations' bytes."""
    if path.suffix.lower() != ".gdf":
        options |= {"encoding": "latin1", "exclude_after_unique": True}
    return mne.io.read_raw(path, verbose="warning", **options)


def _scales(raw: Any) -> dict[str, float]:
    header = raw._raw_extras[0]
    units = np.asarray(header["units"], float)
    units = units if len(units) == len(raw.ch_names) else units[header["sel"]]
    return {name: unit for name, unit in zip(raw.ch_names, units.tolist(), strict=True) if unit}


def _slow_or_fast_codes(path: Path, name: str, ratio: float) -> list[Event]:
    raw = _open(path, include=[name], stim_channel=None)
    codes = np.round(raw.get_data()[0] / _scales(raw).get(name, 1.0))
    return [Event(at * ratio, length * ratio, label) for at, length, label in held_codes(codes)]


class _Header:
    """The fields of an EDF or BDF header."""

    def __init__(self, path: Path) -> None:
        def number(cell: bytes) -> float:
            return float(cell.partition(b"\0")[0])

        with path.open("rb") as file:
            top = file.read(256)
            rest = file.read(256 * (n := int(number(top[252:]))))

        def column(before: int, width: int) -> list[bytes]:
            return [rest[n * before + width * k :][:width].strip(b" \0") for k in range(n)]

        self.path, self.start, self.names = path, 256 * (n + 1), column(0, 16)
        self.units = [unit.replace(b"\x83\xca", b"u").decode("latin-1") for unit in column(96, 8)]
        self.paused = top[192:197] in (b"EDF+D", b"BDF+D")
        counts, size = (
            [int(number(own)) for own in column(216, 8)],
            path.stat().st_size - self.start,
        )
        # The bytes in a sample. Some writers of one format give it the other's first bytes.
        by_size = size / (sum(counts) * number(top[236:244]) or -1)
        is_bdf = top[0] == 255 or top[192:197] == b"24BIT"
        self.width = 3 if by_size == 3 or (is_bdf and by_size != 2) else 2
        self.sizes = [count * self.width for count in counts]
        signals = [
            c for c, own in zip(counts, self.names, strict=True) if b"Annotations" not in own
        ]
        check_size(len(signals), size // sum(self.sizes) * sum(signals) // max(len(signals), 1))

    def annotations(self, records: int) -> list[bytes]:
        """Return each record's annotation channels."""
        ends = np.cumsum(self.sizes).tolist()
        table = np.memmap(self.path, np.uint8, "r", self.start, (records, ends[-1]))
        fields = zip(self.names, ends, self.sizes, strict=True)
        parts = [table[:, end - size : end] for name, end, size in fields if b"Annotations" in name]
        return [row.tobytes() for row in np.hstack(parts)] if parts else []


def _place_records(source: Source, header: _Header, length: int) -> None:
    """In EDF+D each record states its onset, and the annotations count the pauses too."""
    lists = [TAL.findall(own) for own in header.annotations(source.data.shape[1] // length)]
    if not lists or not all(lists):
        raise InputError("is discontinuous, but not all its records say when they start")
    onsets = np.array([float(own[0][0]) for own in lists])
    pauses = np.round(np.diff(onsets) * (source.sfreq or 0)) - length
    source.missing = np.zeros(source.data.shape[1] - 1)
    source.missing[length - 1 :: length][: len(pauses)] = np.maximum(pauses, 0)
    source.seams = (length * (1 + np.flatnonzero(pauses < -1))).tolist()
    source.at_seconds = [
        Event(float(onset) - onsets[0], float(duration or 0), label_text(text))
        for own in lists
        for onset, duration, texts in own
        for text in texts.split(b"\x14")
        if text
    ]
    source.events_from = "annotations"
