"""Names as people spell them: which are EEG, and how they are matched, renamed and listed."""

import re
from collections.abc import Sequence
from functools import lru_cache

_DECORATION = re.compile(r"^(eeg|raw)[\s:._-]+|[\s_-]+(ref|le|avg|ar|car)$|[\s.]+$")

REST = "rest"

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


@lru_cache(maxsize=4096)
def channel_key(name: str) -> str:
    """Return what `C3..`, `c3`, `EEG C3-REF` and `EEG:C3` have in common."""
    return _DECORATION.sub("", name.strip().casefold()) or name


def listed(names: Sequence[str], most: int = 12) -> str:
    """Join names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(n if len(n) < 70 else f"{n[:60]}..." for n in names[:most]) + more


def match_channels(wanted: Sequence[str], available: Sequence[str], where: str) -> list[int]:
    """Return the index in `available` of each wanted channel. An exact name wins."""
    if list(wanted) == list(available) and len(set(wanted)) == len(wanted):
        return list(range(len(wanted)))
    by_key: dict[str, list[int]] = {}
    for index, name in enumerate(available):
        by_key.setdefault(channel_key(name), []).append(index)
    missing = [name for name in wanted if channel_key(name) not in by_key]
    if missing:
        raise ValueError(f"{where} lacks channel {listed(missing)}; it has {listed(available)}")
    indices = []
    for name in wanted:
        found = by_key[channel_key(name)]
        found = [index for index in found if available[index] == name] or found
        if len(found) > 1:
            rivals = listed([repr(available[index]) for index in found])
            raise ValueError(f"{where}: channel {name} could be any of {rivals}; rename them")
        indices.append(found[0])
    return indices


def parse_renaming(text: str) -> dict[str, str]:
    """Parse `T1=left,T2=right`. A name alone keeps its own label."""
    names: dict[str, str] = {}
    for item in text.split(","):
        old, equals, new = (part.strip() for part in item.partition("="))
        if not old or (equals and not new) or old in names:
            raise ValueError(f"{text!r} is not like T1=left,T2=right")
        names[old] = new or old
    return names
