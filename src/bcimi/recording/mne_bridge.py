"""Between MNE's objects and the fields of a Recording."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcimi._arrays import Floats
from bcimi._mne import not_good_eeg, unpack_epochs
from bcimi._names import listed, match_channels
from bcimi.engine.decoding import Event
from bcimi.recording.channels import standard_names
from bcimi.recording.events import held_codes
from bcimi.recording.origin import Origin

_BAD = re.compile(r"bad|edge|boundary", re.IGNORECASE)


def unpack_raw(raw: Any, channels: Sequence[str] | None = None) -> tuple[dict[str, Any], Origin]:
    """Return the arguments of a Recording. `channels` overrules what counts as EEG."""
    name = Path(raw.filenames[0]).name if raw.filenames[0] else "the recording"
    left_out = not_good_eeg(raw)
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
    names = standard_names([raw.ch_names[row] for row in rows])
    fields = {
        "data": data,
        "sfreq": raw.info["sfreq"],
        "ch_names": names,
        "events": events + stimuli,
        "bad": [mark[:2] for mark in marks if _BAD.match(mark.label)],
        "name": name,
        "positions": _positions(raw, rows, names),
    }
    return fields, Origin("as the file states", " and ".join(sources), left_out)


def unpack_trials(epochs: Any) -> tuple[dict[str, Any], dict[str, Any], Origin]:
    """Return the arguments of `Recording.from_trials`, and what the Recording has besides."""
    found = unpack_epochs(epochs)
    assert found is not None
    rows, names = list(map(epochs.ch_names.index, found.ch_names)), standard_names(found.ch_names)
    cue = max(0, -round(epochs.tmin * found.sfreq)) / found.sfreq
    # The events still count samples at the rate that the Epochs were cut at.
    starts = epochs.events[:, 0] * found.sfreq / getattr(epochs, "_raw_sfreq", found.sfreq)
    cut = not isinstance(epochs, mne.EpochsArray) and (np.diff(starts) > 1).all()
    origin = Origin(
        "as MNE states", "the Epochs", not_good_eeg(epochs), cue, starts if cut else None
    )
    trials = {"X": found.X, "y": found.y, "sfreq": found.sfreq, "ch_names": names, "cue": cue}
    return trials, {"name": "the Epochs", "positions": _positions(epochs, rows, names)}, origin


def _positions(source: Any, rows: Sequence[int], names: Sequence[str]) -> dict[str, Floats] | None:
    places = (source.info["chs"][row]["loc"][:3] for row in rows)
    known = {
        n: at for n, at in zip(names, places, strict=True) if np.isfinite(at).all() and at.any()
    }
    return known or None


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
