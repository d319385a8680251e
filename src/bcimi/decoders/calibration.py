"""Which channels and windows of the calibration recordings a decoder learns from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Bools, Floats, Integers, check_choice, check_number, count_windows
from bcimi.recording.channels import channel_key, listed, sensorimotor
from bcimi.recording.clipping import StuckDetector
from bcimi.recording.events import (
    REST,
    UNKNOWN,
    count_events,
    describe_events,
    window_states,
)
from bcimi.recording.recording import Recording
from bcimi.signal.window_power import WindowPower

FEWEST_WINDOWS = 3
MOST_CLASSES = 16
MOST_OVERLAP = 1000  # windows open at once


class TooLittleData(ValueError):
    """The recordings hold too few windows or trials of some class."""


@dataclass(frozen=True)
class Windows:
    """Window k covers samples k step up to k step + length."""

    length: int
    step: int

    @classmethod
    def from_seconds(cls, window: float, step: float, sfreq: float) -> "Windows":
        """Round to whole samples."""
        check_number(window, "window", 2 / sfreq, 3600, closed=True)
        check_number(step, "step", max(1 / sfreq, window / MOST_OVERLAP), 3600, closed=True)
        return cls(round(window * sfreq), round(step * sfreq))

    def ends(self, start: int, stop: int) -> Integers:
        """Return where the windows end that samples `start` up to `stop` complete."""
        first = count_windows(start, self.length, self.step)
        return np.arange(first * self.step + self.length, stop + 1, self.step)

    def states(self, recording: Recording, classes: Sequence[str]) -> Integers:
        """Label a recording's windows."""
        r = recording
        return window_states(
            r.events, r.bad, classes, r.sfreq, r.data.shape[1], self.length, self.step
        )


def choose_channels(recordings: list[Recording], channels: str | Sequence[str]) -> list[str]:
    """Resolve "all", "sensorimotor" or a list of names. The first two keep what every run has."""
    if not isinstance(channels, str):
        if not isinstance(channels, list | tuple | np.ndarray) or not len(channels):
            raise ValueError(f"channels must be 'all', 'sensorimotor' or names, not {channels!r}")
        return recordings[0].pick([str(name) for name in channels]).ch_names
    names = recordings[0].ch_names
    if check_choice(channels, "channels", ("all", "sensorimotor")) == "sensorimotor":
        names = sensorimotor(names)
    for recording in recordings[1:]:
        keys = {channel_key(name) for name in recording.ch_names}
        if missing := [name for name in names if channel_key(name) not in keys]:
            warnings.warn(f"{recording.name} lacks {listed(missing)}; left out", stacklevel=3)
            names = [name for name in names if name not in missing]
    if not names:
        found = listed(recordings[0].ch_names)
        raise ValueError(f"channels={channels!r} leaves none that every run has, of {found}")
    return names


def find_classes(recordings: list[Recording]) -> list[str]:
    """Return the event labels and rest, sorted."""
    events = [event for recording in recordings for event in recording.events]
    classes = sorted(count_events(events).keys() | {REST})
    where = listed([recording.name for recording in recordings], 3)
    if len(classes) < 2:
        raise TooLittleData(f"{where}: no task events, so rest is the only class; two are needed")
    if len(classes) > MOST_CLASSES:
        raise ValueError(
            f"{where}: more than {MOST_CLASSES} kinds of event; choose the tasks from "
            f"{describe_events(events)}"
        )
    return classes


def alive_channels(recordings: list[Recording]) -> Bools:
    """Tell which channels vary in every run. The others may sit still without being stuck."""

    def varies(x: Floats) -> Bools:
        lowest = np.fmin.reduce(x, axis=1, initial=np.inf)
        return lowest < np.fmax.reduce(x, axis=1, initial=-np.inf)

    alive = np.ones(len(recordings[0].data), bool)
    for run in recordings:
        if not varies(run.data[:, :256]).all():  # the start nearly always settles it
            alive &= varies(run.data)
    return alive


def swing_stream(channels: int, windows: Windows) -> WindowPower:
    """Return a stream that is wanted only for its peak-to-peak ranges."""
    unfiltered = np.array([[[1.0, 0, 0, 1, 0, 0]]])
    return WindowPower(np.ones((1, channels)), unfiltered, windows.length, windows.step)


