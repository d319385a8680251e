"""Lab Streaming Layer: finding a stream, taking EEG from it, and publishing."""

import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._extras import extra
from bcimi._names import listed, match_channels
from bcimi.live.sources import SILENCE, now
from bcimi.recording.rules.amplitudes import unit_by_size
from bcimi.recording.units import microvolts_in

pylsl: Any = extra("pylsl", "lsl")
LOST = pylsl.util.LostError, pylsl.util.TimeoutError
AHEAD: float = pylsl.local_clock() - now()  # LSL's clock, of ours
NEVER = threading.Event()
LONGEST_JITTER = 0.25  # seconds; a longer jump in the timestamps is a gap
# One whole search. liblsl asks by multicast, and only 0.5 s later each known host and port, which
# is what finds a stream on a machine without a network.
SEARCH = 1.25
RATE_SPAN = 10.0  # seconds


def outlet(
    name: str,
    kind: str,
    columns: list[str] | None,
    rate: float = 0.0,
    unit: str = "",
    speed: float = 1.0,
) -> Any:
    """Open a stream of numbers, or without columns one of markers."""
    form = "double64" if columns else "string"
    info = pylsl.StreamInfo(name, kind, len(columns or "1"), rate, form, f"bcimi:{name}")
    if columns:
        info.set_channel_labels(columns)
    if unit:
        info.set_channel_units(unit)
    if speed != 1:  # its timestamps are then not the times at which it is sent
        info.desc().append_child_value("replay_speed", str(speed))
    return pylsl.StreamOutlet(info)


def find(name: str | None, stop: threading.Event = NEVER) -> Any:
    """Wait, unless stopped, for the newest stream of that name or the only one of type EEG."""
    by_name = partial(pylsl.resolve_byprop, "name", name)
    search = by_name if name else partial(pylsl.resolve_bypred, "translate(type,'eg','EG')='EEG'")
    while not (found := search(2, SEARCH)):
        if stop.is_set():
            return None
    if not name and len(found) > 1:  # they could be two people
        names = listed([stream.name() for stream in found])
        raise ValueError(f"several EEG streams are running: {names}; choose one with --stream")
    return max(found, key=lambda stream: stream.created_at())


def listen(info: Any) -> Any:
    """Open an inlet whose timestamps are on the local clock."""
    inlet = pylsl.StreamInlet(info, recover=False, processing_flags=pylsl.proc_clocksync)
    inlet.time_correction(SILENCE)  # or the first sample would wait for it
    inlet.open_stream(SILENCE)
    return inlet


def eeg_chunks(
    inlet: Any, ch_names: Sequence[str], sfreq: float, stop: threading.Event = NEVER
) -> Iterator[tuple[Floats, Floats]]:
    """Yield these channels in microvolts, and their timestamps, until the stream falls silent.

    Without names, it takes all.
    """
    rows, gains = _layout(inlet.info(SILENCE), ch_names)
    heard, latest, rate = time.monotonic(), np.inf, _RateCheck(sfreq)
    while time.monotonic() - heard < SILENCE and not stop.is_set():
        first, stamp = inlet.pull_sample(0.2)
        if first is None:
            continue
        unknown = np.isnan(gains[:, 0])
        more, later = inlet.pull_chunk(0.5, 16) if unknown.any() else inlet.pull_chunk(0.0)
        x, stamps = np.array([first, *more], np.float64).T[rows], np.array([stamp, *later])
        if unknown.any() and np.ptp(x[unknown], axis=1).any():
            gains[unknown] = unit_by_size(x[unknown])
        x *= np.nan_to_num(gains, nan=1.0)
        steps = np.diff(stamps, prepend=latest)
        x[:, steps > LONGEST_JITTER] = np.nan
        rate.update(steps)
        yield x, stamps
        heard, latest = time.monotonic(), stamps[-1]


class _RateCheck:
    """Warns once if the first seconds of a stream come at another rate than it states."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._count, self._seconds = sfreq, 0, 0.0

    def update(self, steps: Floats) -> None:
        if self._seconds < RATE_SPAN:
            steps = steps[np.abs(steps) <= LONGEST_JITTER]
            self._count, self._seconds = self._count + len(steps), self._seconds + steps.sum()
            rate = self._count / max(self._seconds, RATE_SPAN)
            if self._seconds >= RATE_SPAN and abs(rate / self._sfreq - 1) > 0.03:
                warnings.warn(
                    f"the stream states {self._sfreq:g} Hz, but its timestamps show {rate:.4g} Hz; "
                    "check the connection and the amplifier's settings",
                    stacklevel=1,
                )


def _layout(info: Any, wanted: Sequence[str]) -> tuple[list[int], Floats]:
    """Return the wanted rows of the stream, and what turns them into microvolts, or NaN."""
    rows = list(range(info.channel_count()))
    if wanted:
        rows = match_channels(wanted, info.get_channel_labels(), f"the stream {info.name()}")
    units = info.get_channel_units() or [""] * info.channel_count()
    return rows, np.array([[microvolts_in(units[row] or "") or np.nan] for row in rows])
