"""How a file was understood, for `bcimi inspect` to show."""

from dataclasses import dataclass, field
from pathlib import Path

from bcimi._arrays import Floats

RECORDED = "Recorded by bcimi: each event is a task"  # a FIF file's description
NOTE = "bcimi: "  # how such a file's other annotations start, as of a decoder's update


@dataclass(frozen=True)
class Origin:
    """What was taken as the unit and the events, and what was left out."""

    unit: str = "uV"
    events: str = ""
    left_out: dict[str, str] = field(default_factory=dict)  # each column or channel, and why
    cue: float | None = None  # for a file of trials, the seconds from each one's start to its event
    trial_starts: Floats | None = None  # in samples of the EEG that the trials were cut from
    # A saved model may name channels that the rules leave out, or know them by their number.
    spare: dict[str, Floats] = field(default_factory=dict)
    numbered: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # other names for its events
    files: tuple[Path, ...] = ()  # all that were read: its own, then companions and side files
    one_class: bool = False  # the whole file is one class
    recorded: bool = False  # with our own cues, so that each event is a task
