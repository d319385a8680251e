"""MNE's objects, recognised without importing MNE: which channels count, and what Epochs hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Labels
from bcimi._names import listed, match_channels, not_eeg


def not_good_eeg(source: Any) -> dict[str, str]:
    """Return the channels of a Raw or Epochs that are to be left out, and why."""
    left_out = {}
    for channel, kind in zip(source.ch_names, source.get_channel_types(), strict=True):
        if channel in source.info["bads"]:
            left_out[channel] = "marked bad"
        elif kind != "eeg":
            left_out[channel] = kind
        elif why := not_eeg(channel):  # EDF and GDF state no kinds, so MNE calls all channels EEG
            left_out[channel] = why
    return left_out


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


def unpack_epochs(source: Any) -> EpochedEEG | None:
    """Take Epochs, or the list of them that scikit-learn's splitting makes. Else return None."""
    parts = source if isinstance(source, list | tuple) else [source]
    if not len(parts) or not all(map(is_epochs, parts)):
        return None
    left_out, sfreq = not_good_eeg(parts[0]), float(parts[0].info["sfreq"])
    if not (names := [name for name in parts[0].ch_names if name not in left_out]):
        raise ValueError(f"no channel of {listed(parts[0].ch_names)} is good EEG")
    if any(part.info["sfreq"] != sfreq for part in parts):
        raise ValueError("the Epochs are sampled at different rates; resample to one rate")
    X, y = [], []
    for part in parts:
        data = part.get_data(verbose="warning")  # which first drops the bad epochs
        X.append(1e6 * data[:, match_channels(names, part.ch_names, "the Epochs")])
        labels = {code: label for label, code in part.event_id.items()}
        y += [labels[code] for code in part.events[:, 2]]
    return EpochedEEG(np.concatenate(X), np.array(y), names, sfreq)
