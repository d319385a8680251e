"""Names as people spell them: which are EEG, and how they are matched, renamed and listed."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache

from bcimi._errors import InputError

_DECORATION = re.compile(r"^(eeg|raw)[\s:._-]+|[\s_-]+(ref|le|avg|ar|car)$|[\s.]+$")
_REFERENCE = re.compile(  # an ear, a mastoid, the nose, or a place on the midline
    r"(?<=[\dzh]) ?[-:] ?"
    r"([am](?:1|2|12)|a1\+?a2|m1\+?m2|tp9|tp10|nose|(?:n|fp|af|f|fc|c|cp|p|po|o)z)$"
)
_ELECTRODE = re.compile(r"([abcfimnopt]{1,4}(\d{1,2}|z)h?|[a-h]\d{1,3})(?![a-z\d])")
_ITEM = re.compile(r'\s*"([^"]*)"\s*(?=[,=]|$)|((?:\\[,=]|[^,=])*)')

REST, MOST_CLASSES = "rest", 16
BODY, TIME, EVENTS, COUNTER = "not from the brain", "time", "events", "a counter"
EPOCH, RATE, MOTION, DERIVED = "an epoch", "the rate", "motion", "a derived value"

# Words that mark a channel or column as something else. The first reason that fits counts.
_NOT_EEG = {
    BODY: r"\w*(eog|emg|ecg|ekg)\w*|resp\w*|breath\w*|ppg|gsr|eda|bvp|pleth?|pulse|s[ap]o|temp|"
    "temperature|aux|erg|light|sound|audio|photo(diode)?|misc",
    RATE: "rate|sfreq|srate|fs",
    TIME: "(original|unix|lsl)?time(stamps?|s)?|date|datetime|seconds|elapsed",
    EVENTS: "markers?|mrk|labels?|events?|triggers?|trig|trg|sti|stim(ulus|uli|s)?|class(label)?|"
    "target|condition|annotations?|elements|cue",
    EPOCH: "epochs?|trials?",
    COUNTER: "counter|index|samples?|packets?|package|frame|id|unnamed",
    MOTION: "acc(el|elerometer)?[xyz]?|gyro(scope)?[xyz]?|mag(netometer)?[xyz]?|mot|motion",
    "the device's state": "battery(percent)?|cq|rawcq|eq|quality|hsi|headbandon|interpolated|"
    "status|impedances?|other|analog|digital|sync|valid(ation|ity)?|unused|used",
    DERIVED: "pow|pm|delta|theta|alpha|beta|gamma",
    "no signal": "patient|subject|participant|session|run|segment",
}
_PATTERNS = {why: re.compile(words) for why, words in _NOT_EEG.items()}


@lru_cache(maxsize=4096)
def not_eeg(name: str) -> str:
    """Return why a name is not that of an EEG channel, or nothing."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name)
    words = re.findall("[a-z]+", f"{spaced} {name}".casefold())
    return next((why for why, known in _PATTERNS.items() if any(map(known.fullmatch, words))), "")


def is_electrode(name: str) -> bool:
    """Tell whether a name starts like a place on the scalp, as C3, CFC5h, B12 and Fp1-A1 do."""
    return bool(_ELECTRODE.match(channel_key(name)))


def why_left_out(
    names: Sequence[str], stated: Sequence[str], certain: Collection[str] = ()
) -> list[str]:
    """Return why each channel is not EEG, or nothing, from its name and any `stated` reason.

    If most of the rest are electrodes, so must all be, unless they are `certain` or say "EEG".
    """
    reasons = [why or not_eeg(name) for name, why in zip(names, stated, strict=True)]
    left = [name for name, why in zip(names, reasons, strict=True) if not why]
    # BioSemi's EXG1 is an extra input, but OpenBCI's "EXG Channel 1" is the EEG.
    extra = {name for name in left if re.fullmatch(r"(?i)exg[ _-]?\d*", name)}
    strange = dict.fromkeys(extra if len(extra) < len(left) else (), BODY)
    if 2 * sum(map(is_electrode, left)) > len(left) - len(strange):
        named = (n for n in left if not re.search("(?i)eeg|exg channel", n) and n not in certain)
        strange = {
            name: "no electrode's name" for name in named if not is_electrode(name)
        } | strange
    return [why or strange.get(name, "") for name, why in zip(names, reasons, strict=True)]


def channel_key(name: str) -> str:
    """Return what `C3..`, `c3`, `EEG C3-REF`, `EEG:C3` and `C3-A1` have in common."""
    return key_and_reference(name)[0]


@lru_cache(maxsize=4096)
def key_and_reference(name: str) -> tuple[str, str]:
    """Return `channel_key`, and the usual reference electrode that follows it, if any."""
    key, *reference = _REFERENCE.split(_DECORATION.sub("", name.strip().casefold()) or name)
    return key, "".join(reference)


def loosely(name: str) -> str:
    """Return a name without the differences that typing makes."""
    return unicodedata.normalize("NFKC", name).casefold().strip(" .")


def listed(names: Sequence[str], most: int = 12) -> str:
    """Join names for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(n if len(n) < 70 else f"{n[:60]}..." for n in names[:most]) + more


def match_channels(wanted: Sequence[str], available: Sequence[str], where: str) -> list[int]:
    """Return the index in `available` of each wanted channel.

    An exact name wins. Two names that state different references do not match.
    """
    if list(wanted) == list(available) and len(set(wanted)) == len(wanted):
        return list(range(len(wanted)))
    by_key: dict[str, list[int]] = {}
    for index, name in enumerate(available):
        by_key.setdefault(channel_key(name), []).append(index)

    def like(name: str) -> list[int]:
        key, reference = key_and_reference(name)
        own = {k: key_and_reference(available[k])[1] for k in by_key.get(key, ())}
        same = [k for k in own if own[k] == reference]
        return same or [k for k in own if not (own[k] and reference)]

    if missing := [name for name in wanted if not like(name)]:
        raise InputError(f"{where} lacks channel {listed(missing)}; it has {listed(available)}")
    indices = []
    for name in wanted:
        found = like(name)
        found = [index for index in found if available[index] == name] or found
        if len(found) > 1:
            rivals = listed([repr(available[index]) for index in found])
            raise InputError(f"{where}: channel {name} could be any of {rivals}; rename them")
        indices.append(found[0])
    return indices


def parse_renaming(text: str) -> dict[str, str]:
    r"""Parse `T1=left,T2=right`. A name alone keeps its own label.

    A name with a comma or an equals sign goes in double quotes, or has `\,` and `\=`.
    """
    names: dict[str, str] = {}
    parts, at = list[str](), 0
    while at <= len(text) and (found := _ITEM.match(text, at)):
        plain = re.sub(r"\\([,=])", r"\1", found[2] or "").strip()
        parts, at = [*parts, found[1] or plain], found.end() + 1
        if text[at - 1 : at] != "=":
            if len(parts) > 2 or not all(parts) or parts[0] in names:
                raise InputError(
                    f"{text!r} is not like T1=left,T2=right; a name with , or = needs double quotes"
                )
            names[parts[0]], parts = parts[-1], []
    return names