def clean_swings(recording: Recording, windows: Windows, alive: Bools) -> Floats:
    """Return each window's largest peak-to-peak range; NaN if a channel is missing or stuck."""
    stream = swing_stream(len(recording.data), windows)
    ends = windows.ends(0, recording.data.shape[1])
    last_stuck = StuckDetector(recording.sfreq, alive).process(recording.data, ends)
    return np.where(last_stuck < ends - windows.length, stream.process(recording.data)[1], np.nan)


def artifact_limit(swing: Floats, reject: str | float | bool | None) -> float:
    """Return the largest range that a clean window may have.

    "auto" is the 95th percentile, near the 5 to 8% that the paper rejects. Where outliers are more
    common it drops to 3 robust standard deviations above the median, on a log scale. It stays at
    least 1.5 times the median, so that clean data lose nothing.
    """
    if reject is None or reject is False:
        return np.inf
    if reject != "auto" and reject is not True:
        return check_number(reject, "reject, unless it is 'auto' or False,")
    logs = np.log(swing)
    median = np.median(logs)
    spread = 1.4826 * np.median(np.abs(logs - median))
    limit = min(median + 3 * spread, np.quantile(logs, 0.95))
    return float(np.exp(max(limit, median + np.log(1.5))))


@dataclass(frozen=True)
class Calibration:
    """Recordings on the same channels, with the class of each window that is fit to learn from."""

    recordings: list[Recording]
    windows: Windows
    classes: list[str]
    codes: list[Integers]  # for each recording; UNKNOWN for a window to pass over
    alive: Bools
    reject: float
    typical_swing: float

    @classmethod
    def prepare(
        cls, recordings: list[Recording], windows: Windows, reject: str | float | bool | None
    ) -> "Calibration":
        """Label the windows, choose the artifact limit, and check that enough is left."""
        classes = find_classes(recordings)
        alive = alive_channels(recordings)
        swing = [clean_swings(recording, windows, alive) for recording in recordings]
        every = np.concatenate(swing)
        if not (every > 0).any():
            raise _nothing_usable(recordings, every, windows)
        limit = artifact_limit(every[every > 0], reject)
        labelled = [windows.states(recording, classes) for recording in recordings]
        codes = [
            np.where((own > 0) & (own <= limit), label, UNKNOWN)
            for own, label in zip(swing, labelled, strict=True)
        ]
        for code, label in enumerate(classes):
            whole, clean = (sum(int((c == code).sum()) for c in cs) for cs in (labelled, codes))
            if clean < FEWEST_WINDOWS:
                raise _too_few(recordings, windows, label, whole, clean, limit)
        return cls(
            recordings, windows, classes, codes, alive, limit, float(np.median(every[every > 0]))
        )


def _nothing_usable(recordings: list[Recording], swing: Floats, windows: Windows) -> ValueError:
    where = listed([recording.name for recording in recordings], 3)
    if not len(swing):
        return TooLittleData(f"{where}: shorter than one window of {windows.length} samples")
    if not np.isnan(swing).all():
        return ValueError(f"{where}: the signal is constant; check the amplifier and the export")
    first = recordings[0]
    worst = first.ch_names[(np.abs(np.diff(first.data)) > 0).sum(axis=1).argmin()]
    return ValueError(
        f"{where}: every window holds NaN or a stuck value, most of all in channel {worst}; leave "
        "it out"
    )


def _too_few(
    recordings: list[Recording], windows: Windows, label: str, whole: int, clean: int, limit: float
) -> TooLittleData:
    events = [event for recording in recordings for event in recording.events]
    longest = max((event.duration for event in events if event.label == label), default=0)
    seconds = windows.length / recordings[0].sfreq
    if whole >= FEWEST_WINDOWS:
        remedy = f"{whole - clean} have gaps or swing by over {limit:.3g} uV; raise reject"
    elif label == REST:
        remedy = f"rest is the time outside events, so keep only tasks of {describe_events(events)}"
    elif longest < seconds:
        remedy = f"its events last at most {longest:.3g} s; give them a duration"
    else:
        remedy = "record more trials"
    return TooLittleData(
        f"{listed([recording.name for recording in recordings], 3)}: class {label!r} has {clean} "
        f"usable window(s) of {seconds:g} s and needs {FEWEST_WINDOWS}: {remedy}"
    )
