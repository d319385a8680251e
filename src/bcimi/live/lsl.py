"""Lab Streaming Layer: finding a stream, taking EEG from it, and publishing."""

import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi._extras import extra
from bcimi._names import listed, match_channels
from bcimi.live.sources import SILENCE, UNUSED, now
from bcimi.live.timing import lost_by_time, with_gaps
from bcimi.recording.rules.amplitudes import unit_by_size
from bcimi.recording.units import microvolts_in

pylsl: Any = extra("pylsl", "lsl")
LOST = pylsl.util.LostError, pylsl.util.TimeoutError
AHEAD: float = pylsl.local_clock() - now()  # LSL's clock, of ours
NEVER = threading.Event()
LONGEST_JITTER = 0.25  # seconds; a longer jump in the timestamps may be a gap
BURST = 0.05  # seconds to wait after one, for the rest of a burst
FOREIGN = 30.0  # seconds; a first timestamp that is further from LSL's clock is from another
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


def find(name: str | None, stop: threading.Event = NEVER, source_id: str | None = None) -> Any:
    """Wait, unless stopped, for the stream with that name or source id, or the only one of EEG.

    Of several with a name, those of type EEG count. Of one source's, the newest does.
    """
    while True:
        every = [s for s in pylsl.resolve_streams(SEARCH) if source_id in (None, s.source_id())]
        named = [s for s in every if name in (None, s.name(), s.source_id())]
        eeg = [s for s in named if s.type().upper() == "EEG"]
        if found := eeg or named * bool(name):
            break
        if stop.is_set():
            return None
    if len({(s.name(), s.source_id() or s.uid(), s.hostname()) for s in found}) > 1:
        names = listed(sorted(f"{s.name()} (source id {s.source_id() or 'none'})" for s in found))
        raise ValueError(  # they could be two people
            f"several EEG streams are running: {names}; choose one with --stream, by name or id"
        )
    return max(found, key=lambda stream: stream.created_at())


def described(info: Any, key: str) -> list[str]:
    """Return each channel's label, unit or type, or "". A description may list too few or many."""
    found, channel = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        found.append(channel.child_value(key))
        channel = channel.next_sibling()
    return found


def channels(info: Any, wanted: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the rows to take and their names, which are none if the stream has none.

    `wanted` chooses among its labels. If it has a "-", or the stream no labels, it names the rows.
    """
    labels, where = described(info, "label"), f"the stream {info.name()}"
    labels = [label or f"ch{k + 1}" for k, label in enumerate(labels)] * any(labels)
    if not wanted:
        return list(range(info.channel_count())), labels
    skips = any(name in UNUSED for name in wanted)
    if labels and not skips:
        return match_channels(wanted, labels, where), list(wanted)
    rows = [k for k, name in enumerate(wanted) if name not in UNUSED]
    count = info.channel_count()
    if not rows or len(wanted) > count or (len(wanted) < count and not skips):
        raise ValueError(
            f"{where} has {count} channels, unlike {','.join(wanted)}; name each, with - for one "
            "to skip"
        )
    return rows, [wanted[k] for k in rows]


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

    The names are as in `channels`. Samples that the timestamps show as lost become NaN.
    """
    rows, units = channels(info := inlet.info(SILENCE), ch_names)[0], described(info, "unit")
    gains = np.array([[microvolts_in(units[row]) or np.nan] for row in rows])
    heard, latest, rate = time.monotonic(), np.inf, _RateCheck(sfreq)
    while time.monotonic() - heard < SILENCE and not stop.is_set():
        first, stamp = inlet.pull_sample(0.2)
        if first is None:
            continue
        unknown = np.isnan(gains[:, 0])
        more, later = inlet.pull_chunk(0.5, 16) if unknown.any() else ([], [])
        if stamp - latest > LONGEST_JITTER:
            time.sleep(BURST)
        while (found := inlet.pull_chunk(0.0))[1]:  # all that waits, or it would seem to be new
            more, later = [*more, *found[0]], [*later, *found[1]]
            if len(found[1]) < 1024:
                break
        x, stamps = np.array([first, *more], np.float64).T[rows], np.array([stamp, *later])
        if unknown.any() and np.ptp(x[unknown], axis=1).any():
            gains[unknown] = unit_by_size(x[unknown], sfreq)
        lost = lost_by_time(stamps, latest, sfreq, LONGEST_JITTER)
        x, latest = with_gaps(x * np.nan_to_num(gains, nan=1.0), lost), stamps[-1]
        if (
            lost.any() or np.ptp(stamps) < (len(stamps) - 1) / sfreq / 2
        ):  # or stamped as it was sent
            stamps = latest - np.arange(x.shape[1])[::-1] / sfreq
        rate.update(x.shape[1], latest)
        yield x, stamps
        heard = time.monotonic()


def clock_offset(stamp: float) -> float:
    """Return what a new stream's clock is ahead of `now`.

    Some programs, such as muselsl, stamp with Unix time or a device's clock, and not with LSL's.
    """
    return AHEAD if abs(stamp - AHEAD - now()) < FOREIGN else stamp - now()


class _RateCheck:
    """Warns once if the first seconds of a stream come at another rate than it states."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._count, self._done = sfreq, 0, False
        self._first: float | None = None

    def update(self, count: int, stamp: float) -> None:
        if self._first is None:
            self._first = stamp
        elif not self._done:
            self._count, self._done = self._count + count, stamp - self._first >= RATE_SPAN
            rate = self._count / max(stamp - self._first, RATE_SPAN)
            if self._done and abs(rate / self._sfreq - 1) > 0.03:
                warnings.warn(
                    f"the stream states {self._sfreq:g} Hz, but its timestamps show {rate:.4g} Hz; "
                    "check the connection and the amplifier's settings",
                    stacklevel=1,
                )
