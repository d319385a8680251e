"""MNE's objects, recognised without importing MNE: which channels count, and what Epochs hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Labels, holds_codes
from bcimi._errors import InputError
from bcimi._names import EVENTS, is_electrode, listed, match_channels, why_left_out


def stated_kinds(source: Any) -> list[str]:
    """Return why MNE itself does not take each channel of a Raw or Epochs as good EEG, or nothing.

    EDF and GDF state no kinds, so there MNE calls all channels EEG.
    """
    words, bads = {"eeg": "", "stim": EVENTS}, source.info["bads"]
    pairs = zip(source.ch_names, source.get_channel_types(), strict=True)
    return ["marked bad" if name in bads else words.get(kind, kind) for name, kind in pairs]


def placed_channels(source: Any) -> dict[str, Floats]:
    """Return the positions that its montage gives."""
    places = {channel["ch_name"]: channel["loc"][:3] for channel in source.info["chs"]}
    return {name: at for name, at in places.items() if np.isfinite(at).all() and at.any()}


@dataclass(frozen=True)
class EpochedEEG:
    """The good EEG of Epochs, as (trials, channels, times) in microvolts."""

    X: Floats
    y: Labels  # the events' names
    ch_names: list[str]
    sfreq: float


def is_epochs(source: Any) -> bool:
    """Tell `mne.Epochs` from anything else."""
    return all(hasattr(source, name) for name in ("get_data", "event_id", "info"))


def epoch_labels(epochs: Any) -> list[str]:
    """Return each epoch's event by its name."""
    labels = {code: label for label, code in epochs.event_id.items()}
    return [labels[code] for code in epochs.events[:, 2]]


def unpack_epochs(source: Any, wanted: Sequence[str] = ()) -> EpochedEEG | None:
    """Take Epochs, or the list of them that scikit-learn's splitting makes. Else return None.

    `wanted` are a fitted estimator's channels, which may be any that MNE takes as good EEG.
    """
    parts = source if isinstance(source, list | tuple) else [source]
    if not len(parts) or not all(map(is_epochs, parts)):
        return None
    first, sfreq = parts[0], float(parts[0].info["sfreq"])
    if any(part.info["sfreq"] != sfreq for part in parts):
        raise InputError("the Epochs are sampled at different rates; resample to one rate")
    reasons = stated_kinds(first)
    if not wanted:
        reasons = why_left_out(first.ch_names, reasons, placed_channels(first))
    names = [name for name, why in zip(first.ch_names, reasons, strict=True) if not why]
    if wanted:
        names = [names[k] for k in match_channels(wanted, names, "the good EEG of the Epochs")]
    each = [part.get_data(verbose="warning") for part in parts]  # which first drops the bad epochs
    rows = (match_channels(names, part.ch_names, "the Epochs") for part in parts)
    X = np.concatenate([data[:, own] for data, own in zip(each, rows, strict=True)])
    kept = [
        k
        for k, name in enumerate(names)
        if wanted or not holds_codes(X[:, k].ravel(), is_electrode(name))
    ]
    if not kept:
        raise InputError(f"no channel of {listed(first.ch_names)} is good EEG")
    y = np.array([label for part in parts for label in epoch_labels(part)])
    return EpochedEEG(1e6 * X[:, kept], y, [names[k] for k in kept], sfreq)
