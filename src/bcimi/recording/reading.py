"""From a file to a Recording."""

from __future__ import annotations

import importlib
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bcimi._arrays import check_number
from bcimi._errors import InputError
from bcimi.engine.model_file import is_model_file
from bcimi.recording.events import UNKNOWN_CUE, EventChoice, as_renaming
from bcimi.recording.formats import bids
from bcimi.recording.formats.content import beside, true_suffix
from bcimi.recording.one_class import as_one_class
from bcimi.recording.options import Options
from bcimi.recording.recording import Recording
from bcimi.recording.rules import settle
from bcimi.recording.source import Source
from bcimi.recording.subjects import RECORDING_FOLDERS

# The reader for each extension that `true_suffix` gives. MNE gets the rest.
READERS = {
    f".{suffix}": reader
    for reader, suffixes in {
        "arrays": "mat npy npz",
        "xdf": "xdf xdfz",
        "text": "csv tsv txt easy",
        "edf": "edf bdf gdf",
        "excel": "xlsx xlsm",
        "bci2000": "bci2000",
        "openbci_card": "openbci",
    }.items()
    for suffix in suffixes.split()
}
# A file that is only a part of a recording, and the one to read in its place.
HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set", ".info": ".easy"}
UNSUPPORTED = {
    ".ov": "convert it to CSV with OpenViBE's openvibe-convert",
    **dict.fromkeys((".xls", ".ods", ".numbers"), "save it as .xlsx or CSV"),
    **dict.fromkeys((".zip", ".tar", ".tgz", ".7z", ".rar"), "unpack it first"),
    **dict.fromkeys((".pkl", ".pickle", ".joblib"), "a pickle can run code, so save it as .npz"),
}


def read(
    path: str | os.PathLike[str],
    *,
    events: EventChoice | None = None,
    duration: float | None = None,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    labels: str | os.PathLike[str] | None = None,
    signal: str | None = None,
    axes: str | None = None,
    cue: float | None = None,
) -> Recording:
    """Read a file's EEG channels, in microvolts, and its events.

    Each option takes effect, or is refused by its name.

    Parameters
    ----------
    path : path-like
        What MNE reads (EDF, BDF, GDF, BrainVision, EEGLAB, FIF), with any BIDS tables beside it; or
        BCI2000, XDF, .mat, .npz, CSV, .easy, .xlsx or an OpenBCI SD-card log. The content decides
        which, not the extension.
    events : mapping or sequence of str, default=None
        {"T1": "left"} keeps and renames those events, and ["T1"] just keeps them. All other time
        is "rest". None keeps all. "left" also names GDF's code 769, and so on. A file without
        events is one class if a name here is a word of its own name, or "*".
    duration : float, default=None
        Seconds that every event lasts, for files that mark only onsets. A file of one class is cut
        into trials of this length.
    sfreq : float, default=None
        The sampling rate in Hz. A file that states another is refused, unless its own timestamps
        contradict it.
    channels : sequence of str, default=None
        The channels or columns to take as EEG.
    unit : "V", "mV", "uV" or "nV", default=None
        Of the stored numbers. It overrules the file.
    labels : str or path-like, default=None
        The channel, column, variable or stream that holds the labels. Or a file: a table with
        onsets, or one label for each cue, trial or sample.
    signal : str, default=None
        The variable, stream or sheet that holds the EEG.
    axes : str, default=None
        The order of an array's or a table's axes, such as "times,channels,trials".
    cue : float, default=None
        For a file of trials, the seconds from a trial's start to its cue.

    Returns
    -------
    Recording
        Lost samples are NaN. Trials and runs lie end to end, with each seam among its `bad`.

    Raises
    ------
    ValueError
        If the file is damaged or unclear. The message names the option that would settle it.

    Examples
    --------
    >>> import bcimi
    >>> _ = bcimi.simulate(ch_names=["C3", "C4"]).to_mne().save("run_raw.fif", verbose="error")
    >>> bcimi.read("run_raw.fif", events={"left": "go"})
    <Recording: 2 channels, 160 Hz, 120 s, go (6)>
    """
    channels = [channels] if isinstance(channels, str) else channels
    sfreq = None if sfreq is None else check_number(sfreq, "sfreq")
    labels = None if labels is None else os.fspath(labels)
    options = Options(sfreq, channels, unit, labels, signal, axes, cue)
    return read_with(Path(path).expanduser(), options, events, duration)


def read_with(
    path: Path, options: Options, events: EventChoice | None, duration: float | None
) -> Recording:
    """As `read`."""
    _refuse_by_name(path)
    names = None if events is None else as_renaming(events)
    recording = _read_naming_the_file(path, replace(options, events=list(names or ())))
    if names and (whole := as_one_class(recording, path, names, duration)):
        return whole
    return recording._choose(names, duration)._within()


def _refuse_by_name(path: Path) -> None:
    if not path.exists():
        wild = "the wildcard matches no file, or was not expanded; name the files"
        why = wild if re.search(r"[*?]", str(path)) else "no such file; check the path"
        raise FileNotFoundError(f"{path}: {why}")
    if path.is_dir() and path.suffix.lower() not in RECORDING_FOLDERS:
        raise ValueError(
            f"{path}: is a folder; name the files in it. Only evaluate takes one, as a cohort"
        )
    if path.is_file() and not path.stat().st_size:
        raise ValueError(f"{path}: is empty; check that the recording was saved")
    if is_model_file(path):
        raise ValueError(f"{path}: is a model, not a recording; check the order of the arguments")
    if advice := UNSUPPORTED.get(true_suffix(path)):
        raise ValueError(f"{path}: bcimi reads no {path.suffix} files; {advice}")


def _source(path: Path, options: Options) -> Source:
    suffix, own = true_suffix(path), path.suffix.lower()
    if own in HEADERS and suffix != ".bci2000" and (header := beside(path, HEADERS[own])):
        return _source(header, options)
    reader = READERS.get(suffix, "mne_files")
    source: Source = importlib.import_module(f"bcimi.recording.formats.{reader}").read(
        path, options
    )
    source.files.insert(0, path)
    if bids.is_bids(path):
        bids.add_sidecars(source, path, options)
    if suffix == ".gdf" and any(event.label == UNKNOWN_CUE for event in source.at_seconds):
        places = (path.with_suffix(".mat"), path.parent / "true_labels" / f"{path.stem}.mat")
        source.label_file = next(filter(Path.is_file, places), None)
    return source


def _read_naming_the_file(path: Path, options: Options) -> Recording:
    """Whatever goes wrong in a reader or its library becomes one ValueError."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            recording = settle(_source(path, options), options, path.name)
    except (PermissionError, FileNotFoundError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:400] or type(error).__name__
        if not isinstance(error, InputError):
            cause = f"cannot be read ({cause}); check that it is whole and has the right extension"
        raise ValueError(f"{path}: {cause.removeprefix(f'{path.name} ')}") from error
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
    for message in dict.fromkeys(said):
        warnings.warn(f"{path.name}: {message}", stacklevel=4)
    return recording
