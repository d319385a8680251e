"""BrainVision, EEGLAB, FIF and whatever else MNE reads, continuous or in epochs."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne

from bcimi._errors import InputError
from bcimi.recording.mne_bridge import VOLT, from_mne
from bcimi.recording.options import Options, check_size
from bcimi.recording.source import Source
from bcimi.recording.units import microvolts_in


def read(path: Path, options: Options) -> Source:
    """The header is checked before any sample is read."""
    warnings.filterwarnings("ignore", ".*does not conform to MNE naming|.*'boundary' events")
    opened = _open(path)
    check_size(
        len(opened.ch_names), len(opened.times) if hasattr(opened, "event_id") else opened.n_times
    )
    scales = dict.fromkeys(opened.ch_names, 1 / VOLT) if path.suffix.lower() == ".set" else {}
    if path.suffix.lower() in (".vhdr", ".ahdr"):
        units = {name: microvolts_in(u) for name, u in getattr(opened, "_orig_units", {}).items()}
        scales = {name: size / VOLT for name, size in units.items() if size}
    source = from_mne(opened, options, scales)
    if source.trials and path.suffix.lower() == ".set":  # its epochs' places are not the EEG's
        source.trials.starts, source.trials.labels = None, _locked_events(path, opened)
    return source


def _open(path: Path) -> Any:
    try:
        return mne.io.read_raw(path, verbose="warning")
    except (ValueError, TypeError) as error:
        if "Unsupported file type" in str(error):
            raise InputError(
                f"bcimi reads no {path.suffix or 'such'} files; export it as EDF or CSV"
            ) from None
        if path.suffix.lower() == ".set" and "trials" in str(error):
            warnings.filterwarnings("ignore", "At least one epoch has multiple events")
            return mne.read_epochs_eeglab(path, verbose="warning")
        if re.search(r"(?i)\.fif(\.gz)?$", path.name) and "No raw data" in str(error):
            return mne.read_epochs(path, preload=False, verbose="warning")
        raise


def _locked_events(path: Path, epochs: Any) -> list[str] | None:
    """Return each epoch's event at time 0. MNE joins the names of all that lie in it."""
    from bcimi.recording.formats.structures import eeglab_trial_labels
    from bcimi.recording.formats.variables import load_content

    content = load_content(path, ".mat")
    return eeglab_trial_labels(content.get("EEG", content), len(epochs), len(epochs.times))
