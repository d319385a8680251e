"""Recordings and trials in .mat, .npz and .npy files, the BCI competitions' among them."""

import math
import re
import warnings
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcimi._errors import InputError
from bcimi._names import EVENTS, listed, not_eeg
from bcimi.engine.decoding import Event
from bcimi.recording.events import UNLABELLED, label_text
from bcimi.recording.formats import structures
from bcimi.recording.formats.label_files import read_label_file
from bcimi.recording.formats.variables import Variables, flatten, load_content
from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.source import EventTable, Source, Trials, channels_named
from bcimi.recording.units import microvolts_in, per_second_in

# What each thing is usually called, likeliest first, as `_plain` spells it.
SIGNALS = ("xtrain", "cnt", "data", "eeg", "x", "signal", "signals", "s", "samples")
RATE = (
    "(eeg)?(s?freq(?=k?hz)|sfreq|fs|s?rate|s(ampl(e|ing)|amp)(rate|freq(uency)?)|fsample|sr)(in)?"
)
NAMES = ("chnames", "clab", "channels", "chan(nel)?(names|labels)|electrodes", "labels", "label")
LABELS = (
    *("truey", "y", "labels", "label", "classlabel", "targets?|classes"),
    *("trig", "trigger", "markers", "marker", "stim"),
)
POSITIONS, CODES = ("pos", "epos", "eventpos"), ("typ", "etyp", "eventtyp")
ONSETS = ("(event)?onsets?(m?s)?", "(event|marker)time(stamp)?s(m?s)?")
DURATIONS = ("(event)?durations?(m?s)?",)
DESCRIPTIONS = ("descriptions?", "(event|marker)(labels|codes|types|values)")
STAMPS = ("sampletime", "timestamps?(m?s)?", "times?(m?s)?")
SPLITS = frozenset(("train", "training", "test", "testing", "val", "valid", "validation", "eval"))
GENERIC = frozenset(("x", "y", "s", "data", "eeg", "signal", "signals", "cnt", "samples"))
GRAZ_SHAPE, GRAZ_CHANNELS = (1152, 3), ["C3", "Cz", "C4"]  # BCI Competition II, data set III


def read(path: Path, options: Options) -> Source:
    """Find the signal, then whatever fits it."""
    content = load_content(path, path.suffix.lower())
    every = flatten(content)
    inside = every.get(str(options.labels))
    if not (source := structures.read(content, options)):
        source = _plain_arrays(every, inside, options)
    if inside is not None:
        source.labels, source.events_from = inside.ravel(), str(options.labels)
        source.took.add("labels")
    return source


