"""Recordings and trials in .mat, .npz and .npy files, the BCI competitions' among them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcimi._files import read_text
from bcimi._names import listed
from bcimi.engine.decoding import Event
from bcimi.recording.events import UNLABELLED, held_codes, label_text
from bcimi.recording.formats.options import UNITS, Options, check_size, numbered
from bcimi.recording.formats.variables import Variables, load_variables
from bcimi.recording.origin import Origin
from bcimi.recording.recording import Recording

# What each thing is usually called, likeliest first, as `_plain` spells it.
SIGNALS = ("xtrain", "cnt", "data", "eeg", "x", "signal", "signals", "s")
RATES = ("sfreq", "fs", "srate", "samplerate", "samplingrate", "rate")
NAMES = ("chnames", "clab", "channels", "channelnames", "labels", "label")
LABELS = (
    *("ytrain", "ytest", "truey", "y", "labels", "label", "classlabel"),
    *("trig", "trigger", "markers", "marker", "stim"),
)
ONSETS = ("onset", "onsets", "eventonsets")
DURATIONS = ("duration", "durations", "eventdurations")
DESCRIPTIONS = ("description", "descriptions", "eventlabels", *LABELS)
GRAZ_SHAPE, GRAZ_CHANNELS = (1152, 3), ["C3", "Cz", "C4"]  # BCI Competition II, data set III


def read(path: Path, options: Options) -> Recording:
    """Find the signal, then whatever fits it."""
    variables = load_variables(path)
    name = _signal_name(variables, options.signal)
    signal = np.atleast_2d(variables.pop(name))
    stated = _find(variables, RATES, lambda v: v.size == 1 and v.dtype.kind in "fiu")
    sfreq = options.rate(None if stated is None else float(stated))
    names = _find(variables, NAMES, lambda v: v.dtype.kind == "U" and _distinct(v, signal.shape))
    if names is None and name in ("x_train", "x_test") and signal.shape[:2] == GRAZ_SHAPE:
        names = np.array(GRAZ_CHANNELS)
    if name == "x_test":
        variables.pop("y_train", None)
    labels = _labels(variables, names, options)

    signal = signal.transpose(_axes(signal.shape, names, labels, options.axes))
    check_size(signal.shape[-2], signal.size // signal.shape[-2])
    ch_names = numbered(signal.shape[-2]) if names is None else np.atleast_1d(names).tolist()
    data = np.array(np.moveaxis(signal, -2, 0), np.float64, order="C")
    unit = _find(variables, ("unit", "units"), lambda v: v.size == 1 and str(v) in UNITS)
    if name == "cnt" and signal.dtype == np.int16 and options.unit is None:
        data, scale = data / 10, "0.1 uV, as the BCI competitions store it"
    else:
        scale = options.in_microvolts(data.reshape(len(data), -1), unit and str(unit))[1]

    if signal.ndim == 2:
        events, source = _events(variables, labels, data.shape[1], sfreq, options.keep_zero)
        return Recording(data, sfreq, ch_names, events=events)._with(Origin(scale, source))
    cue = options.cue if options.cue is not None else _find(variables, ("cue",), np.isreal)
    y = ["trial"] * len(signal) if labels is None else list(map(label_text, labels.tolist()))
    trials = Recording.from_trials(data.swapaxes(0, 1), y, sfreq, ch_names, cue=float(cue or 0))
    origin = replace(trials._origin, unit=scale, events="one a trial")
    return trials._with(origin, events=[event for event in trials.events if event.label])


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _find(variables: Variables, names: tuple[str, ...], fits: Callable[[Any], Any]) -> Any:
    for name in names:
        for key, value in variables.items():
            if _plain(key) == name and np.all(fits(value)):
                return value
    return None


def _distinct(names: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return names.size in shape and len(np.unique(names)) == names.size


def _signal_name(variables: Variables, chosen: str | None) -> str:
    numeric = {k: v for k, v in variables.items() if v.dtype.kind in "fiu" and 1 <= v.ndim <= 3}
    tables = {k: v for k, v in numeric.items() if v.ndim > 1} or numeric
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
    raise ValueError(f"holds {found}; name the EEG with --signal")


def _labels(variables: Variables, names: Any, options: Options) -> Any:
    if options.labels is None:
        return _find(variables, LABELS, lambda v: v.ndim == 1 and v is not names)
    if (inside := variables.get(str(options.labels))) is not None:
        return inside.ravel()
    return read_labels(Path(options.labels))


def read_labels(path: Path) -> NDArray[Any]:
    """Read one label a trial, from text or from the one vector in a .mat or NumPy file."""
    if path.suffix.lower() not in (".mat", ".npy", ".npz"):
        words = read_text(path).translate(str.maketrans(',;"', "   ")).split()
        return np.array([label_text(word) for word in words])
    variables = load_variables(path)
    vectors = [value for value in variables.values() if value.ndim == 1]
    labels = vectors[0] if len(vectors) == 1 else _find(variables, LABELS, lambda v: v.ndim == 1)
    if labels is None:
        raise ValueError(
            f"{path.name} must hold one vector of labels, but has {listed([*variables])}"
        )
    return labels


def _axes(shape: tuple[int, ...], names: Any, labels: Any, given: str | None) -> tuple[int, ...]:
    """Return the transposition to (trials, channels, times) or (channels, times)."""
    wanted = ["trials", "channels", "times"][-len(shape) :]
    if given is not None:
        axes = [axis.strip() for axis in given.split(",")]
        if sorted(axes) != sorted(wanted):
            raise ValueError(f"has shape {shape}, so --axes must order {','.join(wanted)}")
        return tuple(axes.index(axis) for axis in wanted)
    orders = [o for o in permutations(range(len(shape))) if shape[o[-2]] <= shape[o[-1]]]
    if names is not None:
        orders = [o for o in permutations(range(len(shape))) if shape[o[-2]] == names.size]
    if len(shape) == 3 and labels is not None:
        orders = [order for order in orders if shape[order[0]] == len(labels)]
        if not orders:
            raise ValueError(f"has {len(labels)} labels, which fit no axis of the shape {shape}")
    elif len(shape) == 3:
        orders = [order for order in orders if shape[order[-1]] == max(shape)]
    if len(orders) != 1 or (names is None and shape[orders[0][-1]] < 2 * shape[orders[0][-2]]):
        raise ValueError(
            f"has shape {shape}, whose axes are unclear; give their order, as in --axes "
            f"{','.join(wanted)}"
        )
    return orders[0]


def _events(
    variables: Variables, labels: Any, times: int, sfreq: float, keep_zero: bool
) -> tuple[list[Event], str]:
    if (positions := _find(variables, ("pos",), lambda v: v.ndim <= 1)) is not None:
        onsets, source = (np.atleast_1d(positions) - 1.0) / sfreq, "mrk.pos"
    elif (onsets := _find(variables, ONSETS, lambda v: v.ndim <= 1)) is not None:
        onsets, source = np.atleast_1d(onsets), "onsets in seconds"
        described = _find(variables, DESCRIPTIONS, lambda v: v.size == len(onsets))
        labels = described if labels is None else labels
    elif labels is None:
        return [], ""
    elif len(labels) == times:
        return held_codes(labels, sfreq, keep_zero), "a label for each sample"
    else:
        raise ValueError(f"has {times} samples but {len(labels)} labels, and no onsets for them")
    if labels is None or np.size(labels) != len(onsets):
        count = 0 if labels is None else np.size(labels)
        raise ValueError(f"has {len(onsets)} events, but {count} labels; give --labels")
    texts = [label_text(label) for label in np.ravel(labels).tolist()]
    classes = _find(variables, ("classname", "classes"), lambda v: v.dtype.kind == "U")
    if classes is not None:
        codes = ["-1", "1"] if "-1" in texts else [str(k + 1) for k in range(classes.size)]
        named = dict(zip(codes, np.ravel(classes).tolist(), strict=False))
        texts = [named.get(text, text) for text in texts]
    durations = _find(variables, DURATIONS, lambda v: v.size in (1, len(onsets)))
    spans = np.broadcast_to(0.0 if durations is None else durations, len(onsets)).tolist()
    marks = zip(onsets.tolist(), spans, texts, strict=True)
    # A trial without a label is still a task of some kind, and must not pass for rest.
    return [Event(onset, span, text or UNLABELLED) for onset, span, text in marks], source
