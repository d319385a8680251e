"""CSV and text from OpenBCI, Muse, Emotiv, BrainFlow, OpenViBE and others, or a spreadsheet."""

import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from bcimi._arrays import Floats
from bcimi._files import read_text
from bcimi._names import (
    COUNTER,
    DERIVED,
    EPOCH,
    EVENTS,
    MOTION,
    RATE,
    TIME,
    channel_key,
    is_electrode,
    not_eeg,
)
from bcimi.engine.decoding import Event
from bcimi.recording.events import label_text
from bcimi.recording.formats import cells
from bcimi.recording.formats.body import Body
from bcimi.recording.formats.columns import UNNAMED, cells_in, find_columns, is_numeric
from bcimi.recording.formats.content import beside
from bcimi.recording.options import Options
from bcimi.recording.source import EEG, Channel, Source, Trials
from bcimi.recording.units import per_second_in

STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq[a-jl-z]*)|\bsampling(?=:)|\bfs|sfreq|srate|time:(?=[\d.]+ ?hz))"
    r"[\W_]*(?:(?:in[ _])?(k)?hz\W*|eeg_)?(\d+(?:[.,]\d+)?)(?![\d.,]*[-:/]\d) ?(k(?=hz))?",
    re.IGNORECASE,
)
OPENVIBE = "Event Id", "Event Date", "Event Duration"


def read(path: Path, options: Options) -> Source:
    """A competition's `_cnt.txt` has its rate and names in `_nfo.txt`, and cues in `_mrk.txt`."""
    source = read_table(path, partial(cells.open_text, path), options)
    if path.name.endswith("_cnt.txt"):
        _add_competition_files(source, path, options)
    if path.suffix.lower() == ".easy" and (info := beside(path, ".info")):
        source.files.append(info)
    return source


def read_table(path: Path, opener: cells.Opener, options: Options) -> Source:
    """Find the columns from the first rows, and then read those that could matter."""
    layout = cells.find_layout(opener := cells.by_samples(opener, options.axes))
    channels = find_columns(path, layout)
    roles = [own.kind if own.kind not in ("", EEG) else not_eeg(own.name) for own in channels]
    firsts: dict[str, int] = {}  # the column to take for each role; of numbers, if there is one
    for k in sorted(range(len(channels)), key=lambda k: not is_numeric(layout, k)):
        if channels[k].name not in OPENVIBE:
            firsts.setdefault(roles[k], k)
    wanted = [firsts[role] for role in (TIME, COUNTER) if role in firsts]
    source, signals = _load(opener, layout, channels, roles, wanted, options)
    source.took.add("axes")
    clock, counter, epoch = (
        channels[firsts[r]] if r in firsts else None for r in (TIME, COUNTER, EPOCH)
    )

    rates = set(cells_in(layout, firsts[RATE])) if RATE in firsts else set()
    if stated := STATED_RATE.search(layout.preamble):
        source.sfreq = float(stated[2].replace(",", ".")) * (1000 if stated[1] or stated[3] else 1)
    elif (
        len(rates) == 1
        and cells.is_number(*rates)
        and "heart" not in channels[firsts[RATE]].name.lower()
    ):
        kilo = "khz" in channels[firsts[RATE]].name.lower()
        source.sfreq = float(rates.pop().replace(",", ".")) * (1000 if kilo else 1)
    _take_marker_rows(source, signals, options)
    source.counter = _numbers(source, counter) if counter else None
    if clock:
        _take_clock(source, clock)
    if {own.name for own in channels} >= set(OPENVIBE):
        _take_openvibe_events(source, options)
    else:
        _take_trials(source, epoch)
    return source


def _load(
    opener: cells.Opener,
    layout: cells.Layout,
    channels: list[Channel],
    roles: list[str],
    wanted: list[int],
    options: Options,
) -> tuple[Source, int]:
    """Return the source, and how many of its first rows could be EEG."""
    asked = {channel_key(name) for name in options.channels or ()}
    signals, others, textual = list[int](), list[int](), list[int]()
    for k, (own, role) in enumerate(zip(channels, roles, strict=True)):
        numbers = is_numeric(layout, k)
        if channel_key(own.name) in asked:
            signals.append(k)
        elif own.name in (options.labels, *OPENVIBE) or role in (EVENTS, UNNAMED):
            textual.append(k)
        elif not role and (numbers or own.kind or is_electrode(own.name)):
            (others if asked else signals).append(k)
        elif k in wanted or role not in (TIME, COUNTER, MOTION, DERIVED):
            (others if numbers else textual).append(k)
    others.sort(key=lambda k: k not in wanted)
    strict = len(signals) + len(set(wanted) & set(others))
    body = Body(
        layout, signals + others, textual, len(channels), strict, max(signals, default=0) + 1
    )
    data, texts = body.read(opener)
    if body.short:
        warnings.warn(f"{body.short} row(s) are cut off; what is whole was read", stacklevel=1)
    channels += [Channel(f"column {k + 1}", kind=UNNAMED) for k in texts if k >= len(channels)]
    for row, k in enumerate(signals + others):
        channels[k].row = row
    for k, column in texts.items():
        channels[k].texts = column
        if channels[k].kind in ("", UNNAMED) and not not_eeg(channels[k].name):
            channels[k].kind = "" if (column != "").any() else "empty"
    return Source(data, channels), len(signals)


