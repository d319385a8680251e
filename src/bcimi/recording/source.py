"""What a file holds, as a reader reports it. `rules` decides what that means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bcimi._arrays import Floats, Labels
from bcimi._names import EVENTS, loosely, not_eeg
from bcimi.engine.decoding import Event

EEG = "eeg"


@dataclass
class Channel:
    """A channel, a column or a row of an array. It may have numbers, text, or have gone unread."""

    name: str
    row: int | None = None  # of the source's data
    kind: str = ""  # as the file states it: EEG, or why it is not
    unit: float | None = None  # as the file states it: the microvolts in one stored unit
    texts: Labels | None = None


@dataclass
class Trials:
    """Trials that lie end to end."""

    lengths: Sequence[int]
    labels: Sequence[str] | None = None
    cue: float | None = None  # seconds from each one's start
    starts: Floats | None = None  # in samples of the EEG that they were cut from
    cue_sample: int = 0  # in place of `cue`, where the rate is not known yet


@dataclass
class EventTable:
    """Events with their times as they are written. `rules.onsets` finds the clock and the unit."""

    events: list[Event]
    name: str
    title: str  # of the onsets
    per_second: float | None = None  # of the durations, if their title states a unit


@dataclass
class Source:
    """Samples count the columns of `data` as they are stored, before any gap is filled."""

    data: Floats  # (rows, times) in stored units. The rules may overwrite it
    channels: list[Channel]
    sfreq: float | None = None
    stamps: Floats | None = None  # each sample's time
    stamps_per_second: float | None = None  # if their unit is known
    counter: Floats | None = None
    missing: Floats | None = None  # the samples that are known to be lost after each
    seams: list[int] = field(default_factory=list)  # samples that do not follow the one before
    splits: Sequence[int] = ()  # samples at which a held code starts a new event
    trials: Trials | None = None
    # Events. On the clock of `stamps` they last seconds too; the last kind counts samples in both.
    at_seconds: list[Event] = field(default_factory=list)
    at_stamps: list[Event] = field(default_factory=list)
    at_samples: list[Event] = field(default_factory=list)
    start: float | None = None  # the first sample's Unix time, for a file without stamps
    events_from: str = ""
    recorded: bool = False  # as in `Origin`
    # A table of events beside the file takes the place of its own, which can still be named.
    table: EventTable | None = None
    labels: Labels | None = None  # without times: one for each sample, trial or cue
    label_file: Path | None = None  # one that lies beside it, unless --labels names another
    classes: list[str] = field(default_factory=list)  # the names of the codes 1, 2 or -1, 1
    left_out: dict[str, str] = field(default_factory=dict)  # other streams or runs
    tracks: dict[str, Any] = field(default_factory=dict)  # cursor and target
    offsets: Floats | None = None  # for each row
    positions: dict[str, Floats] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # the others that were read with it
    took: set[str] = field(default_factory=set)  # the options that the reader has used


def channels_named(names: Sequence[str], unit: float | None = None) -> list[Channel]:
    """Return one for each row."""
    return [Channel(str(name), row, unit=unit) for row, name in enumerate(names)]


def stated_kind(text: str) -> str:
    """Return a `Channel.kind` for a type as LSL, BIDS or EEGLAB spell it."""
    kind = loosely(text)
    return EEG if kind in (EEG, "exg") else EVENTS if not_eeg(kind) == EVENTS else kind
