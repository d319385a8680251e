"""A file without events that is one class throughout, as left.csv is."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bcimi._arrays import check_number
from bcimi.recording.recording import Recording


def as_one_class(
    recording: Recording, path: Path, names: Mapping[str, str], duration: float | None
) -> Recording | None:
    """Return None unless one of the names is "*", a word of the file's name, or else its folder."""
    if any(event.label != "trial" for event in recording.events) or "trial" in names:
        return None
    found = [name for name in names if _is_in(name, path.name)]
    found = found or [name for name in names if name in ("*", path.absolute().parent.name)]
    if len(found) != 1:
        return None
    label, origin = names[found[0]], replace(recording._origin, events="its name", one_class=True)
    if recording.events:
        return recording._choose({"trial": label}, duration)._with(origin)
    if duration is None:
        return recording._with(origin, events=[(0.0, recording.duration, label)])
    samples = round(check_number(duration, "duration", 2 / recording.sfreq) * recording.sfreq)
    if not (count := recording.data.shape[1] // samples):
        raise ValueError(f"{path}: lasts {recording.duration:g} s, less than --duration")
    length = samples / recording.sfreq
    events = [(k * length, length, label) for k in range(count)]
    return recording._with(replace(origin, cue=0.0), events=events)


def _is_in(name: str, file: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", file)
    edge = r"[^\W\d_]" if name[:1].isalpha() else r"[^\W_]"
    return any(
        re.search(rf"(?i)(?<!{edge}){re.escape(name)}(?!{edge})", own) for own in (file, spaced)
    )
