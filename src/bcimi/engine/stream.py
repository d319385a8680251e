"""The one stream, which runs any model."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_signal, check_flag
from bcimi._files import write_whole
from bcimi._names import match_channels
from bcimi.engine.decoding import Decoding, Event
from bcimi.engine.health import ChannelWatch, ValidityWatch
from bcimi.engine.model import Model
from bcimi.engine.model_file import packed, read_model
from bcimi.engine.records import Record
from bcimi.engine.unit_check import UnitCheck

# bcimi_window, of the C interface.
WINDOW = np.dtype([("time", "f8"), ("control", "f8"), ("valid", "i4"), ("event", "i4")])


class ChunkReader:
    """Checks a chunk, and finds a model's channels in it."""

    def __init__(self, model: Model, ch_names: Sequence[str] | None, allow_missing: bool) -> None:
        self.ch_names = list(model.ch_names if ch_names is None else ch_names)
        self.model, absent = model.lacking(self.ch_names, allow_missing)
        rows = every = list(range(len(self.ch_names)))
        if ch_names is not None:
            rows = match_channels(model.ch_names, self.ch_names + absent, "the stream")
        self._rows, self._absent = None if rows == every else np.array(rows), len(absent)
        self._typical = model.typical_range, model.range_samples
        self.reset()

    def reset(self) -> None:
        """Check the unit again."""
        self._check_unit = UnitCheck(*self._typical)

    def take(self, chunk: ArrayLike) -> Floats:
        """Return the model's rows."""
        x = as_signal(chunk, "chunk")
        if len(x) != len(self.ch_names):
            raise ValueError(
                f"chunk has shape {x.shape}, but this stream takes ({len(self.ch_names)} channels, "
                "times); name other rows with stream(ch_names=...)"
            )
        if self._rows is not None:
            x = (np.pad(x, ((0, self._absent), (0, 0))) if self._absent else x)[self._rows]
        if not self._check_unit.done:
            self._check_unit(x)
        return x


