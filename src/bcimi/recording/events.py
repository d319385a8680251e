"""Events, and the state that they give each window."""

import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from bcimi._arrays import Integers, Labels, check_number
from bcimi._names import REST, listed
from bcimi.engine.decoding import Event

UNLABELLED = "unlabelled"
UNKNOWN = -1
EventChoice = Mapping[Any, str] | Iterable[Any]


def as_events(events: Iterable[Sequence[Any]]) -> tuple[Event, ...]:
    """Check (onset, duration, label) triples, merge repeats, and put them in order."""
    checked = set()
    for event in events:
        try:
            onset, duration, label = event
        except (TypeError, ValueError):
            raise ValueError(f"an event must be (onset, duration, label), not {event!r}") from None
        checked.add(
            Event(
                check_number(onset, "an event's onset", -np.inf),
                check_number(duration, "an event's duration", closed=True),
                str(label),
            )
        )
    return tuple(sorted(checked))


def label_text(value: object) -> str:
    """Return "1" for 1, 1.0 and "1.00", and nothing for NaN."""
    text = str(value).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return "" if number != number else f"{number + 0.0:.15g}"


def held_codes(
    codes: Labels, sfreq: float, keep_zero: bool = False, values: Labels | None = None
) -> list[Event]:
    """Return an event for each stretch in which a label other than 0 or nothing is held.

    If `values` is given, the codes index it.
    """
    values, which = np.unique(codes, return_inverse=True) if values is None else (values, codes)
    texts, merged = np.unique([label_text(value) for value in values.tolist()], return_inverse=True)
    which = merged[which]
    edges = [0, *(np.flatnonzero(np.diff(which)) + 1).tolist(), len(codes)]
    return [
        Event(start / sfreq, (stop - start) / sfreq, str(texts[which[start]]))
        for start, stop in pairwise(edges)
        if texts[which[start]] not in ("", "" if keep_zero else "0")
    ]


def count_events(events: Iterable[Event]) -> dict[str, int]:
    """Return how often each label occurs, by name."""
    return dict(sorted(Counter(event.label for event in events).items()))


def describe_events(events: Iterable[Event]) -> str:
    """Return the labels and their counts, for a message."""
    counts = count_events(events)
    return listed([f"{label} ({count})" for label, count in counts.items()], 20) or "no events"


def choose_events(
    events: Sequence[Event], choice: EventChoice | None, duration: float | None, where: str
) -> tuple[Event, ...]:
    """Keep and rename the chosen events, and give them a duration if one is stated."""
    if choice is not None:
        choice = [choice] if isinstance(choice, str) else choice
        pairs = choice.items() if isinstance(choice, Mapping) else ((k, k) for k in choice)
        names = {str(old): str(new) for old, new in pairs}
        if missing := sorted(names.keys() - {event.label for event in events}):
            raise ValueError(
                f"{where} has no event named {listed([repr(name) for name in missing])}; "
                f"it has {describe_events(events)}"
            )
        chosen = {_loosely(name) for name in names}
        if near := sorted(
            {e.label for e in events if e.label not in names and _loosely(e.label) in chosen}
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


def _loosely(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().strip(" .")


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
