"""BCI2000 .dat files, with old and new headers. MNE 1.13 leaves the old ones uncalibrated."""

import re
import warnings
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from bcimi._arrays import Floats
from bcimi._errors import InputError
from bcimi._files import as_text
from bcimi._names import EVENTS
from bcimi.recording.events import rises
from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.source import Channel, Source, channels_named

LONGEST_HEADER = 1 << 24
SAMPLE_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
UNITS = {"": 1, "Hz": 1, "kHz": 1e3, "muV": 1, "uV": 1, "mV": 1e3, "V": 1e6, "nV": 1e-3}
QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)([a-zA-Z]*)")
SCREEN = 4095  # CursorPosX and CursorPosY run from 0 to this


def read(path: Path, options: Options) -> Source:
    """Events are StimulusCode, or else TargetCode. Cursor and target run from -1 to 1."""
    size = path.stat().st_size
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(512).decode("latin-1").lower()))
        header_length, channels = int(sizes["headerlen"]), int(sizes["sourcech"])
        state_bytes = int(sizes.get("statevectorlen") or sizes["statevectorlength"])
        if (
            not file.tell() <= header_length <= min(size, LONGEST_HEADER)
            or not 0 <= state_bytes <= 1 << 16
        ):
            raise InputError(
                "has a header that claims more than the file holds; it is cut off or damaged"
            )
        states, parameters = _parse(file.read(header_length - file.tell()).decode("latin-1"))
        sample = np.dtype(SAMPLE_TYPES[sizes.get("dataformat", "int16")])
        check_size(channels, 1)
        times, spare = divmod(size - header_length, channels * sample.itemsize + state_bytes)
        check_size(channels, times)
        records = np.fromfile(
            file, [("x", sample, (channels,)), ("states", "u1", (state_bytes,))], times
        )
    if spare:
        warnings.warn("is cut off in mid-sample; what is whole was read", stacklevel=1)

    def state(name: str) -> NDArray[np.uint64] | None:
        return _state(records["states"], *states[name]) if name in states else None

    def per_channel(name: str) -> Floats | None:
        words = _list(parameters.get(name, ["0"]))[:channels]
        numeric = len(words) == channels and all(map(QUANTITY.fullmatch, words))
        return np.array([_quantity(word) for word in words]) if numeric else None

    sfreq = _quantity(parameters["SamplingRate"][0])
    gains, zeros, lags = map(per_channel, ("SourceChGain", "SourceChOffset", "SourceChTimeOffset"))
    data = np.array(records["x"].T, np.float64, order="C")
    if gains is not None:
        data -= 0 if zeros is None else zeros[:, np.newaxis]
        data *= gains[:, np.newaxis]
    else:
        warnings.warn("states no gains, so its samples are in the converter's counts", stacklevel=1)
    names = _list(parameters.get("ChannelNames", ["0"]))[:channels]

    wanted = (str(options.labels),) if options.labels in states else ("StimulusCode", "TargetCode")
    coded = [(name, codes) for name in wanted if (codes := state(name)) is not None and codes.any()]
    cursor = target = None
    x, y, code = state("CursorPosX"), state("CursorPosY"), state("TargetCode")
    if x is not None and y is not None and code is not None and "Targets" in parameters:
        cursor = np.array([x, y]) * (2 / SCREEN) - 1
        places = np.vstack([[np.nan] * 2, _matrix(parameters["Targets"])[:, :2] / 50 - 1])
        moving = state("Feedback")
        shown = code < len(places)
        if moving is not None:  # in a trial's first block, the cursor is still the last trial's
            block = int(_quantity(parameters.get("SampleBlockSize", ["0"])[0]))
            shown &= (moving > 0) & (np.roll(moving, block) > 0)
        target = places[np.where(shown, code, 0)].T
    if lags is None and parameters.get("AlignChannels", [""])[0] == "1":
        lags = np.arange(channels) / channels  # they are sampled in turn, at even intervals
    named = channels_named(names + numbered(channels)[len(names) :], 1.0)
    source = Source(data, named, sfreq, tracks={"cursor": cursor, "target": target})
    source.channels += [Channel(n, kind=EVENTS, texts=codes) for n, codes in coded]
    source.offsets = lags if lags is not None and ((lags >= 0) & (lags <= 1)).all() else None
    if (running := state("Running")) is not None:
        source.seams = rises(running)[int(not running[0]) :]
    if (clock := state("SourceTime")) is not None:  # each block's, in milliseconds of 16 bits
        starts = np.flatnonzero(clock[1:] != clock[:-1]) + 1
        steps = (clock[starts].astype(int) - clock[starts - 1].astype(int)) % 65536
        source.seams += starts[steps > 500 + 3e3 * np.diff([0, *starts]) / sfreq].tolist()
    source.splits = [] if (begins := state("StimulusBegin")) is None else rises(begins)
    return source


def _parse(header: str) -> tuple[dict[str, tuple[int, int]], dict[str, list[str]]]:
    """Return each state's first bit and length, and each parameter's words."""
    states, parameters = {}, {}
    for line in header.splitlines():
        words = re.sub(r"([{}\[\]])", r" \1 ", line.partition(" //")[0]).split()
        if len(words) == 5 and all(word.isascii() and word.isdigit() for word in words[1:]):
            states[words[0]] = 8 * int(words[3]) + int(words[4]), int(words[1])
        elif len(words) > 3 and words[2].endswith("="):
            parameters[words[2][:-1]] = words[3:]
    return states, parameters


def _state(vectors: NDArray[np.uint8], first: int, length: int) -> NDArray[np.uint64]:
    if not 0 < length <= 32 or first + length > 8 * vectors.shape[1]:
        raise InputError("defines a state outside its state vector; it is damaged")
    value = np.zeros(len(vectors), np.uint64)
    for k, column in enumerate(vectors[:, first // 8 : (first + length + 7) // 8].T):
        value |= column.astype(np.uint64) << np.uint64(8 * k)
    return (value >> np.uint64(first % 8)) & np.uint64(2**length - 1)


def _quantity(word: str) -> float:
    if not (found := QUANTITY.fullmatch(word)) or found[2] not in UNITS:
        raise InputError(f"has the value {word!r} where a number is needed; it is damaged")
    return float(found[1]) * UNITS[found[2]]


def _extent(words: list[str]) -> tuple[int, list[str]]:
    """A dimension is a count, or labels in brackets. Return it, and the words after it."""
    if words[0] in "{[":
        end = words.index("}" if words[0] == "{" else "]")
        return end - 1, words[end + 1 :]
    return int(words[0]), words[1:]


def _list(words: list[str]) -> list[str]:
    count, values = _extent(words)
    return [as_text(unquote_to_bytes(word.encode("latin-1"))) for word in values[:count]]


def _matrix(words: list[str]) -> Floats:
    rows, words = _extent(words)
    columns, words = _extent(words)
    return np.array([_quantity(word) for word in words[: rows * columns]]).reshape(rows, columns)