class Stream:
    """Decodes chunk by chunk, in constant memory. The output does not depend on the chunking.

    Get one from a decoder's `stream`, or from `load_stream`. It belongs to one thread at a time.

    Attributes
    ----------
    ch_names : list of str
        The rows that a chunk must have.
    sfreq : float
        Their sampling rate, in Hz.
    classes : list of str
        The columns of `Decoding.proba`. Empty for a cursor.
    lost_channels : list of str
        Those that went bad at any time since the stream's start or its last `reset`.
    """

    def __init__(
        self,
        model: Model,
        ch_names: Sequence[str] | None = None,
        allow_missing: bool = False,
        adapt: bool = False,
        decoder: Record | None = None,
    ) -> None:
        self._saved = model, decoder
        self._reader = ChunkReader(model, ch_names, allow_missing)
        model = self._model = self._reader.model
        self.ch_names, self.sfreq = self._reader.ch_names, model.sfreq
        self._engine, self.classes, self._axes = (
            model.engine(),
            list(model.classes),
            tuple(model.axes),
        )
        self._engine.adapt(check_flag(adapt, "adapt"))
        self._channels = ChannelWatch(model, self._engine)
        self._validity = ValidityWatch(model, self._engine)
        self._nothing = self._decode(np.empty((len(model.ch_names), 0)), 0)

    def process(self, chunk: ArrayLike) -> Decoding:
        """Decode the next samples.

        Parameters
        ----------
        chunk : array-like, shape (n_channels, n_times)
            In microvolts, with NaN for a missing sample. It may have any length.

        Returns
        -------
        Decoding
            The windows that the chunk completed, which may be none.

        Warns
        -----
        UserWarning
            Once for each channel that is lost, and when the output turns mostly invalid.
        """
        x = self._reader.take(chunk)
        count = self._engine.absorb(x)
        return self._decode(x, count) if count else self._nothing

    @property
    def lost_channels(self) -> list[str]:
        """Those that went bad at any time."""
        return list(self._channels.ever_lost)

    def start_trial(self) -> None:
        """Take the next sample as a trial's first, `cue` seconds before its cue.

        A new stream is at a trial's start. For a decoder that is not cued, this does nothing.
        """
        self._engine.start_trial()

    def reset(self) -> None:
        """Forget the signal so far and what it adapted to, and count time from 0 again."""
        self._engine.reset()
        self._reader.reset()
        self._validity.reset()
        self._channels = ChannelWatch(self._model, self._engine)
        self._nothing = replace(self._nothing, bad_channels=self._channels.bad_channels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that starts with what this stream has adapted to.

        Its streams keep that fixed, or with ``adapt=True`` go on from it as on a new day.

        Parameters
        ----------
        path : path-like
            By convention it ends in ``.bcimi``. An existing file is replaced.

        Examples
        --------
        >>> import bcimi
        >>> stream = bcimi.SelfPacedDecoder().fit(bcimi.simulate()).stream(adapt=True)
        >>> out = stream.process(1.5 * bcimi.simulate(random_state=1).data)
        >>> stream.save("today.bcimi")
        """
        write_whole(path, packed(self._adapted_model(), self._saved[1]))

    def _restart(self) -> None:
        """As `reset`, but a warning that was given is not repeated."""
        self._engine.reset()

    def _resumed(self) -> Stream:
        """Return a new adaptive stream that starts with what this one has adapted to."""
        return Stream(self._adapted_model(), adapt=True)

    def _adapted_model(self) -> Model:
        return self._saved[0].adapted(self._engine)

    def _decode(self, x: Floats, count: int) -> Decoding:
        windows = np.empty(count, WINDOW)
        control, proba = (
            np.empty((count, len(self._axes) or 1)),
            np.empty((count, len(self.classes))),
        )
        self._engine.process(x, windows, control, proba)
        if self._channels.update():
            self._nothing = replace(self._nothing, bad_channels=self._channels.bad_channels)
        self._validity.update(count, self._channels)
        times, labels = windows["time"].copy(), windows["event"]
        (raised,) = (labels >= 0).nonzero()
        return Decoding(
            times,
            control if self._axes else control.reshape(count),
            windows["valid"].astype(bool),
            proba if self.classes else None,
            tuple(Event(float(times[k]), 0.0, self.classes[labels[k]]) for k in raised),
            tuple(self.classes),
            self._axes,
            self._channels.bad_channels,
        )


def load_stream(
    path: str | os.PathLike[str],
    *,
    ch_names: Sequence[str] | None = None,
    adapt: bool = False,
    allow_missing: bool = False,
) -> Stream:
    """Start a live stream straight from a model file.

    It is what ``load(path).stream()`` gives, but imports only NumPy. A cued decoder or a switch in
    format 1 also needs SciPy, because that format left out their filters.

    Parameters
    ----------
    path : path-like
        A file from `save` or ``bcimi calibrate``.
    ch_names : sequence of str, default=None
        The rows of the chunks to come, among which the model's channels are found by name. None
        stands for the model's own, which are the stream's `ch_names`.
    adapt : bool, default=False
        Follow the signal without labels, as a decoder's `stream` does.
    allow_missing : bool, default=False
        Predict the model's channels that `ch_names` lacks from the others, if it can spare them.

    Returns
    -------
    Stream
        Its ``process(chunk)`` takes (n_channels, n_times) in microvolts and returns a `Decoding`.
        It also has ``reset()``, ``start_trial()``, ``save(path)``, ``ch_names``, ``sfreq`` and
        ``classes``.

    Raises
    ------
    ValueError
        If the file is damaged, needs a newer bcimi, or is of format 1 and asked to adapt.

    Examples
    --------
    >>> import bcimi
    >>> run = bcimi.simulate()
    >>> bcimi.save(bcimi.SelfPacedDecoder().fit(run), "person.bcimi")
    >>> stream = bcimi.load_stream("person.bcimi", ch_names=run.ch_names)
    >>> stream.process(run.data[:, :400]).times
    array([2. , 2.5])
    """
    model, decoder = read_model(path)
    return Stream(model, ch_names, allow_missing, adapt, decoder)
