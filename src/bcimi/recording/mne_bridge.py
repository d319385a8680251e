"""Between MNE's Raw and the fields of a Recording."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcimi._arrays import Floats
from bcimi._names import listed, match_channels
from bcimi.engine.decoding import Event
from bcimi.recording.channels import not_eeg, standard_names
from bcimi.recording.events import held_codes
from bcimi.recording.origin import Origin

_BAD = re.compile(r"bad|edge|boundary", re.IGNORECASE)


def unpack_raw(raw: Any, channels: Sequence[str] | None = None) -> tuple[dict[str, Any], Origin]:
    """Return the arguments of a Recording. `channels` overrules what counts as EEG."""
    name = Path(raw.filenames[0]).name if raw.filenames[0] else "the recording"
    left_out = {}
    for channel, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if channel in raw.info["bads"]:
            left_out[channel] = "marked bad"
        elif kind != "eeg":
            left_out[channel] = kind
        elif why := not_eeg(channel):  # EDF and GDF state no kinds, so MNE calls all channels EEG
            left_out[channel] = why
    rows = [row for row, channel in enumerate(raw.ch_names) if channel not in left_out]
    if channels is not None:
        rows = match_channels(channels, raw.ch_names, name)
        left_out = {
            c: left_out.get(c, "not chosen") for k, c in enumerate(raw.ch_names) if k not in rows
        }
    if not rows:
        raise ValueError(
            f"no channel of {listed(raw.ch_names)} is good EEG; name some with --channels"
        )
    data = raw.get_data(rows, verbose="warning")
    data *= 1e6
    marks = [
        Event(mark["onset"] - raw.first_time, mark["duration"], mark["description"])
        for mark in raw.annotations
    ]
    events = [mark for mark in marks if not _BAD.match(mark.label)]
    stimuli = _stimulus_events(raw)
    sources = ["annotations"] * bool(events) + ["the stimulus channel"] * bool(stimuli)
    fields = {
        "data": data,
        "sfreq": raw.info["sfreq"],
        "ch_names": standard_names([raw.ch_names[row] for row in rows]),
        "events": events + stimuli,
        "bad": [mark[:2] for mark in marks if _BAD.match(mark.label)],
        "name": name,
    }
    return fields, Origin("as the file states", " and ".join(sources), left_out)


def _stimulus_events(raw: Any) -> list[Event]:
    """A code lasts as long as the stimulus channel holds it."""
    rows = mne.pick_types(raw.info, stim=True)
    if not len(rows):
        return []
    combined = [row for row in rows if raw.ch_names[row] in ("STI101", "STI 014")]
    codes = np.nan_to_num(raw.get_data((combined or rows)[:1], verbose="warning")[0])
    if Path(raw.filenames[0] or "").suffix.lower() == ".bdf":
        codes = codes.astype(np.int64) & 0xFFFF  # BioSemi's upper bits are the amplifier's status
    return held_codes(codes, raw.info["sfreq"])


def pack_raw(
    data: Floats,
    sfreq: float,
    ch_names: Sequence[str],
    events: Iterable[Event],
    bad: Iterable[tuple[float, float]],
) -> Any:
    """Return a RawArray."""
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(ch_names, sfreq, "eeg"), verbose="error")
    if marks := [*events, *((*span, "BAD") for span in bad)]:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), emit_warning=False)
    return raw
