"""Between MNE's objects and ours."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcimi._arrays import Floats
from bcimi._mne import epoch_labels, is_epochs, placed_channels, stated_kinds
from bcimi._names import EVENTS, channel_key, not_eeg
from bcimi.engine.decoding import Event
from bcimi.recording.events import label_text, rises
from bcimi.recording.options import MOST_CHANNELS, Options, check_size
from bcimi.recording.origin import NOTE, RECORDED
from bcimi.recording.source import Channel, Source, Trials
from bcimi.signal.records import stored_samples

VOLT = 1e6
READ = "", EVENTS, "eog", "emg", "ecg"  # kinds of channel. The last three may be regressed out
COMBINED = "STI101", "STI 014"  # trigger channels that sum the others' lines


def name_of(source: Any) -> str:
    """Return what messages call a Raw or Epochs."""
    if is_epochs(source):
        return "the Epochs"
    return Path(source.filenames[0]).name if source.filenames[0] else "the recording"


def from_mne(source: Any, options: Options, scales: Mapping[str, float] | None = None) -> Source:
    """Report a Raw or Epochs. `scales` are the volts that MNE made of each stored unit."""
    kinds, names, scales = stated_kinds(source), source.ch_names, scales or {}
    pairs = zip(names, kinds, strict=True)
    kinds = [EVENTS if k == "misc" and not_eeg(name) == EVENTS else k for name, k in pairs]
    if any(name in COMBINED for name in names):
        pairs = zip(names, kinds, strict=True)
        kinds = ["a trigger line" if k == EVENTS and n not in COMBINED else k for n, k in pairs]
    asked = {channel_key(name) for name in (*(options.channels or ()), options.labels or "")}
    rows = [k for k, kind in enumerate(kinds) if kind in READ or channel_key(names[k]) in asked]
    times = len(source.times) * len(source.events) if is_epochs(source) else source.n_times
    check_size(min(len(rows), MOST_CHANNELS) or 1, times, source.info["sfreq"])
    sizes = [1.0 if kinds[k] == EVENTS else scales.get(names[k], 1.0) for k in rows]
    if (data := stored_samples(source, rows, sizes) if scales else None) is None:
        data = source.get_data(rows or [0], verbose="warning")  # which first drops the bad epochs
        data = np.concatenate(data, axis=1) if is_epochs(source) else data
        for row in np.flatnonzero(np.not_equal(sizes, 1)).tolist():
            data[row] /= sizes[row]
    channels = [Channel(name, kind=kind) for name, kind in zip(names, kinds, strict=True)]
    for row, k in enumerate(rows):
        channels[k].row, channels[k].unit = row, VOLT * sizes[row]
    found = Source(data, channels, source.info["sfreq"], positions=placed_channels(source))
    if is_epochs(source):
        found.trials, found.events_from = _trials(source), "the Epochs"
        return found
    if Path(source.filenames[0] or "").suffix.lower() == ".bdf":
        for own in (own for own in channels if own.kind == EVENTS):
            # BioSemi's upper bits are the amplifier's status. Bit 16 is set after a pause.
            bits = np.nan_to_num(data[own.row]).astype(np.int64)
            data[own.row] = bits & 0xFFFF
            found.seams += rises((bits & 0x10000) * (bits > 0)) * (own.name.lower() == "status")
    if date := source.info["meas_date"]:
        found.start = date.timestamp() + source.first_time
    marks, found.recorded = source.annotations, source.info["description"] == RECORDED
    timing = zip((marks.onset - source.first_time).tolist(), marks.duration.tolist(), strict=True)
    events = [Event(*at, label_text(t)) for at, t in zip(timing, marks.description, strict=True)]
    found.at_seconds = [e for e in events if not (found.recorded and e.label.startswith(NOTE))]
    found.events_from = "annotations" * bool(len(marks))
    return found


def _trials(epochs: Any) -> Trials:
    sfreq, labels = epochs.info["sfreq"], list(map(label_text, epoch_labels(epochs)))
    # The events still count samples at the rate that the Epochs were cut at.
    starts = epochs.events[:, 0] * sfreq / getattr(epochs, "_raw_sfreq", sfreq)
    cut = not isinstance(epochs, mne.EpochsArray) and (np.diff(starts) > 1).all()
    cue = max(0, -round(epochs.tmin * sfreq)) / sfreq
    return Trials([len(epochs.times)] * len(labels), labels, cue, starts if cut else None)


def pack_raw(
    data: Floats,
    sfreq: float,
    ch_names: Sequence[str],
    events: Iterable[Event],
    bad: Iterable[tuple[float, float]],
    positions: dict[str, Floats] | None,
) -> Any:
    """Return a RawArray."""
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(ch_names, sfreq, "eeg"), verbose="error")
    if marks := [*events, *((*span, "BAD") for span in bad)]:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), emit_warning=False)
    if positions:
        montage = mne.channels.make_dig_montage(positions, coord_frame="head")
        raw.set_montage(montage, on_missing="ignore", verbose="error")
    return raw
