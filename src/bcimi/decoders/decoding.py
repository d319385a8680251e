"""What a decoder returns."""

from dataclasses import dataclass, field

from bcimi._arrays import Bools, Floats
from bcimi.recording.events import Event


@dataclass(frozen=True, eq=False)
class Decoding:
    """A decoder's output, one row a window.

    Attributes
    ----------
    times : (windows,)
        Each window's end, in seconds from the first sample.
    control : (windows,), or (windows, axes) for a cursor
        The control signal. 0 where a sample is missing or every channel is flat.
    valid : (windows,)
        False for those windows, for artifacts and where a channel is stuck. Such a window raises no
        event.
    proba : (windows, classes), or None for a decoder without classes
        The columns follow the decoder's `classes_`.
    events : (onset, duration, label) triples
        The detections, each of duration 0, at the end of the window that completed its dwell.
    """

    times: Floats
    control: Floats
    valid: Bools
    proba: Floats | None = None
    events: tuple[Event, ...] = ()
    _table: Floats | None = field(default=None, repr=False)  # the features, for comparisons

    def __len__(self) -> int:
        return len(self.times)
