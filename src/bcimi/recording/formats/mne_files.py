"""BrainVision, EEGLAB, FIF and whatever else MNE reads, continuous or in epochs."""

import re
import warnings
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import mne

from bcimi._errors import InputError
from bcimi._files import read_text
from bcimi.recording.formats.content import beside, true_suffix, under_name
from bcimi.recording.mne_bridge import VOLT, from_mne
from bcimi.recording.options import Options, check_size
from bcimi.recording.source import Source
from bcimi.recording.units import UNITS, microvolts_in


def read(path: Path, options: Options) -> Source:
    """The header is checked before any sample is read."""
    warnings.filterwarnings("ignore", ".*does not conform to MNE naming|.*'boundary' events")
    with TemporaryDirectory() as folder:
        files, scales, own = list[Path](), {}, path
        if (suffix := true_suffix(path)) == ".vhdr":
            own, files = _mended_header(path, Path(folder))
        elif suffix != path.suffix.lower():
            own = under_name(path, Path(folder, f"a{suffix}"))
        opened = _open(own)
        check_size(len(opened.ch_names), 1)
        if suffix == ".set":
            scales = dict.fromkeys(opened.ch_names, 1 / VOLT)
        elif suffix in (".vhdr", ".ahdr"):
            units = {n: microvolts_in(u) for n, u in getattr(opened, "_orig_units", {}).items()}
            scales = {name: size / VOLT for name, size in units.items() if size}
        source = from_mne(opened, options, scales)
    samples = beside(path, ".fdt") if suffix == ".set" else None
    parts = (Path(name) for name in (*getattr(opened, "filenames", ()), samples) if name)
    source.files = files + [part for part in parts if part.is_file()]
    if source.trials and path.suffix.lower() == ".set":  # its epochs' places are not the EEG's
        source.trials.starts, source.trials.labels = None, _locked_events(path, opened)
    return source


def _mended_header(path: Path, folder: Path) -> tuple[Path, list[Path]]:
    """Copy a BrainVision header, with its files found and its units as MNE spells them.

    Files that were renamed together still have the old names inside. Also return those files.
    """
    files, header = list[Path](), read_text(path)
    if count := re.search(r"(?m)^NumberOfChannels *= *(\d+)", header):
        check_size(int(count[1]), 1)

    def linked(line: re.Match[str]) -> str:
        named = path.parent / PureWindowsPath(line[2].strip().replace("$b", path.stem))
        suffix = ".vmrk" if line[1] == "MarkerFile" else named.suffix.lower() or ".eeg"
        if not (found := named if named.is_file() else beside(path, suffix)):
            if line[1] == "DataFile":
                raise InputError(f"its {line[0]} is missing; put it beside the header")
            warnings.warn(f"its {line[0]} is missing, so it has no markers", stacklevel=1)
            return "MarkerFile=a.vmrk"
        if (twin := beside(path, suffix)) and not twin.samefile(found):
            warnings.warn(f"has {line[0]}, so {twin.name} was not read", stacklevel=1)
        files.append(found)
        if suffix == ".vmrk":
            _write_as_utf8(folder / "a.vmrk", read_text(found))
        else:
            under_name(found, folder / f"a{suffix}")
        return f"{line[1]}=a{suffix}"

    def spelled(line: re.Match[str]) -> str:
        known = (name for name, size in UNITS.items() if size == microvolts_in(line[2]))
        return line[1] + next(known, line[2])

    _write_as_utf8(folder / "a.vmrk", "[Marker Infos]")
    header = re.sub(r"(?m)^(DataFile|MarkerFile) *=(.*\S.*)", linked, header)
    header = re.sub(r"(?m)^(Ch\d+=(?:[^,\n]*,){3})([^,\n]+)", spelled, header)
    return _write_as_utf8(folder / "a.vhdr", header), files


def _write_as_utf8(path: Path, text: str) -> Path:
    path.write_bytes(re.sub(r"(?m)^Codepage *=.*", "Codepage=UTF-8", f"{text}\n").encode())
    return path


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
