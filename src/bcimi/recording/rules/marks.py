"""Which events a file has: its own, those of a marker channel, or those of a file of labels."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bcimi._arrays import Labels
from bcimi._errors import InputError
from bcimi._names import listed
from bcimi.engine.decoding import Event
from bcimi.recording.events import (
    CUE_CODES,
    UNKNOWN_CUE,
    UNLABELLED,
    describe_events,
    held_codes,
    label_text,
)
from bcimi.recording.formats.label_files import read_label_file
from bcimi.recording.options import Options
from bcimi.recording.rules.channels import BESIDE_THE_CODE, Choice
from bcimi.recording.rules.clock import Timeline
from bcimi.recording.rules.onsets import placed
from bcimi.recording.source import Channel, EventTable, Source

# BrainVision puts a marker's type first. A seam's duration is of what was cut out.
BREAKS = "boundary|new segment|dc correction|buffer overflow|discontinuity|recording (paus|resum)"
SEAM = re.compile(rf"(?i)(\w+/)?({BREAKS})")
BAD = re.compile(rf"{SEAM.pattern}|(\w+/)?(bad|edge\b|edge_)")
NEW_RUN, NUMERIC_BOUNDARY = "32766", "-99"  # in GDF, and in EEGLAB
MOST_CODES = 2000  # a channel with more different values is a signal


@dataclass
class Marks:
    """All in seconds of the recording."""

    events: list[Event] = field(default_factory=list)
    bad: list[tuple[float, float]] = field(default_factory=list)
    seams: list[float] = field(default_factory=list)
    trial_labels: list[str] = field(default_factory=list)
    source: str = ""
    aliases: dict[str, str] = field(default_factory=dict)


def gather(source: Source, options: Options, choice: Choice, time: Timeline) -> Marks:
    """A column that gives events is taken off the choice's list of what was left out."""
    labels, table, where = source.labels, source.table, [source.events_from]
    own, given = _timed(source, time, options), _label_file(source, options, choice)
    times = source.data.shape[1]
    new_runs = [event.onset for event in own if event.label == NEW_RUN]
    if labels is not None and len(labels) == times and not choice.named:
        own, labels = [*own, *_held(labels, source, time, options)], None
    elif not (source.trials and source.trials.labels) or choice.named:
        channel, coded = _from_channels(
            source, options, choice, time, bool(own or (table and table.events))
        )
        own = [*(event for event in own if not choice.named or BAD.match(event.label)), *coded]
        if channel:
            choice.left_out.pop(channel.name, None)
            where = [*where[: len(own) > len(coded)], f"the column {channel.name}"]
        labels, table = (None, None) if choice.named else (labels, table)
    listing = None  # events that take the place of the file's own
    if given:
        found, where = read_label_file(given), [given.name]
        source.files.append(given)
        if isinstance(found, EventTable) and len(found.events) == times:  # a row for each sample
            found = np.array([event.label for event in found.events])
        if isinstance(found, EventTable):
            labels, table = None, found
        elif len(labels := found) == times:
            labels, table, listing = None, None, _held(found, source, time, options)
    marks = Marks(source=" and ".join(filter(None, where)))
    if (
        listing := _with_boundaries(placed(table, time), options) if table else listing
    ) is not None:
        named = set(options.events) - {event.label for event in listing}
        own = [e for e in own if e.label in named or BAD.match(e.label)] + listing
    for event in own:
        if event.label in options.events or not BAD.match(event.label):
            marks.events.append(event)
        elif SEAM.match(event.label):
            marks.seams.append(event.onset)
        else:
            marks.bad.append(event[:2])
    marks.seams += {*new_runs, *(event.onset for event in marks.events if event.label == NEW_RUN)}
    if source.trials:
        marks.trial_labels = _of_trials(
            source, labels, marks.events, time, choice.named is not None
        )
    elif labels is not None:
        if any(event.label in (*CUE_CODES, UNKNOWN_CUE) for event in marks.events):
            marks.aliases = {code: str(k) for k, code in enumerate(CUE_CODES, 1)}
        marks.events = _relabelled(sorted(marks.events), labels, source.data.shape[1])
    if source.classes:
        signed = any(event.label == "-1" for event in marks.events)
        codes = ["-1", "1"] if signed else [str(k + 1) for k in range(len(source.classes))]
        marks.aliases = dict(zip(codes, source.classes, strict=False))
        marks.events = [e._replace(label=marks.aliases.get(e.label, e.label)) for e in marks.events]
    return marks


def _label_file(source: Source, options: Options, choice: Choice) -> Path | None:
    if options.labels is None:
        return source.label_file
    if choice.named or "labels" in source.took:
        return None
    if not (file := Path(options.labels).expanduser()).is_file():
        raise InputError(
            f"--labels {options.labels} is neither a file nor one of its channels or columns, "
            f"{listed([own.name for own in source.channels])}"
        )
    return file


def _moved(events: list[Event], onsets: Labels) -> list[Event]:
    return [event._replace(onset=at) for event, at in zip(events, onsets.tolist(), strict=True)]


def _with_boundaries(events: list[Event], options: Options, longest: float = np.inf) -> list[Event]:
    """In a column, a -99 that is held stands for no value."""
    numeric = {NUMERIC_BOUNDARY} - set(options.events)
    return [
        Event(e.onset, 0, "boundary") if e.label in numeric and e.duration <= longest else e
        for e in events
    ]


