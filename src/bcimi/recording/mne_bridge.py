"""Between MNE's Raw and the fields of a Recording."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcimi._arrays import Floats
from bcimi.recording.channels import standard_names
from bcimi.recording.events import Event

# EDF and GDF do not say what a channel is, so MNE calls them all EEG.
_NOT_EEG = re.compile(r"(^|[^a-z])([hv]?eog[hvlr]?|ecg|ekg|emg|resp)([^a-z]|$)", re.IGNORECASE)
_BAD = re.compile(r"bad|edge|boundary", re.IGNORECASE)


def unpack_raw(raw: Any) -> dict[str, Any]:
    """Return the arguments of a Recording."""
    name = Path(raw.filenames[0]).name if raw.filenames[0] else "the recording"
    rows = mne.pick_types(raw.info, eeg=True, exclude="bads")
    rows = [row for row in rows if not _NOT_EEG.search(raw.ch_names[row])]
    if not rows:
        kinds = ", ".join(sorted(set(raw.get_channel_types())))
        raise ValueError(f"{name} has no good EEG channel; its channel types are {kinds}")
    data = raw.get_data(rows, verbose="warning")
    data *= 1e6
    marks = [
        Event(mark["onset"] - raw.first_time, mark["duration"], mark["description"])
        for mark in raw.annotations
    ]
    events = [mark for mark in marks if not _BAD.match(mark.label)]
    return {
        "data": data,
        "sfreq": raw.info["sfreq"],
        "ch_names": standard_names([raw.ch_names[row] for row in rows]),
        "events": events + _stimulus_events(raw),
        "bad": [mark[:2] for mark in marks if _BAD.match(mark.label)],
        "name": name,
    }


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


def held_codes(codes: Floats, sfreq: float) -> list[Event]:
    """Return an event for each stretch in which a code other than 0 is held."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(codes)) + 1, [len(codes)]])
    return [
        Event(start / sfreq, (stop - start) / sfreq, f"{codes[start]:.10g}")
        for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
        if codes[start]
    ]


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
