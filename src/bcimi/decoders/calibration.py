"""Which channels and windows of the calibration recordings a decoder learns from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcimi._arrays import Bools, Floats, Integers, check_choice
from bcimi._names import REST, channel_key, listed
from bcimi.decoders.artifacts import Reject, artifact_limit, non_flat_channels, peak_to_peak
from bcimi.decoders.repair import Repair
from bcimi.decoders.windows import Windows
from bcimi.learning.spatial import warn_if_deficient
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import UNKNOWN, count_events, describe_events
from bcimi.recording.recording import Recording

FEWEST_WINDOWS = 3
MOSTLY = 0.75
MOST_CLASSES = 16
TASK = "task"  # as a decoder's only class besides rest, it stands for every event


class NoControlWarning(UserWarning):
    """A calibration found nothing to learn."""


class TooLittleData(ValueError):
    """The recordings hold too few windows or trials of some class."""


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


def in_classes(run: Recording, classes: Sequence[str]) -> Recording:
    """Label a run's events as a decoder of these classes would."""
    if set(classes) != {REST, TASK}:
        return run
    return run._with(events=[e._replace(label=TASK) for e in run.events if e.label != REST])


@dataclass(frozen=True)
class Calibration:
    """Recordings on the same channels, with the class of each window that is fit to learn from."""

    recordings: list[Recording]
    windows: Windows
    classes: list[str]
    codes: list[Integers]  # for each recording; UNKNOWN for a window to pass over
    ranges: Floats  # of all runs' windows, peak to peak
    non_flat: Bools
    reject: float
    typical_range: float
    repair: Repair | None = None

    @classmethod
    def prepare(
        cls, recordings: list[Recording], windows: Windows, reject: Reject, lenient: bool = False
    ) -> "Calibration":
        """Label the windows, choose the artifact limit, and check that enough is left.

        If `lenient`, a class whose events hardly outlast a window gets those that lie mostly in it.
        """
        classes = find_classes(recordings)
        non_flat = non_flat_channels(recordings)
        ranges = [peak_to_peak(recording, windows, non_flat) for recording in recordings]
        every = np.concatenate(ranges)
        if not (every > 0).any():
            raise _nothing_usable(recordings, every, windows)
        limit = artifact_limit(every[every > 0], reject)
        labelled = [windows.states(recording, classes) for recording in recordings]
        events = count_events(event for recording in recordings for event in recording.events)
        for code, label in enumerate(classes) if lenient else ():
            if sum((own == code).sum() for own in labelled) < events.get(
                label, sum(events.values())
            ):
                for own, recording in zip(labelled, recordings, strict=True):
                    own[windows.shares(recording, classes)[:, code] >= MOSTLY] = code
        codes = [
            np.where((own > 0) & (own <= limit), label, UNKNOWN)
            for own, label in zip(ranges, labelled, strict=True)
        ]
        for code, label in enumerate(classes):
            whole, clean = (sum(int((c == code).sum()) for c in cs) for cs in (labelled, codes))
            if clean < FEWEST_WINDOWS:
                raise _too_few(recordings, windows, label, whole, clean, limit)
        typical = float(np.median(every[every > 0]))
        return cls(recordings, windows, classes, codes, every, non_flat, limit, typical)

    @property
    def valid(self) -> Bools:
        """Which of all runs' windows have no fault."""
        return (self.ranges > 0) & (self.ranges <= self.reject)

    @cached_property
    def shares(self) -> Floats:
        """(all runs' windows, classes), with those that span states; or NaN."""
        shares = [self.windows.shares(recording, self.classes) for recording in self.recordings]
        return np.where(self.valid[:, np.newaxis], np.vstack(shares), np.nan)

    def warn_of_rank(self, rank: int) -> None:
        """Say if the channels that are in use depend on each other."""
        warn_if_deficient(rank, len(self.non_flat) - (self.repair.bad.sum() if self.repair else 0))

    @property
    def runs(self) -> Integers:
        """Each window's recording."""
        return np.repeat(np.arange(len(self.codes)), list(map(len, self.codes)))

    def can_leave_out_runs(self) -> bool:
        """Tell whether every class has enough windows without any one of the recordings."""
        counts = np.array([np.bincount(c + 1, minlength=len(self.classes) + 1) for c in self.codes])
        return bool((counts.sum(axis=0) - counts.max(axis=0))[1:].min() >= 3 * FEWEST_WINDOWS)

    def in_every_window(self, values: Floats, indices: Integers) -> Floats:
        """Interpolate (windows, columns) from those `indices` to all usable ones, or NaN."""
        every = np.arange(len(self.shares))
        spread = np.column_stack([np.interp(every, indices, column) for column in values.T])
        return spread + 0 * self.shares[:, :1]


def _nothing_usable(recordings: list[Recording], ranges: Floats, windows: Windows) -> ValueError:
    where = listed([recording.name for recording in recordings], 3)
    if not len(ranges):
        return TooLittleData(f"{where}: shorter than one window of {windows.length} samples")
    if not np.isnan(ranges).all():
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
        remedy = f"{whole - clean} have gaps or a range over {limit:.3g} uV; raise reject"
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
