"""The columns of tables that have no header, as their makers lay them out."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bcimi._arrays import Floats
from bcimi._errors import InputError
from bcimi._files import read_text
from bcimi._names import COUNTER, EVENTS, TIME
from bcimi.recording.formats.content import beside
from bcimi.recording.options import numbered
from bcimi.recording.source import EEG, Channel

OTHER = "motion or auxiliary"
Column = Callable[[int], Floats]  # the numbers in its first rows

# From BrainFlow 5's board descriptions. By the number of columns: how many are EEG, from the second
# on. The first is a counter, and the last two are the time and the marker.
BRAINFLOW = {4: 1, 6: 2, 7: 4, 8: 4, 11: 8, 12: 8, 13: 8, 14: 8, 15: 4, 17: 8, 22: 16, 24: 8, 25: 8}
BRAINFLOW |= {27: 23, 32: 16, 34: 24, 35: 32, 36: 32, 38: 32, 62: 32, 70: 64, 94: 64, 131: 128}
AMBIGUOUS = 11, 12, 22, 25  # some boards of that width have fewer
IN_VOLTS = 14, 22, 34, 38, 62, 70, 94  # ANT Neuro's widths. The amplitudes tell the unit
BRAINALIVE = 17  # which has the marker before the time
GALEA, UNICORN_IN_BRAINFLOW, UNICORN = 29, 19, 17
UNICORN_NAMES = "Fz C3 Cz C4 Pz PO7 Oz PO8"


def _laid_out(
    width: int, eeg: range, names: list[str], unit: float | None, **at: int
) -> list[Channel]:
    channels = [Channel(f"other {k + 1}", kind=OTHER) for k in range(width)]
    for k, name in zip(eeg, names, strict=True):
        channels[k] = Channel(name, kind=EEG, unit=unit)
    for (name, k), kind in ((item, KINDS[item[0]]) for item in at.items()):
        channels[k] = Channel(name, kind=kind)
    return channels


KINDS = {"Counter": COUNTER, "Timestamp": TIME, "Marker": EVENTS}


def known_layout(path: Path, width: int, preamble: str, column: Column) -> list[Channel] | None:
    """Return the columns, if the file's name, its notes or its first rows show a device."""
    if path.suffix.lower() == ".easy":
        return _neuroelectrics(path, width)
    if "OpenBCI" in preamble or "Number of channels" in preamble:
        return _openbci(width, preamble, column)
    if _is_unix_time(column(max(width - 2, 0))):
        return _brainflow(width, column, Timestamp=-2, Marker=-1)
    if width == BRAINALIVE and _is_unix_time(column(width - 1)):
        return _brainflow(width, column, Timestamp=-1, Marker=-2)
    counts = width == UNICORN and len(column(15)) > 2 and np.mean(np.diff(column(15)) == 1) > 0.9
    if counts and np.isin(column(16), (0, 1)).all():
        return _laid_out(width, range(8), UNICORN_NAMES.split(), 1.0, Counter=15)
    return None


def _is_unix_time(stamps: Floats) -> bool:
    """In seconds, or as Neurosity's boards have it in milliseconds."""
    return len(stamps) > 0 and any(((stamps > u) & (stamps < 4 * u)).all() for u in (1e9, 1e12))


def _brainflow(width: int, column: Column, **ends: int) -> list[Channel] | None:
    if width == UNICORN_IN_BRAINFLOW:
        return _laid_out(width, range(8), UNICORN_NAMES.split(), 1.0, Counter=15, **ends)
    first = column(0)
    if (width not in BRAINFLOW and width != GALEA) or (first != first.round()).any():
        return None
    eeg = range(9, 25) if width == GALEA else range(1, 1 + BRAINFLOW[width])
    # Where the first release knew no layout, it named each column by its place.
    names = numbered(len(eeg)) if width in (15, 24, 32) else [f"ch{k + 1}" for k in eeg]
    channels = _laid_out(width, eeg, names, None if width in IN_VOLTS else 1.0, Counter=0, **ends)
    for k in eeg if width in AMBIGUOUS else ():
        channels[k].kind = ""
    return channels


def _openbci(width: int, preamble: str, column: Column) -> list[Channel] | None:
    """The GUI before version 5. The earliest files state no number of channels."""
    stated = re.search(r"Number of channels = (\d{1,3})", preamble)
    count = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n + 3 < width), default=0)
    if not 0 < count < width:
        return None
    names = numbered(count) if stated else numbered(count + 1)[1:]
    last = column(width - 1)
    clock = {"Timestamp": -1} if count < width - 1 and (not len(last) or last[0] > 1e9) else {}
    return _laid_out(width, range(1, count + 1), names, 1.0, Counter=0, **clock)


def _neuroelectrics(path: Path, width: int) -> list[Channel]:
    """The EEG is in nanovolts. Three accelerometers may follow, then the marker and the time."""
    text = read_text(info) if (info := beside(path, ".info")) else ""
    names = re.findall(r"(?m)^\s*Channel \d+: *(\S+)", text)
    count = width - 2 if width - 2 in (8, 20, 32) else width - 5
    if not 0 < len(names) <= width - 2 or len(set(names)) < len(names):
        if count not in (8, 20, 32):
            raise InputError(f"has {width} columns; put its .info file beside it")
        names = numbered(count)
    return _laid_out(width, range(len(names)), names, 1e-3, Marker=-2, Timestamp=-1)
