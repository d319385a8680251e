"""MATLAB structures with a layout of their own: BNCI Horizon's, FieldTrip's and EEGLAB's."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._errors import InputError
from bcimi.engine.decoding import Event
from bcimi.recording.events import UNLABELLED, label_text
from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.source import Source, Trials, channels_named, stated_kind

Struct = Mapping[str, Any]
EYES = "EOG1 EOG2 EOG3"
# The files name no channels, and mark a trial's start. By their channels and rate: the names, and
# when imagery starts and ends after that mark, as MOABB has them.
BNCI = {
    (25, 250): (
        f"Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz {EYES}",
        (2, 6),
    ),
    (6, 250): (f"C3 Cz C4 {EYES}", (3, 7.5)),
    (15, 512): ("", (3, 8)),
    (13, 512): ("FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4", (0, 5)),
}


def read(content: Struct, options: Options) -> Source | None:
    """Return None if there is no such structure, or if `signal` names something else."""
    found = [
        (name, reader, own)
        for name, value in {"": content, **content}.items()
        for fields, reader in READERS.items()
        if (own := list(_structs(value, fields[0]))) and all(set(fields) <= set(s) for s in own)
    ]
    if options.signal is not None:
        found = [one for one in found if one[0] == re.split(r"[.{]", options.signal)[0]]
    if len(found) != 1 or options.axes is not None:
        return None
    ((_, reader, structs),) = found
    if number := re.search(r"\{(\d+)\}", options.signal or ""):
        if not 1 <= int(number[1]) <= len(structs):
            return None
        structs = [structs[int(number[1]) - 1]]
    source = reader(structs)
    source.took.add("signal")
    return source


def _structs(value: Any, key: str) -> Iterator[Struct]:
    """Yield a structure, or each of a cell. In MATLAB 7.3, an array of them is one of lists."""
    if isinstance(value, Mapping):
        parts = value.get(key)
        if key == "X" and isinstance(parts, list):
            yield from _rows(value, len(parts))
        else:
            yield value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.hasobject):
        yield from (item for item in list(value) if isinstance(item, Mapping))


def _rows(columns: Struct, count: int) -> list[Struct]:
    lists = {k: v for k, v in columns.items() if isinstance(v, list) and len(v) == count}
    return [{key: values[k] for key, values in lists.items()} for k in range(count)]


def _records(value: Any, key: str) -> list[Struct]:
    """Return the elements of an array of structures."""
    if isinstance(value, Mapping) and isinstance(value.get(key), list):
        return _rows(value, len(value[key]))
    return list(_structs(value, key))


def _texts(value: Any) -> list[str]:
    return [str(item).strip() for item in np.ravel(np.array(value, object)).tolist()]


def joined(parts: list[Any]) -> Floats:
    """Lay arrays of (channels, times) end to end."""
    check_size(len(parts[0]), sum(part.shape[1] for part in parts))
    if len({len(part) for part in parts}) > 1:
        raise InputError("its runs or trials differ in their channels; choose one with --signal")
    return np.concatenate(parts, axis=1, dtype=np.float64)


def _bnci(runs: list[Struct]) -> Source:
    """The runs that have trials lie end to end."""
    kept = [run for run in runs if np.size(run["trial"])] or runs
    parts = [np.atleast_2d(np.transpose(run["X"])) for run in kept]
    data, sfreq = joined(parts), float(np.ravel(kept[0]["fs"])[0])
    names, (start, stop) = BNCI.get((len(data), round(sfreq)), ("", (0, 0)))
    edges = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
    source = Source(data, channels_named(names.split() or numbered(len(data)), 1.0), sfreq)
    for run, first in zip(kept, edges, strict=False):
        starts, codes = np.ravel(run["trial"]).tolist(), np.ravel(run["y"]).tolist()
        if len(codes) == len(run["X"]) != len(starts):  # a code for each sample
            codes = [codes[int(at) - 1] for at in starts]
        for at, code in zip(starts, codes, strict=True):
            label = label_text(code) or UNLABELLED
            cue = first + at - 1 + start * sfreq
            source.at_samples.append(Event(cue, (stop - start) * sfreq, label))
    source.classes = _texts(kept[0].get("classes", []))
    source.seams = edges[1:-1]
    source.events_from = f"trial and y, {start} s after each trial's mark"
    if len(kept) < len(runs):
        source.left_out = {f"{len(runs) - len(kept)} run(s)": "without trials"}
    return source


def _fieldtrip(structs: list[Struct]) -> Source:
    """A trial's label is the first column of trialinfo, and its cue is at time 0."""
    data, names = structs[0], _texts(structs[0]["label"])
    trials, times = (
        _cells(data[key], axes) for key, axes in (("trial", min(len(names), 2)), ("time", 1))
    )
    parts = [np.reshape(trial, (len(names), -1)) for trial in trials]
    rate = data.get("fsample", round(1 / np.diff(times[0]).mean(), 6))
    source = Source(joined(parts), channels_named(names), float(rate))
    if len(parts) > 1:
        info, cues = data.get("trialinfo"), {round(max(0.0, -float(own[0])), 6) for own in times}
        if len(cues) > 1:
            warnings.warn("its trials start at different times; took the earliest", stacklevel=1)
        column = [] if info is None else np.reshape(info, (len(parts), -1))[:, 0].tolist()
        lengths, labels = [part.shape[1] for part in parts], list(map(label_text, column))
        source.trials = Trials(lengths, labels or None, max(cues))
        source.events_from = "trialinfo"
        if np.size(places := data.get("sampleinfo", [])) == 2 * len(parts):
            source.trials.starts = np.reshape(places, (-1, 2))[:, 0].astype(np.float64)
    return source


