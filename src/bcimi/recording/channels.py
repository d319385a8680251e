"""Channel names: which are EEG, and where they lie on the head."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from bcimi._arrays import Floats
from bcimi._names import channel_key

_SENSORIMOTOR = re.compile(r"(fc|fcc|cfc|c|ccp|cp)([1-6]h?|z)")

# Words that mark a channel or column as something else.
_NOT_EEG = {
    "not from the brain": "[hv]?eog[hvlr]?|ecg|ekg|emg|resp|ppg|gsr|eda|aux",
    "time": "(original|unix|lsl)?time(stamps?|s)?|date|datetime|seconds|elapsed",
    "a counter": "counter|index|samples?|epoch|packets?|package|frame|id|unnamed",
    "motion": "acc(el|elerometer)?[xyz]?|gyro(scope)?[xyz]?|mag[xyz]?|mot|motion",
    "the device's state": "battery(percent)?|cq|rawcq|eq|quality|hsi|headbandon|interpolated|"
    "status|impedance|other|analog|digital|elements",
    "a derived value": "pow|pm|delta|theta|alpha|beta|gamma",
    "events": "markers?|labels?|events?|triggers?|trig|stim|class|target|condition|annotations?|"
    "trial",
}


def not_eeg(name: str) -> str:
    """Return why a name is not that of an EEG channel, or nothing."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name)
    words = re.findall("[a-z]+", f"{spaced} {name}".casefold())
    matches = (why for why, known in _NOT_EEG.items() if any(re.fullmatch(known, w) for w in words))
    return next(matches, "")


def sensorimotor(ch_names: Sequence[str]) -> list[str]:
    """Return the names that lie in the FC, C and CP rows."""
    return [name for name in ch_names if _SENSORIMOTOR.fullmatch(channel_key(name))]


@cache
def _montage() -> dict[str, tuple[str, Floats]]:
    from mne.channels import get_builtin_montages, make_standard_montage

    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    positions = make_standard_montage(name).get_positions()["ch_pos"]
    # Moved to the centre of the sphere that fits best: |p|^2 = 2 p . centre + a constant.
    points = np.array(list(positions.values()))
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    return {channel_key(name): (name, point - centre) for name, point in positions.items()}


def standard_names(ch_names: Sequence[str]) -> list[str]:
    """Spell each name as the 10-05 system does, where it is one of them and no other takes it."""
    keys = [channel_key(name) for name in ch_names]
    return [
        _montage()[key][0] if key in _montage() and keys.count(key) == 1 else name
        for name, key in zip(ch_names, keys, strict=True)
    ]


def standard_positions(ch_names: Sequence[str]) -> Floats:
    """Return metres to the right, front and top of the head's centre. NaN for an unknown name."""
    unknown = ("", np.full(3, np.nan))
    return np.array([_montage().get(channel_key(name), unknown)[1] for name in ch_names])