def _numbers(source: Source, channel: Channel) -> Floats | None:
    return None if channel.row is None else source.data[channel.row].copy()


def _take_clock(source: Source, channel: Channel) -> None:
    source.stamps = _numbers(source, channel)
    source.stamps_per_second = per_second_in(channel.name)
    if channel.texts is not None:
        source.stamps, source.stamps_per_second = cells.seconds_of(channel.texts), 1.0


def _take_marker_rows(source: Source, signals: int, options: Options) -> None:
    """A row that holds a marker and no EEG is an event, unless that label goes on beside it."""
    empty = np.isnan(source.data[0]) if signals else np.zeros(0, bool)
    empty[empty] = np.isnan(source.data[:signals, empty]).all(axis=0)
    if not empty.any() or empty.all():
        return
    rows, whole, marked = np.flatnonzero(empty), np.flatnonzero(~empty), list[tuple[int, str]]()
    after = np.searchsorted(whole, rows)
    beside = whole[np.clip([after - 1, after], 0, len(whole) - 1)]
    for own in source.channels:
        named = own.name == options.labels
        if own.texts is not None and (named or (own.kind or not_eeg(own.name)) in ("", EVENTS)):
            labels = np.array(list(map(label_text, own.texts[rows])), object)
            alone = ~np.isin(labels, ("", "0")) & (own.texts[beside] != own.texts[rows]).all(axis=0)
            alone &= np.minimum(rows - beside[0], beside[1] - rows) <= 1  # not deep in a gap
            marked += zip(rows[alone].tolist(), labels[alone].tolist(), strict=True)
            source.events_from = f"the column {own.name}" if alone.any() else source.events_from
            source.took |= {"labels"} if named and alone.any() else set()
    kept = np.ones(len(empty), bool)
    kept[[row for row, _ in marked]] = False
    places = np.cumsum(kept)
    source.at_samples = [Event(int(places[row]), 0, label) for row, label in marked]
    if marked:
        source.data = source.data[:, kept]
        for own in source.channels:
            own.texts = None if own.texts is None else own.texts[kept]


def _take_openvibe_events(source: Source, options: Options) -> None:
    """The events of one row are joined with colons."""
    columns = {own.name: own for own in source.channels if own.name in OPENVIBE}
    codes, onsets, durations = (np.asarray(columns[name].texts) for name in OPENVIBE)
    for k in np.flatnonzero(codes != "").tolist():
        parts = (column[k].replace(",", ".").split(":") for column in (codes, onsets, durations))
        source.at_stamps += [
            Event(float(at), float(lasts), label_text(code))
            for code, at, lasts in zip(*parts, strict=True)
            if code.strip()
        ]
    source.channels = [own for own in source.channels if own.name not in OPENVIBE]
    source.stamps_per_second, source.events_from = 1.0, f"the column {OPENVIBE[0]}"
    source.took |= {"labels"} if options.labels == OPENVIBE[0] else set()


def _take_trials(source: Source, epoch: Channel | None) -> None:
    """Trials were cut out if time starts anew or jumps with each, or if there is no time."""
    stamps, times = source.stamps, source.data.shape[1]
    ids = epoch.texts if epoch else None
    if epoch and epoch.row is not None:
        ids = np.nan_to_num(source.data[epoch.row])
    if ids is not None:
        starts = np.flatnonzero(ids[1:] != ids[:-1]) + 1
    elif stamps is not None:
        starts = np.flatnonzero((stamps[1:] == stamps[0]) & (stamps[:-1] > stamps[0])) + 1
    else:
        return
    lengths = np.diff([0, *starts, times])
    if not len(starts) or lengths.min() < 8:
        return
    source.splits, alike = starts.tolist(), np.ptp(lengths) <= 1
    if stamps is None:
        labels = (own.texts for own in source.channels if not_eeg(own.name) == EVENTS)
        changes = (np.flatnonzero(own[1:] != own[:-1]) + 1 for own in labels if own is not None)
        cut = alike and all(np.isin(own, starts).all() for own in changes)
        source.trials = Trials(lengths.tolist()) if cut else None
    elif np.mean(np.abs((steps := np.diff(stamps))[starts - 1]) > 3 * np.nanmedian(steps)) > 0.9:
        before = max(0.0, -np.nanmedian(stamps[[0, *starts]])) / np.nanmedian(steps)
        source.trials = Trials(lengths.tolist(), cue_sample=round(before))


def _add_competition_files(source: Source, path: Path, options: Options) -> None:
    """Its whole numbers are tenths of a microvolt."""
    info, cues = (path.with_name(f"{path.name[:-7]}{kind}.txt") for kind in ("nfo", "mrk"))
    if info.is_file():
        source.files.append(info)
        pairs = (line.partition(":") for line in read_text(info).splitlines())
        fields = {key.strip(): re.findall(r"[^,\s]+", values) for key, _, values in pairs}
        source.sfreq = float(fields["fs"][0]) if fields.get("fs") else source.sfreq
        source.classes = fields.get("classes", [])
        if len(names := fields.get("clab", [])) == len(source.channels):
            for own, name in zip(source.channels, names, strict=True):
                own.name = name
    if (source.data[:, :1000] == source.data[:, :1000].round()).all():
        for own in source.channels:
            own.unit = 0.1
    source.label_file = cues if cues.is_file() else None