def _timed(source: Source, time: Timeline, options: Options) -> list[Event]:
    events = _moved(source.at_seconds, time.from_true([e.onset for e in source.at_seconds]))
    if source.at_stamps:
        events += _moved(source.at_stamps, time.from_stamps([e.onset for e in source.at_stamps]))
    return _with_boundaries(events + _in_seconds(source.at_samples, time), options)


def _in_seconds(events: list[Event], time: Timeline) -> list[Event]:
    """An event lasts through a gap only if it goes on after it."""
    found = []
    for start, length, label in events:
        onset, end = time.seconds(start), time.seconds(start + max(length, 1) - 1)
        samples = round((end - onset) * time.sfreq + min(length, 1), 6)
        found.append(Event(onset, samples / time.sfreq, label))
    return found


def _held(codes: Labels, source: Source, time: Timeline, options: Options) -> list[Event]:
    splits = np.cumsum(source.trials.lengths).tolist() if source.trials else source.splits
    keep_zero = "0" in options.events or source.trials is not None
    held = held_codes(codes, keep_zero, [*splits, *time.seams])
    return _in_seconds(_with_boundaries(held, options, longest=1), time)


def _codes(source: Source, channel: Channel) -> Labels | None:
    """An EDF's scaling leaves whole numbers slightly off."""
    if channel.row is None:
        return channel.texts
    row = np.nan_to_num(source.data[channel.row], nan=0.0, posinf=0.0, neginf=0.0)
    if len(values := np.unique(row)) > MOST_CODES:
        return None
    gain = 1e6 if np.abs(values).max() < 0.1 else 1.0  # codes that were scaled as if they were EEG
    whole = np.abs(gain * values - (gain * values).round()).max() < 0.1
    return (gain * row).round() if whole else row


def _from_channels(
    source: Source, options: Options, choice: Choice, time: Timeline, has_others: bool
) -> tuple[Channel | None, list[Event]]:
    """A channel that only looks like markers counts if there are no other events."""
    for channels in [[choice.named]] if choice.named else [choice.markers, choice.coded]:
        each = ((own, _codes(source, own)) for own in channels)
        found = [(c, _held(codes, source, time, options)) for c, codes in each if codes is not None]
        if found := [(channel, events) for channel, events in found if events]:
            named = [one for one in found if {e.label for e in one[1]} & set(options.events)]
            first, events = (named or found)[0]
            others = [c.name for c, own in found if _says_more(c, own, events)]
            if others and not named and not source.trials:
                message = f"took {first.name} for the events, and not {listed(others)}"
                warnings.warn(f"{message}; choose with --labels", stacklevel=1)
            return first, events
        if choice.named:
            raise InputError(f"--labels names {choice.named.name}, which holds no labels")
        if has_others or source.labels is not None:
            break
    return None, []


def _says_more(channel: Channel, events: list[Event], taken: list[Event]) -> bool:
    """Tell whether it has other onsets, or tells apart events that have one label in `taken`."""
    labels = {event.onset: event.label for event in taken}
    pairs = {(labels.get(event.onset), event.label) for event in events}
    finer = len(pairs) > len(dict(pairs)) and not BESIDE_THE_CODE.search(channel.name)
    return None in dict(pairs) or finer


def _of_trials(
    source: Source, labels: Labels | None, events: list[Event], time: Timeline, named: bool
) -> list[str]:
    """Without labels of its own, a trial has the last code in it other than 0."""
    assert source.trials is not None
    count = len(source.trials.lengths)
    if labels is not None and len(labels) != count:
        raise InputError(f"has {count} trials, but {len(labels)} labels")
    if labels is not None:
        return list(map(label_text, labels.tolist()))
    if source.trials.labels and not named:
        return list(source.trials.labels)
    found, ends = [""] * count, [time.seconds(k - 0.5) for k in np.cumsum(source.trials.lengths)]
    for onset, _, label in sorted(events, key=lambda event: (event.label != "0", event.onset)):
        found[min(int(np.searchsorted(ends, onset)), count - 1)] = label
    return found if events else ["trial"] * count


def _relabelled(events: list[Event], labels: Labels, times: int) -> list[Event]:
    """Give the labels to the cues: those with a standard code, all events, or one kind of them."""
    counts, texts = Counter(e.label for e in events), list(map(label_text, labels.tolist()))
    fitting = [{label} for label, count in counts.items() if count == len(texts)]
    choices = [{*CUE_CODES, UNKNOWN_CUE}, set(counts), {UNLABELLED}, *fitting[: len(fitting) == 1]]
    cues = next((own for own in choices if sum(counts[k] for k in own) == len(texts)), None)
    if cues is None:
        if not events:
            raise InputError(f"has {times} samples but {len(texts)} labels, and no onsets for them")
        raise InputError(
            f"has {len(events)} events, {describe_events(events)}, which do not fit the "
            f"{len(texts)} labels; check --labels"
        )
    pairs = list(zip((event for event in events if event.label in cues), texts, strict=True))
    if len(known := {(e.label, text) for e, text in pairs if e.label in CUE_CODES}) > len(
        dict(known)
    ):
        raise InputError(
            "its cues have classes already, and --labels gives others; check that file"
        )
    # A trial without a label is still a task of some kind, and must not pass for rest.
    labelled = [event._replace(label=text or UNLABELLED) for event, text in pairs]
    return [event for event in events if event.label not in cues] + labelled
