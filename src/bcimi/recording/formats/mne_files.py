"""EDF, BDF, GDF, BrainVision, EEGLAB, FIF and whatever else MNE reads."""

from pathlib import Path

import mne

from bcimi.recording.formats.options import Options, check_size
from bcimi.recording.mne_bridge import unpack_raw
from bcimi.recording.recording import Recording


def read(path: Path, options: Options) -> Recording:
    """The header is checked before any sample is read."""
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    elif path.suffix.lower() == ".fdt":
        path = path.with_suffix(".set")
    raw = mne.io.read_raw(path, verbose="warning")
    check_size(len(raw.ch_names), raw.n_times)
    options.rate(raw.info["sfreq"])
    fields, origin = unpack_raw(raw, options.channels)
    return Recording(**fields)._with(origin)
