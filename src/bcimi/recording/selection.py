"""The channels and the classes that some runs have in common."""

import warnings
from collections.abc import Sequence

import numpy as np

from bcimi._arrays import check_choice
from bcimi._names import MOST_CLASSES, REST, channel_key, listed
from bcimi.learning.fitting import TooLittleData
from bcimi.recording.channels import sensorimotor
from bcimi.recording.events import count_events, describe_events
from bcimi.recording.recording import Recording

TASK = "task"  # as a decoder's only class besides rest, it stands for every event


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