def _plain_arrays(every: Variables, given: Any, options: Options) -> Source:
    every, cells = _with_cells_as_one(every, options.signal)
    name = _signal_name(every, options.signal)
    signal, variables = np.atleast_2d(every[name]), _belonging_to(name, every)
    names = _find(variables, NAMES, lambda v: v.dtype.kind == "U" and _distinct(v, signal.shape))
    if names is None and name in ("x_train", "x_test") and signal.shape[:2] == GRAZ_SHAPE:
        names = np.array(GRAZ_CHANNELS)
    labels = _find(
        variables,
        LABELS,
        lambda v: (
            v.ndim == 1 and v is not names and (_varied(v) or len(v) == len(cells.get(name, ())))
        ),
    )
    counted = labels if options.labels is None else None if given is None else given.ravel()
    if counted is None and signal.ndim == 3 and Path(options.labels or "").is_file():
        counted = read_label_file(Path(str(options.labels)))
        counted = counted.events if isinstance(counted, EventTable) else counted

    order = _axes(signal.shape, names, counted, options.axes)
    trials = [own.transpose(order) for own in cells.get(name, ())]
    signal = structures.joined(trials) if trials else signal.transpose(order)
    check_size(signal.shape[-2], signal.size // signal.shape[-2])
    data = np.array(np.moveaxis(signal, -2, 0), np.float64, order="C").reshape(signal.shape[-2], -1)
    units = _find(variables, ("(chan)?units?",), lambda v: v.size in (1, len(data)))
    units = re.sub(r".*_(?=[a-zA-Z]+$)|.*", "", name, count=1) if units is None else units
    ch_names = numbered(len(data)) if names is None else np.atleast_1d(names).tolist()
    source = Source(data, channels_named(ch_names), _rate(variables), took={"signal", "axes"})
    for own, unit in zip(source.channels, np.broadcast_to(units, len(data)), strict=True):
        tenths = name == "cnt" and signal.dtype == np.int16
        own.unit = 0.1 if tenths else microvolts_in(unit) if isinstance(unit, str) else None
    if trials or signal.ndim == 3:
        cue, tmin = (_find(variables, (key,), _is_number) for key in ("cue", "tmin"))
        cue = float(cue) if cue is not None else max(0.0, -float(tmin or 0))
        lengths = [own.shape[1] for own in trials or signal]
        source.trials, source.events_from = Trials(lengths, cue=cue), "one a trial"
    else:
        source.stamps = _find(variables, STAMPS, lambda v: _is_clock(v, data.shape[1]))
        source.stamps_per_second = per_second_in(_name_of(source.stamps, variables))
        if others := _other_markers(variables, labels, data.shape[1], options):
            message = f"took {_name_of(labels, variables)} for the events, and not {listed(others)}"
            warnings.warn(f"{message}; choose with --labels", stacklevel=1)
        labels = _add_events(source, variables, labels, options)
    source.labels = labels
    return source


def _with_cells_as_one(every: Variables, chosen: str | None) -> tuple[Variables, dict[str, Any]]:
    """Let the longest array of a cell stand for all, unless one is chosen. Also return those."""
    cells: dict[str, Any] = {}
    for key, value in every.items():
        if key.endswith("}") and value.ndim == 2 and not str(chosen).endswith("}"):
            cells.setdefault(key.rpartition("{")[0], []).append(value)
    rest = {k: v for k, v in every.items() if k.rpartition("{")[0] not in cells}
    return rest | {key: max(own, key=np.size) for key, own in cells.items()}, cells


def _rate(variables: Variables) -> float | None:
    """Its name may carry its unit. That of an interval must."""
    for unit, size in ("(hz)?", 1), ("khz", 1e3):
        if (rate := _find(variables, (RATE + unit,), _is_number)) is not None:
            return size * float(rate)
    step = _find(variables, ("(dt|sampl(e|ing)(interval|period))(in)?[mu]?s(ec)?",), _is_number)
    size = per_second_in(_name_of(step, variables)) or 0
    return size / float(step) if size and step else None


def _other_markers(variables: Variables, taken: Any, times: int, options: Options) -> list[str]:
    fits = options.labels is None and np.shape(taken) == (times,)
    found = (v for k, v in variables.items() if fits and not_eeg(_plain(k)) == EVENTS)
    return [_name_of(v, variables) for v in found if v.shape == (times,) and (v != taken).any()]


def _name_of(value: Any, variables: Variables) -> str:
    return next((k.rpartition(".")[0] for k, v in variables.items() if v is value), "")


def _is_number(value: NDArray[Any]) -> bool:
    return value.size == 1 and value.dtype.kind in "fiu"


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())


def _tags(name: str) -> set[str]:
    """Return what sets `X_test` or `day2.data` apart from its siblings."""
    joined = {split for split in ("train", "test") if split in name.lower()}
    return joined | {
        word for word in _words(name) if word not in GENERIC and not joined & {word[1:]}
    }


def _belonging_to(name: str, every: Variables) -> Variables:
    """Leave out what belongs to another signal, and put the chosen one's own first."""
    own, shape = _tags(name), every[name].shape
    rivals = [
        k for k, v in every.items() if k != name and v.ndim == len(shape) and _is_large(v, shape)
    ]
    foreign = {tag for rival in rivals for tag in _tags(rival)} | (
        SPLITS if rivals or own & SPLITS else set()
    )
    foreign -= own
    found = {}
    for key in sorted(every.keys() - {name, *rivals}, key=lambda k: (-len(_tags(k) & own), k)):
        plain = _plain(key)
        for tag in sorted(own | (SPLITS - foreign), key=len, reverse=True):
            plain = re.sub(f"^{tag}(?=.)|(?<=.){tag}$", "", plain) if tag in _tags(key) else plain
        # Beside X and X_test, a bare y is X's.
        borrowed = (
            rivals and own and not _tags(key) & own and every[key].ndim == 1 and plain in LABELS
        )
        if not _tags(key) & foreign and not (borrowed and not own & {"train", "training"}):
            found[f"{key}.{plain}"] = every[key]
    return found


