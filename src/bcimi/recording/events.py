"""Events, and the state that they give each window."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from bcimi._arrays import Integers, Labels, check_number
from bcimi._errors import InputError
from bcimi._files import as_text
from bcimi._names import REST, listed, loosely
from bcimi.engine.decoding import Event

UNLABELLED = "unlabelled"
UNKNOWN = -1
# GDF's event codes, which the BCI competitions and OpenViBE use.
CUE_CODES, UNKNOWN_CUE = ("769", "770", "771", "772"), "783"
STANDARD_CODES = dict(zip(CUE_CODES, ("left", "right", "feet", "tongue"), strict=True))
STANDARD_CODES |= {UNKNOWN_CUE: "unknown cue", "768": "trial start", "781": "feedback"}
STANDARD_CODES |= {"786": "cross", "800": "trial end", "1023": "rejected trial", "32766": "new run"}
STANDARD_CODES |= {"276": "eyes open", "277": "eyes closed", "1072": "eye movements"}
EventChoice = Mapping[Any, str] | Iterable[Any]


def as_events(events: Iterable[Sequence[Any]]) -> tuple[Event, ...]:
    """Check (onset, duration, label) triples, merge repeats, and put them in order."""
    checked = set()
    for event in events:
        try:
            onset, duration, label = event
        except (TypeError, ValueError):
            raise InputError(f"an event must be (onset, duration, label), not {event!r}") from None
        checked.add(
            Event(
                check_number(onset, "an event's onset", -np.inf),
                check_number(duration, "an event's duration", closed=True),
                str(label),
            )
        )
    return tuple(sorted(checked))


def label_text(value: object) -> str:
    """Return "1" for 1, 1.0, "1.00" and b"1", and nothing for NaN."""
    text = (as_text(value) if isinstance(value, bytes) else str(value)).strip()
    if re.fullmatch(r"[-+]?[0-9]{1,99}(\.0*)?", text):
        return str(int(text.partition(".")[0]))
    if re.fullmatch(r"[-+]?([0-9]+\.?|[0-9]*\.[0-9]+)([eE][-+]?[0-9]+)?", text):
        return f"{float(text) + 0.0:.15g}"
    return "" if text.lower() in ("nan", "-nan") else unicodedata.normalize("NFC", text)


def held_codes(codes: Labels, keep_zero: bool = False, splits: Sequence[int] = ()) -> list[Event]:
    """Return an event, in samples, for each stretch in which a label other than 0 is held.

    At each of the `splits` a new one starts.
    """
    changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    if codes.dtype.kind == "f":
        changes = changes[~(np.isnan(codes[changes]) & np.isnan(codes[changes - 1]))]
    cuts, texts = {at for at in splits if at < len(codes)}, cache(_code_text)
    starts = sorted({0, *changes.tolist(), *cuts})
    labels = list(map(texts, codes[starts].tolist()))
    new = [k for k, at in enumerate(starts) if not k or labels[k] != labels[k - 1] or at in cuts]
    ends = [*(starts[k] for k in new[1:]), len(codes)]
    return [
        Event(starts[k], end - starts[k], labels[k])
        for k, end in zip(new, ends, strict=True)
        if labels[k] not in ("", "" if keep_zero else "0")
    ]


def rises(state: Labels) -> list[int]:
    """Return the samples at which it goes up."""
    return [int(k) + 1 for k in np.flatnonzero(state[1:] > state[:-1])]


def _code_text(value: object) -> str:
    return label_text(re.sub(r"^\s*(-?\d+),(\d+)\s*$", r"\1.\2", str(value)[:200]))


def merged(events: Iterable[Event], sfreq: float) -> list[Event]:
    """Count a cue that is stored twice, within a sample, once and with its longer duration."""
    found: list[Event] = []
    for event in sorted(events, key=lambda event: (event.label, event.onset)):
        last = found[-1] if found else None
        if not last or last.label != event.label or (event.onset - last.onset) * sfreq > 1.01:
            found.append(event)
        elif event.duration > last.duration:
            found[-1] = event
    return found


def warn_of_clashes(events: Sequence[Event], sfreq: float, where: str) -> None:
    """Report cues of two classes on one sample."""
    pairs = [(a, b) for a, b in pairwise(events) if (b.onset - a.onset) * sfreq < 0.5]
    if clashes := [(a, b) for a, b in pairs if a.label != b.label]:
        first, second = clashes[0]
        warnings.warn(
            f"{where}: {len(clashes)} cue(s) have two classes on one sample, as {first.label} and "
            f"{second.label} at {first.onset:g} s do; check the events",
            stacklevel=4,
        )


def with_meaning(label: str) -> str:
    """Return a label, and what it means if it is a standard code."""
    return f"{label} = {STANDARD_CODES[label]}" if label in STANDARD_CODES else label


def as_renaming(choice: EventChoice) -> dict[str, str]:
    """Return each chosen name with its new one."""
    choice = [choice] if isinstance(choice, str) else choice
    pairs = choice.items() if isinstance(choice, Mapping) else ((k, k) for k in choice)
    return {str(old): str(new) for old, new in pairs}


def _resolved(name: str, labels: Collection[str], aliases: Mapping[str, str]) -> str:
    """A name that no event has may be a standard code's, or the code behind a class's name."""
    word = re.sub(r"[ _]hand$", "", loosely(name)).replace("foot", "feet")
    code = next((code for code, meaning in STANDARD_CODES.items() if meaning == word), name)
    spelled = [label for label in labels if label in (f"{word} hand", f"{word}_hand")]
    others = name, label_text(name), code, aliases.get(code), *spelled
    return next((other for other in others if other is not None and other in labels), name)


def count_events(events: Iterable[Event]) -> dict[str, int]:
    """Return how often each label occurs, by name."""
    return dict(sorted(Counter(event.label for event in events).items()))


def describe_events(events: Iterable[Event]) -> str:
    """Return the labels and their counts, for a message."""
    counts = count_events(events)
    return (
        listed([f"{with_meaning(label)} ({count})" for label, count in counts.items()], 20)
        or "no events"
    )


def choose_events(
    events: Sequence[Event],
    choice: EventChoice | None,
    duration: float | None,
    where: str,
    aliases: Mapping[str, str],
) -> tuple[Event, ...]:
    """Keep and rename the chosen events, and give them a duration if one is stated."""
    if choice is not None:
        labels = {event.label for event in events}
        names = {_resolved(k, labels, aliases): new for k, new in as_renaming(choice).items()}
        if missing := sorted(names.keys() - labels):
            raise InputError(
                f"{where} has no event named {listed([repr(name) for name in missing])}; "
                f"it has {describe_events(events)}"
            )
        chosen = {loosely(name) for name in names}
        if near := sorted(
            {e.label for e in events if e.label not in names and loosely(e.label) in chosen}
        ):
            warnings.warn(
                f"{where}: {listed(near)} counts as rest, unless it is named too", stacklevel=4
            )
        names.setdefault(UNLABELLED, UNLABELLED)
        events = [e._replace(label=names[e.label]) for e in events if e.label in names]
    if duration is not None:
        seconds = check_number(duration, "duration")
        events = [event._replace(duration=seconds) for event in events]
    return as_events(events)


def to_samples(onset: float, duration: float, sfreq: float, n_times: int) -> slice:
    """Return the samples of a recording that a stretch of time covers."""
    start, stop = (round(min(max(t * sfreq, 0), n_times)) for t in (onset, onset + duration))
    return slice(start, stop)


def sample_states(
    events: Iterable[Event],
    bad: Iterable[tuple[float, float]],
    classes: Sequence[str],
    sfreq: float,
    n_times: int,
) -> Integers:
    """Return each sample's class; UNKNOWN where it is bad, or has two or another label."""
    rest = classes.index(REST)
    states = np.full(n_times, rest, np.intp)
    for onset, duration, label in events:
        if label != REST:
            code = classes.index(label) if label in classes else UNKNOWN
            covered = states[to_samples(onset, duration, sfreq, n_times)]
            covered[:] = np.where((covered == rest) | (covered == code), code, UNKNOWN)
    for onset, duration in bad:
        states[to_samples(onset, max(duration, 1 / sfreq), sfreq, n_times)] = UNKNOWN
    return states


def window_states(
    events: Iterable[Event],
    bad: Iterable[tuple[float, float]],
    classes: Sequence[str],
    sfreq: float,
    n_times: int,
    window: int,
    step: int | Integers,
) -> Integers:
    """Return the class of each window that lies wholly in one state, and UNKNOWN for the others.

    `step` may instead list the windows' first samples.
    """
    states = sample_states(events, bad, classes, sfreq, n_times)
    changes = np.flatnonzero(np.diff(states)) + 1
    starts = step if isinstance(step, np.ndarray) else np.arange(0, n_times - window + 1, step)
    first, last = np.searchsorted(changes, [starts, starts + window - 1], side="right")
    return np.where(first == last, states[starts], UNKNOWN).astype(np.intp)
