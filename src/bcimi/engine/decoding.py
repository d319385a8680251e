"""What a decoder returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from bcimi._arrays import Bools, Floats
from bcimi._display import display


class Event(NamedTuple):
    """Something that happened, in seconds from the first sample."""

    onset: float
    duration: float
    label: str


@dataclass(frozen=True, eq=False, repr=False)
class Decoding:
    """A decoder's output, one row a window. A cued decoder has a row for each sample.

    Attributes
    ----------
    times : ndarray, shape (n_windows,)
        Each window's end, in seconds from the first sample. For a cued decoder, each sample's time
        from the trial's start.
    control : ndarray, shape (n_windows,) or (n_windows, n_axes)
        The control signal. A cursor has a column for each axis, and a cued decoder of more than two
        classes one for each class. It is always finite, and 0 where the input gives none.
    valid : ndarray of bool, shape (n_windows,)
        False where a gap is too long to fill, every channel is flat, a channel is stuck, or there
        is an artifact. Such a window raises no event.
    proba : ndarray, shape (n_windows, n_classes), or None
        The columns follow the decoder's `classes_`. None for a decoder without classes.
    events : tuple of (onset, duration, label)
        The detections, each of duration 0, at the time of the window that completed it.
    classes, axes : tuple of str
        The names of the columns of `proba` and of `control`, where they are known.
    bad_channels : tuple of str
        Those that are left out at the chunk's end: bad in the calibration, or lost since and
        predicted from the others.
    filled_samples : int
        The missing samples that were filled since the window before these. A moment counts once,
        however many channels lacked it.

    Examples
    --------
    >>> import bcimi
    >>> run = bcimi.simulate()
    >>> out = bcimi.SelfPacedDecoder().fit(run).decode(run)
    >>> out.proba[out.valid].shape[1]
    3
    """

    times: Floats
    control: Floats
    valid: Bools
    proba: Floats | None = None
    events: tuple[Event, ...] = ()
    classes: tuple[str, ...] = ()
    axes: tuple[str, ...] = ()
    bad_channels: tuple[str, ...] = ()
    filled_samples: int = 0

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return (
            f"<Decoding: {len(self)} windows, {sum(self.valid)} valid, {len(self.events)} events>"
        )

    def to_dataframe(self) -> Any:
        """Return a row for each window.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time`, with the columns of ``bcimi decode``: the control signal, `valid`,
            each class's probability, and `event`, which is empty where there is none.
        """
        return display("decoding table", self)

    def plot(self, recording: Any = None) -> Any:
        """Draw the control signal with its events and invalid windows, and the probabilities.

        Parameters
        ----------
        recording : Recording, default=None
            The one that was decoded, to shade its tasks.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure of pyplot's.
        """
        return display("decoding figure", self, recording)
