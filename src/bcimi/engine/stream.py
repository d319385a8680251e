"""The one stream, which runs any model."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, as_signal, check_flag, check_number
from bcimi._files import write_whole
from bcimi._names import match_channels
from bcimi.engine.decoding import Decoding, Event
from bcimi.engine.health import ChannelWatch, ValidityWatch
from bcimi.engine.model import Model
from bcimi.engine.model_file import packed, read_model
from bcimi.engine.montage_check import MontageCheck
from bcimi.engine.records import Record
from bcimi.engine.resampling import Resampler, same_rate
from bcimi.engine.unit_check import UnitCheck

# bcimi_window, of the C interface.
WINDOW = np.dtype([("time", "f8"), ("control", "f8"), ("valid", "i4"), ("event", "i4")])


class ChunkReader:
    """Checks a chunk, finds a model's channels in it, and brings them to the model's rate."""

    def __init__(
        self, model: Model, ch_names: Sequence[str] | None, allow_missing: bool, sfreq: float | None
    ) -> None:
        self.sfreq = model.sfreq if sfreq is None else check_number(sfreq, "sfreq")
        self._resampler = (
            None if same_rate(self.sfreq, model.sfreq) else Resampler(model, self.sfreq)
        )
        self.delay = self._resampler.native.delay if self._resampler else 0.0
        self.ch_names = list(model.ch_names if ch_names is None else ch_names)
        self.model, absent = model.lacking(self.ch_names, allow_missing)
        rows = every = list(range(len(self.ch_names)))
        if ch_names is not None:
            rows = match_channels(model.ch_names, self.ch_names + absent, "the stream")
        self._rows, self._absent = None if rows == every else np.array(rows), len(absent)
        self._typical = model.typical_range, model.range_samples
        self.reset()

    def reset(self) -> None:
        """Check the unit and the montage again, and forget the signal."""
        self._check_unit, self._check_montage = UnitCheck(*self._typical), MontageCheck(self.model)
        self._filled = 0
        if self._resampler:
            self._resampler.native.reset()

    def start_trial(self) -> None:
        """Take the next sample as a cued trial's first."""
        self._check_montage.start_trial()
        if self._resampler:
            self._resampler.native.start_trial()

    def judge_montage(self, channels: ChannelWatch) -> None:
        """Call it after the engine has had the chunks, and so knows which channels are lost."""
        if self._check_montage.ready:
            self._check_montage.judge(channels.ever_lost)

    def newly_filled(self, count: int) -> int:
        """Return the samples filled since the last call, given the engine's own count."""
        before = self._filled
        self._filled = count + (self._resampler.native.filled() if self._resampler else 0)
        return max(self._filled - before, 0)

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
        if self._resampler:
            x = self._resampler.process(x)
        if not self._check_unit.done:
            self._check_unit(x)
        if not self._check_montage.done:
            self._check_montage(x)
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
    delay : float
        The seconds by which resampling holds each window back; 0 at the model's own rate.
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
        sfreq: float | None = None,
        decoder: Record | None = None,
    ) -> None:
        self._saved = model, decoder
        self._reader = ChunkReader(model, ch_names, allow_missing, sfreq)
        model = self._model = self._reader.model
        self.ch_names, self.sfreq = self._reader.ch_names, self._reader.sfreq
        self.delay = self._reader.delay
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
            Once for each channel that is lost, and when the output turns mostly invalid. Also if
            the first 20 s show another unit or reference, or two swapped electrodes.
        """
        x = self._reader.take(chunk)
        count = self._engine.absorb(x)
        return self._decode(x, count) if count else self._nothing

    @property
    def lost_channels(self) -> list[str]:
        """Those that went bad at any time."""
        return list(self._channels.ever_lost)

    def set_sensitivity(self, false_events: float) -> None:
        """Move the threshold for commands, from the next window on.

        It goes where a calibration with that `false_events` would have put it. It outlasts `reset`,
        and is not saved.

        Parameters
        ----------
        false_events : float
            The most false commands a minute of rest. More also catches more of the intended ones.

        Raises
        ------
        ValueError
            If the model's threshold is fixed. Only `parts.Commands` gives one that moves.

        Examples
        --------
        >>> import bcimi
        >>> stream = bcimi.SelfPacedDecoder().fit(bcimi.simulate()).stream()
        >>> stream.set_sensitivity(0.25)
        """
        self._engine.set_sensitivity(check_number(false_events, "false_events", closed=True))

    def start_trial(self) -> None:
        """Take the next sample as a trial's first, `cue` seconds before its cue.

        A new stream is at a trial's start. For a decoder that is not cued, this does nothing.
        """
        self._engine.start_trial()
        if self._model.cue is not None:
            self._reader.start_trial()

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
        self._reader.start_trial()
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
        self._reader.judge_montage(self._channels)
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
            self._reader.newly_filled(self._engine.filled()),
        )


def load_stream(
    path: str | os.PathLike[str],
    *,
    ch_names: Sequence[str] | None = None,
    adapt: bool = False,
    allow_missing: bool = False,
    sfreq: float | None = None,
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
    sfreq : float, default=None
        The rate of the chunks to come, in Hz, from which it resamples. None is the model's.

    Returns
    -------
    Stream
        Its ``process(chunk)`` takes (n_channels, n_times) in microvolts and returns a `Decoding`.
        It also has ``reset()``, ``start_trial()``, ``set_sensitivity(false_events)``,
        ``save(path)``, ``ch_names``, ``sfreq`` and ``classes``.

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
    return Stream(model, ch_names, allow_missing, adapt, sfreq, decoder)