def _is_large(array: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return array.dtype.kind in "fiu" and min(array.shape) > 1 and 20 * array.size > math.prod(shape)


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _find(variables: Variables, names: tuple[str, ...], fits: Callable[[Any], Any]) -> Any:
    for name in names:
        for key, value in variables.items():
            if re.fullmatch(name, _plain(key)) and fits(value):
                return value
    return None


def _distinct(names: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return names.size in shape and len(np.unique(names)) == names.size


def _varied(labels: NDArray[Any]) -> bool:
    """A list of the classes' names has each once."""
    return labels.dtype.kind != "U" or len(np.unique(labels)) < len(labels)


def _is_clock(values: NDArray[Any], times: int) -> bool:
    return values.shape == (times,) and values.dtype.kind == "f"


def _signal_name(variables: Variables, chosen: str | None) -> str:
    numeric = {k: v for k, v in variables.items() if v.dtype.kind in "fiu" and 1 <= v.ndim <= 3}
    tables = {k: v for k, v in numeric.items() if v.ndim > 1}
    tables = tables or {k: v for k, v in numeric.items() if _find({k: v}, LABELS, len) is None}
    if chosen in numeric:
        return str(chosen)
    if chosen is None and tables:
        large = [k for k, v in tables.items() if 4 * v.size > max(t.size for t in tables.values())]
        for usual in SIGNALS:
            if len(known := [k for k in large if _plain(k) == usual]) == 1:
                return known[0]
        if len(large) == 1:
            return large[0]
    found = listed([f"{k} {v.shape}" for k, v in numeric.items()]) or "no array of numbers"
    raise InputError(f"holds {found}; name the EEG with --signal. Pickled arrays are not read")


def _axes(shape: tuple[int, ...], names: Any, labels: Any, given: str | None) -> tuple[int, ...]:
    """Return the transposition to (trials, channels, times) or (channels, times)."""
    wanted = ["trials", "channels", "times"][-len(shape) :]
    if given is not None:
        axes = [axis.strip() for axis in given.split(",")]
        if sorted(axes) != sorted(wanted):
            raise InputError(f"has shape {shape}, so --axes must order {','.join(wanted)}")
        return tuple(axes.index(axis) for axis in wanted)
    orders = [o for o in permutations(range(len(shape))) if shape[o[-2]] <= shape[o[-1]]]
    if names is not None:
        orders = [o for o in permutations(range(len(shape))) if shape[o[-2]] == names.size]
    if len(shape) == 3 and labels is not None:
        orders = [order for order in orders if shape[order[0]] == len(labels)]
        if not orders:
            raise InputError(f"has {len(labels)} labels, which fit no axis of the shape {shape}")
    elif len(shape) == 3:
        orders = [order for order in orders if shape[order[-1]] == max(shape)]
    if len(orders) != 1 or (names is None and shape[orders[0][-1]] < 2 * shape[orders[0][-2]]):
        raise InputError(
            f"has shape {shape}, whose axes are unclear; give their order, as in --axes "
            f"{','.join(wanted)}"
        )
    return orders[0]


def _add_events(source: Source, variables: Variables, labels: Any, options: Options) -> Any:
    """Take a table of events if there is one. Return the labels unless they were its own."""
    stims = _find(variables, ("stims",), lambda v: v.dtype.kind in "fiu" and v.shape[-1:] == (3,))
    if stims is not None:  # OpenViBE's, on its own clock
        own = [
            Event(at, lasts, label_text(code)) for at, code, lasts in np.atleast_2d(stims).tolist()
        ]
        (source.at_seconds if source.stamps is None else source.at_stamps).extend(own)
        source.stamps_per_second, source.events_from = 1.0, "stims"
        return None
    rows = _find(variables, ("events",), lambda v: v.dtype.kind in "iu" and v.shape[1:] == (3,))
    if rows is not None and labels is None:  # MNE's
        source.at_samples = [Event(at, 0, str(code)) for at, _, code in rows.tolist()]
        source.events_from = "events"
        return None
    if (at := _find(variables, POSITIONS, lambda v: v.ndim <= 1)) is not None:
        at, events, lengths = np.ravel(at) - 1.0, source.at_samples, "e?dur"
    elif (at := _find(variables, ONSETS, lambda v: v.ndim <= 1)) is not None:
        source.table = EventTable([], title := _name_of(at, variables), title)
        at, events, lengths = np.ravel(at), source.table.events, "dur"
    else:
        source.events_from = "a label for each sample" * (labels is not None)
        return labels
    codes = _find(variables, (*CODES, *DESCRIPTIONS, *LABELS), lambda v: v.size == len(at))
    if codes is None and labels is not None:
        raise InputError(f"has {len(at)} events, but {len(labels)} labels; give --labels")
    texts = [""] * len(at) if codes is None else list(map(label_text, np.ravel(codes).tolist()))
    classes = _find(variables, ("classname", "classes"), lambda v: v.dtype.kind == "U")
    source.classes = [] if classes is None else np.ravel(classes).tolist()
    spans = _find(variables, (lengths,), lambda v: v.size in (1, len(at)))
    seconds = _find(variables, DURATIONS, lambda v: v.size in (1, len(at)))
    if spans is None and seconds is not None:
        size = per_second_in(_name_of(seconds, variables))
        if source.table:
            spans, source.table.per_second = seconds, size
        else:
            spans = seconds * (source.sfreq or options.sfreq or 0) / (size or 1)
    spans = np.broadcast_to(0.0 if spans is None else spans, len(at)).tolist()
    # A trial without a label is still a task of some kind, and must not pass for rest.
    events += map(Event, at.tolist(), spans, (text or UNLABELLED for text in texts))
    source.events_from = "its table of events"
    return None
