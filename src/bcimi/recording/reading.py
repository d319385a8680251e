"""From a file to a Recording."""

import importlib
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from bcimi._arrays import check_number
from bcimi._names import listed
from bcimi.recording.channels import standard_names
from bcimi.recording.events import EventChoice
from bcimi.recording.formats.options import Options
from bcimi.recording.recording import Recording, check_rate

# The reader for each extension. MNE gets the rest.
READERS = {".mat": "arrays", ".npy": "arrays", ".npz": "arrays", ".xdf": "xdf", ".xdfz": "xdf"}
READERS |= dict.fromkeys((".csv", ".tsv", ".txt"), "text")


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

    Parameters
    ----------
    path : path-like
        What MNE reads (EDF, BDF, GDF, BrainVision, EEGLAB, FIF), BCI2000, XDF, .mat, .npz or CSV.
    events : mapping or list, optional
        {"T1": "left"} keeps and renames those events, and ["T1"] just keeps them. All other time
        is "rest". The default keeps all.
    duration : float, optional
        Seconds that every event lasts, for files that mark only onsets.
    sfreq : float, optional
        The sampling rate in Hz. A file that states another is refused.
    channels : names, optional
        The channels or columns to take as EEG.
    unit : "V", "mV" or "uV", optional
        Of a table or array that does not state it.
    labels : name or path-like, optional
        The column or variable that holds the labels, or a file with one for each trial.
    signal : str, optional
        The variable or stream that holds the EEG.
    axes : str, optional
        The order of an array's axes, such as "times,channels,trials".
    cue : float, optional
        For a file of trials, the seconds from a trial's start to its cue. The trials are laid end
        to end, as by `Recording.from_trials`.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file; check the path")
    if path.is_file() and not path.stat().st_size:
        raise ValueError(f"{path}: is empty; check that the recording was saved")
    channels = [channels] if isinstance(channels, str) else channels
    sfreq = None if sfreq is None else check_number(sfreq, "sfreq")
    labels = None if labels is None else os.fspath(labels)
    events = events if events is None or isinstance(events, Mapping | str) else list(events)
    keep_zero = events is not None and any(str(name) == "0" for name in events)
    options = Options(sfreq, channels, unit, labels, signal, axes, cue, keep_zero)
    recording = _read_naming_the_file(path, options)
    recording = recording._with(name=path.name, ch_names=standard_names(recording.ch_names))
    if sfreq is not None:
        check_rate(recording, sfreq, "--sfreq puts it")
    if channels is not None:
        picked = recording.pick(channels)
        others = {name: "not chosen" for name in recording.ch_names if name not in picked.ch_names}
        origin = recording._origin
        recording = picked._with(replace(origin, left_out=origin.left_out | others))
    recording = recording._choose(events, duration)
    end = recording.duration - 0.5 / recording.sfreq  # an onset is rounded to its nearest sample
    if late := [event for event in recording.events if event.onset >= end]:
        names = listed(sorted({event.label for event in late}))
        message = f"{path.name}: left out {len(late)} event(s) past the end: {names}"
        warnings.warn(message, stacklevel=2)
        recording = recording._with(events=recording.events[: -len(late)])
    return recording


def _reader(path: Path) -> str:
    if path.suffix.lower() == ".dat":
        with path.open("rb") as file:
            if file.read(9) in (b"HeaderLen", b"BCI2000V="):
                return "bci2000"
    return READERS.get(path.suffix.lower(), "mne_files")


def _read_naming_the_file(path: Path, options: Options) -> Recording:
    """Whatever goes wrong in a reader or its library becomes one ValueError."""
    reader = importlib.import_module(f"bcimi.recording.formats.{_reader(path)}")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            recording = reader.read(path, options)
    except (PermissionError, FileNotFoundError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:400] or type(error).__name__
        if not _is_ours(error):
            cause = f"cannot be read ({cause}); check that it is whole and has the right extension"
        raise ValueError(f"{path}: {cause}") from error
    said = [str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
    for message in dict.fromkeys(said):
        warnings.warn(f"{path.name}: {message}", stacklevel=3)
    return recording


def _is_ours(error: Exception) -> bool:
    """Our own errors already name their remedy."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    module = trace.tb_frame.f_globals.get("__name__", "") if trace else ""
    return type(error) is ValueError and module.startswith("bcimi.")
