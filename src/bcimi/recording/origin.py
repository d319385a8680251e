"""How a file was understood, for `bcimi inspect` to show."""

from dataclasses import dataclass, field

from bcimi._arrays import Floats


@dataclass(frozen=True)
class Origin:
    """What a reader took as the unit and the events, and what it left out."""

    unit: str = "uV"
    events: str = ""
    left_out: dict[str, str] = field(default_factory=dict)  # each column or channel, and why
    cue: float | None = None  # for a file of trials, the seconds from each one's start to its event
    trial_starts: Floats | None = None  # in samples of the EEG that the trials were cut from
