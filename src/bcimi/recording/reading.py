"""From a file to a Recording."""

import os
from pathlib import Path

from bcimi._arrays import check_number
from bcimi.recording.events import EventChoice
from bcimi.recording.recording import Recording, check_rate


def read(
    path: str | os.PathLike[str],
    *,
    events: EventChoice | None = None,
    duration: float | None = None,
    sfreq: float | None = None,
) -> Recording:
    """Read the EEG channels and events of a file in a format that MNE reads.

    Parameters
    ----------
    path : path-like
        EDF, BDF, GDF, BrainVision (.vhdr), EEGLAB (.set), FIF and others.
    events : mapping or list, optional
        {"T1": "left"} keeps and renames those events, and ["T1"] just keeps them. All other time
        is "rest". The default keeps all.
    duration : float, optional
        Seconds that every event lasts, for files that mark only onsets.
    sfreq : float, optional
        The sampling rate in Hz. A file that states another is refused.
    """
    import mne

    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file; check the path")
    if path.suffix.lower() == ".dat" and path.read_bytes()[:10] in (b"HeaderLen=", b"BCI2000V= "):
        raise ValueError(f"{path}: BCI2000 files are not supported; export it as EDF")
    try:
        recording = Recording.from_mne(mne.io.read_raw(path, verbose="warning"))
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # MNE's readers fail in many ways on a damaged file
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(
            f"{path}: cannot be read ({cause}); check that it is whole and has the right extension"
        ) from error
    if sfreq is not None:
        check_rate(recording, check_number(sfreq, "sfreq"), "the given sfreq")
    return recording._choose(events, duration)
