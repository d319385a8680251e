"""Which clock and unit the times in a table of events have."""

import re
import warnings

import numpy as np

from bcimi._errors import InputError
from bcimi.engine.decoding import Event
from bcimi.recording.rules.clock import Timeline
from bcimi.recording.source import EventTable
from bcimi.recording.units import per_second_in


def placed(table: EventTable, time: Timeline) -> list[Event]:
    """Return its events in seconds of the recording.

    The times count from the first sample, or are on the clock of the EEG's timestamps. The title
    says which to try first, and may state the unit. If most fit that way, it is taken.
    """
    at, title = np.array([event.onset for event in table.events]), table.title.lower()
    whole, counted = (at == at.round()).all(), re.search("sample|pos|index|frame", title)
    samples = time.sfreq, 1  # units in a second, and the first sample's number
    ways = [(1.0, 0), *sorted([samples, (1e3, 0)], key=lambda way: way[0])]
    if stated := per_second_in(title):
        ways = [(stated, 0)]
    elif counted and whole:
        ways, stated = [samples], time.sfreq
    # Each way's name, the units in a second, and the onsets.
    found = [("from the first sample", u, time.from_true((at - k) / u)) for u, k in ways]
    if (own := time.per_second) and not (counted and whole):
        units = [stated] if stated else [own, 1.0, 1e3, 1e6, 1e9]
        first, *others = [("on the EEG's clock", u, time.from_stamps(at * own / u)) for u in units]
        relative = re.search("onset|latenc", title)
        found = [found[0], first, *found[1:]] if relative else [first, *found]
        found += others
    end = time.seconds(len(time.places))
    shares = [np.mean((onsets >= -1) & (onsets <= end)) if len(at) else 1 for *_, onsets in found]
    best = 0 if shares[0] > 0.6 else int(np.argmax(shares))
    how, unit, onsets = found[best]
    if not shares[best]:
        raise InputError(
            f"the times in {table.name}, {at.min():.13g} to {at.max():.13g}, lie outside its "
            f"{end:g} s, from the first sample and on its own clock; check --labels"
        )
    rivals = (o for (_, u, o), s in zip(found, shares, strict=True) if (u, s) == (unit, 1))
    unclear = "stamp" not in title and any((np.abs(o - onsets) > 0.1).any() for o in rivals)
    if unclear or (not stated and "first" in how and unit != 1 and onsets.max() < end / 2):
        warnings.warn(
            f"the times in {table.name} were taken as {unit:g} a second, {how}. If that is wrong, "
            "title them 'timestamp' for the EEG's clock, or 'onset (s)', 'onset (ms)' or 'sample'",
            stacklevel=1,
        )
    brief = unit != time.sfreq and all(event.duration < 0.05 * unit for event in table.events)
    lasting = table.per_second or (1.0 if brief else unit)  # no task lasts a few milliseconds
    pairs = zip(onsets.tolist(), table.events, strict=True)
    return [Event(onset, event.duration / lasting, event.label) for onset, event in pairs]