def _cells(value: Any, axes: int) -> list[Any]:
    """A cell of one array has been squeezed to that array."""
    alone = isinstance(value, np.ndarray) and not value.dtype.hasobject and value.ndim <= axes
    return [value] if alone else list(value)


def _eeglab(structs: list[Struct]) -> Source:
    eeg = structs[0]
    if isinstance(eeg["data"], str):
        raise InputError(f"has its samples in {eeg['data']}; save it from EEGLAB as .set")
    x = np.atleast_2d(eeg["data"])
    data = joined(list(np.moveaxis(x, 2, 0)) if x.ndim == 3 else [x])
    places = _records(eeg.get("chanlocs"), "labels")
    names = [str(own["labels"]) for own in places] if len(places) == len(data) else []
    source = Source(data, channels_named(names or numbered(len(data)), 1.0), float(eeg["srate"]))
    for own, place in zip(source.channels, places if names else (), strict=False):
        own.kind = stated_kind(kind) if isinstance(kind := place.get("type"), str) else ""
    if x.ndim == 3:
        labels = eeglab_trial_labels(eeg, x.shape[2], x.shape[1])
        source.trials = Trials([x.shape[1]] * x.shape[2], labels, max(0.0, -eeg.get("xmin", 0)))
    else:
        source.at_samples = _eeglab_events(eeg)
    source.events_from = "event"
    return source


def _eeglab_events(eeg: Struct) -> list[Event]:
    def number(value: Any) -> float:
        return float(np.nan_to_num(np.ravel(value)[0])) if np.size(value) else 0.0

    return [
        Event(number(own["latency"]) - 1, number(own.get("duration", 0)), label_text(own["type"]))
        for own in _records(eeg.get("event"), "latency")
    ]


def eeglab_trial_labels(eeg: Struct, count: int, length: int) -> list[str] | None:
    """Return the event that lies nearest to each epoch's time 0."""
    events, zero = _eeglab_events(eeg), -float(eeg.get("xmin", 0)) * float(eeg["srate"])
    events.sort(key=lambda event: -abs(event.onset % length - zero))
    labels = {int(event.onset // length): event.label for event in events}
    return [labels.get(k, "") for k in range(count)] if events else None


READERS = {
    ("X", "trial", "y", "fs"): _bnci,
    ("trial", "time", "label"): _fieldtrip,
    ("data", "srate", "event"): _eeglab,
}
