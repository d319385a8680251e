"""Continuous EEG with its events."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers, Labels, as_finite, as_floats, as_signal, check_number
from bcimi._display import display
from bcimi._errors import InputError
from bcimi._mne import is_epochs
from bcimi._names import channel_key, listed, match_channels
from bcimi.recording.events import (
    UNLABELLED,
    EventChoice,
    as_events,
    as_renaming,
    choose_events,
    describe_events,
    merged,
    to_samples,
    warn_of_clashes,
)
from bcimi.recording.options import Options
from bcimi.recording.origin import Origin

FIELDS = (
    "data",
    "sfreq",
    "ch_names",
    "events",
    "bad",
    "cursor",
    "target",
    "offsets",
    "name",
    "positions",
)


class Recording:
    """Continuous EEG with its events. Time outside all events is "rest".

    Parameters
    ----------
    data : array-like, shape (n_channels, n_times)
        In microvolts; NaN marks a missing sample. Kept as a read-only view where it is float64.
    sfreq : float
        In Hz.
    ch_names : iterable of str
        A name for each channel.
    events : iterable of (onset, duration, label), default=()
        In seconds from the first sample. Labels become strings.
    bad : iterable of (onset, duration), default=()
        Stretches that are neither learned from nor scored.
    cursor, target : array-like, shape (n_axes, n_times), default=None
        A cursor task's tracks, on one or two axes. The target is NaN between trials.
    offsets : array-like, shape (n_channels,), default=None
        How late each channel is sampled, from 0 to 1 sample.
    name : str, default="the recording"
        What messages and reports call this recording.
    positions : mapping of str to (x, y, z), default=None
        The montage, in metres in MNE's head coordinates. Without it, scalp maps place the channels
        by their standard names.

    Examples
    --------
    >>> import bcimi, numpy as np
    >>> bcimi.Recording(np.zeros((2, 1000)), 100, ["C3", "C4"], events=[(2, 4, "left")])
    <Recording: 2 channels, 100 Hz, 10 s, left (1)>
    """

    def __init__(
        self,
        data: ArrayLike,
        sfreq: float,
        ch_names: Iterable[str],
        *,
        events: Iterable[Sequence[Any]] = (),
        bad: Iterable[Sequence[float]] = (),
        cursor: ArrayLike | None = None,
        target: ArrayLike | None = None,
        offsets: ArrayLike | None = None,
        name: str = "the recording",
        positions: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.data: Floats = as_signal(as_floats(data, "data", "channels", "times"), "data").view()
        self.data.flags.writeable = False
        self.sfreq = check_number(sfreq, "sfreq")
        self.ch_names = [str(channel) for channel in ch_names]
        self.events = as_events(events)
        self.bad = tuple((span.onset, span.duration) for span in as_events((*b, "") for b in bad))
        self.name = name
        self._origin = Origin()
        known = positions or {}
        places = {n: as_finite(known[n], "a position", "xyz") for n in self.ch_names if n in known}
        if any(len(place) != 3 for place in places.values()):
            raise InputError("positions must give each channel's x, y and z")
        self.positions = places or None
        if len(self.ch_names) != len(self.data):
            raise InputError(
                f"data has shape {self.data.shape}, but there are {len(self.ch_names)} channel "
                "names; data must be (channels, times)"
            )
        if len(set(self.ch_names)) < len(self.ch_names):
            twice = sorted({n for n in self.ch_names if self.ch_names.count(n) > 1})
            raise InputError(f"{name} has more than one channel named {listed(twice)}")
        self.cursor, self.target = self._track(cursor, "cursor"), self._track(target, "target")
        if self.cursor is not None and (
            self.target is None or len(self.cursor) != len(self.target)
        ):
            raise InputError("a cursor track needs a target track with the same axes")
        self.offsets = None if offsets is None else as_finite(offsets, "offsets", "channels")
        if self.offsets is not None and len(self.offsets) != len(self.data):
            raise InputError(f"there are {len(self.offsets)} offsets for {len(self.data)} channels")

    def _track(self, values: ArrayLike | None, name: str) -> Floats | None:
        track = None if values is None else np.atleast_2d(as_floats(values, name))
        if track is not None and track.shape not in ((n, self.data.shape[1]) for n in (1, 2)):
            raise InputError(
                f"{name} must have shape (1 or 2 axes, {self.data.shape[1]} times), but has "
                f"{track.shape}"
            )
        return track

    @property
    def duration(self) -> float:
        """In seconds."""
        return self.data.shape[1] / self.sfreq

    def __repr__(self) -> str:
        return (
            f"<Recording: {len(self.data)} channels, {self.sfreq:g} Hz, {self.duration:g} s, "
            f"{describe_events(self.events)}>"
        )

    def pick(self, ch_names: Sequence[str]) -> Recording:
        """Return some of the channels.

        Parameters
        ----------
        ch_names : sequence of str
            In the order wanted. "C3..", "c3" and "EEG C3-REF" all match "C3".

        Returns
        -------
        Recording
            With the same events.
        """
        if (wider := self._including(ch_names)) is not self:
            return wider.pick(ch_names)
        rows = match_channels(ch_names, self.ch_names, self.name)
        if rows == list(range(len(self.data))):
            return self
        names = [self.ch_names[row] for row in rows]
        offsets = None if self.offsets is None else self.offsets[rows]
        return self._with(data=self.data[rows], ch_names=names, offsets=offsets)

    def _including(self, ch_names: Sequence[str]) -> Recording:
        """Add those of the channels that the file holds, but that were not taken as EEG."""
        origin, keys = self._origin, set(map(channel_key, self.ch_names))
        if not (lacking := [name for name in ch_names if channel_key(name) not in keys]):
            return self
        rows = [*origin.spare.items(), *zip(self.ch_names, self.data, strict=True)]
        known = {channel_key(name): row for name, row in rows}
        others = {n: channel_key(origin.numbered.get(n, n)) for n in lacking}
        found = {n: known.get(channel_key(n), known.get(other)) for n, other in others.items()}
        if not (added := {name: row for name, row in found.items() if row is not None}):
            return self
        offsets = None if self.offsets is None else np.pad(self.offsets, (0, len(added)))
        data, names = np.vstack([self.data, *added.values()]), [*self.ch_names, *added]
        return self._with(data=data, ch_names=names, offsets=offsets)

    def crop(self, tmin: float = 0.0, tmax: float | None = None) -> Recording:
        """Return a stretch of the recording.

        Parameters
        ----------
        tmin : float, default=0.0
            Its start, in seconds.
        tmax : float, default=None
            Its end, which is left out. None is the end of the recording.

        Returns
        -------
        Recording
            With time counted from `tmin`.
        """
        tmin = check_number(tmin, "tmin", high=self.duration, closed=True)
        tmax = self.duration if tmax is None else check_number(tmax, "tmax", tmin)
        start, stop = round(tmin * self.sfreq), round(min(tmax, self.duration) * self.sfreq)
        shift, length = start / self.sfreq, (stop - start) / self.sfreq

        def within(spans: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
            moved = [(onset - shift, duration, *rest) for onset, duration, *rest in spans]
            return [s for s in moved if s[0] < length and (s[0] >= 0 or s[0] + s[1] > 0)]

        arrays = {"data": self.data, "cursor": self.cursor, "target": self.target}
        cut: dict[str, Any] = {k: v[:, start:stop] for k, v in arrays.items() if v is not None}
        spare = {name: row[start:stop] for name, row in self._origin.spare.items()}
        whole = stop - start == self.data.shape[1]
        origin = None if whole else replace(self._origin, trial_starts=None, spare=spare)
        return self._with(origin, **cut, events=within(self.events), bad=within(self.bad))

    def trials(self, tmin: float, tmax: float) -> tuple[Floats, Labels]:
        """Cut a trial around each event's onset.

        A trial that leaves the recording, or touches a gap or a bad stretch, is dropped with a
        warning.

        Parameters
        ----------
        tmin : float
            Its start, in seconds from the onset.
        tmax : float
            Its end, which is left out.

        Returns
        -------
        X : ndarray, shape (n_trials, n_channels, n_times)
            In microvolts.
        y : ndarray of str, shape (n_trials,)
            The labels.
        """
        return self._cut(tmin, tmax)[:2]

    def _cut(self, tmin: float, tmax: float) -> tuple[Floats, Labels, Integers]:
        """`trials`, and the first sample of each."""
        check_number(tmax, "tmax", check_number(tmin, "tmin", -np.inf))
        length = max(1, round((tmax - tmin) * self.sfreq))
        bad = [to_samples(*span, self.sfreq, self.data.shape[1]) for span in self.bad]
        labels, starts = [], []
        warn_of_clashes(self.events, self.sfreq, self.name)
        for onset, _, label in self.events:
            start = round(onset * self.sfreq) + round(tmin * self.sfreq)
            if (
                0 <= start <= self.data.shape[1] - length
                and not any(span.start < start + length and start < span.stop for span in bad)
                and np.isfinite(self.data[:, start : start + length]).all()
            ):
                labels.append(label)
                starts.append(start)
        if not starts:
            raise InputError(
                f"no trial from {tmin:g} to {tmax:g} s lies whole within {self.name}, which lasts "
                f"{self.duration:g} s and has {describe_events(self.events)}"
            )
        if dropped := len(self.events) - len(starts):
            message = f"{self.name}: dropped {dropped} trial(s) past an end, a gap or a bad stretch"
            warnings.warn(message, stacklevel=3)
        X = np.stack([self.data[:, start : start + length] for start in starts])
        return X, np.array(labels), np.array(starts)

    @classmethod
    def from_trials(
        cls, X: ArrayLike, y: ArrayLike, sfreq: float, ch_names: Iterable[str], *, cue: float = 0.0
    ) -> Recording:
        """Lay trials end to end. No window or trial will span a seam.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_times)
            In microvolts.
        y : array-like, shape (n_trials,)
            The labels.
        sfreq : float
            The sampling rate, in Hz.
        ch_names : sequence of str
            The channels' names.
        cue : float, default=0.0
            Seconds from each trial's start to its cue.

        Returns
        -------
        Recording
            With an event from each cue to its trial's end.
        """
        trials, labels = as_floats(X, "X", "trials", "channels", "times"), np.ravel(y).tolist()
        if len(labels) != len(trials):
            raise InputError(f"there are {len(trials)} trials, but {len(labels)} labels")
        length = trials.shape[2] / check_number(sfreq, "sfreq")
        if not check_number(cue, "cue", closed=True) < length:
            raise InputError(f"a cue at {cue:g} s lies outside the trials, which last {length:g} s")
        cue = round(cue * sfreq) / sfreq
        events = [(k * length + cue, length - cue, label) for k, label in enumerate(labels)]
        seams = [(k * length, 0) for k in range(1, len(trials))]
        data = trials.transpose(1, 0, 2).reshape(trials.shape[1], -1)
        return cls(data, sfreq, ch_names, events=events, bad=seams)._with(origin=Origin(cue=cue))

    @classmethod
    def from_mne(
        cls, raw: Any, *, events: EventChoice | None = None, duration: float | None = None
    ) -> Recording:
        """Take the good EEG channels, the events and the montage of an MNE object.

        Parameters
        ----------
        raw : mne.io.Raw or mne.Epochs
            Epochs are laid end to end, as by `from_trials`.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.
        duration : float, default=None
            Seconds that a task lasts, if only onsets are marked.

        Returns
        -------
        Recording
            In microvolts.
        """
        from bcimi.recording.mne_bridge import from_mne, name_of
        from bcimi.recording.rules import settle

        names = None if events is None else as_renaming(events)
        options = Options(events=list(names or ()))
        return (
            settle(from_mne(raw, options), options, name_of(raw))._choose(names, duration)._within()
        )

    def to_dataframe(self) -> Any:
        """Return the samples as a table.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time` in seconds. It has a column for each channel in microvolts, any cursor
            and target tracks, and `event`: the label of the task at that time, or "rest".
        """
        return display("recording table", self)

    def plot(self, *, start: float = 0.0, duration: float = 20.0) -> Any:
        """Draw some of the EEG over its events, beside the channels' spectra.

        Parameters
        ----------
        start, duration : float, default=0.0 and 20.0
            The stretch to draw, in seconds. Of over 16 channels, an even choice is drawn.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure of pyplot's.
        """
        return display("recording figure", self, start, duration)

    def to_mne(self) -> Any:
        """Convert to MNE.

        Returns
        -------
        mne.io.RawArray
            In volts, with the events and bad stretches as annotations, and with the montage.
        """
        from bcimi.recording.mne_bridge import pack_raw

        return pack_raw(self.data, self.sfreq, self.ch_names, self.events, self.bad, self.positions)

    def _choose(self, events: EventChoice | None, duration: float | None) -> Recording:
        """A trial without a label is no rest, so it becomes a bad stretch."""
        chosen = choose_events(self.events, events, duration, self.name, self._origin.aliases)
        unknown = [event for event in chosen if event.label == UNLABELLED and events is not None]
        bad = [*self.bad, *(event[:2] for event in unknown)]
        recording = self._with(events=merged(set(chosen) - set(unknown), self.sfreq), bad=bad)
        if events is not None:
            warn_of_clashes(recording.events, self.sfreq, self.name)
        return recording

    def _within(self) -> Recording:
        """Leave out the events that lie outside it. An onset counts as its nearest sample."""
        half = 0.5 / self.sfreq
        late = [event for event in self.events if event.onset >= self.duration - half]
        early = [e for e in self.events if e.onset < -half and e.onset + e.duration < half]
        for events, where in ((early, "before the start"), (late, "past the end")):
            if events:
                names = listed(sorted({event.label for event in events}))
                message = f"{self.name}: left out {len(events)} event(s) {where}: {names}"
                warnings.warn(message, stacklevel=4)
        return self._with(events=set(self.events) - {*early, *late}) if early or late else self

    def _with(self, origin: Origin | None = None, **changes: Any) -> Recording:
        fields = {name: getattr(self, name) for name in FIELDS}
        copy = Recording(**fields | changes)
        copy._origin = origin or self._origin
        return copy


def as_recording(source: Any) -> Recording:
    """Accept a Recording, an `mne.io.Raw` or `mne.Epochs`."""
    if isinstance(source, Recording):
        return source
    if is_epochs(source) or (hasattr(source, "annotations") and hasattr(source, "n_times")):
        return Recording.from_mne(source)
    raise TypeError(
        f"expected a Recording or an mne.io.Raw, not {type(source).__name__}; use bcimi.read(path) "
        "for a file, or bcimi.Recording(data, sfreq, ch_names) for an array"
    )


def as_recordings(
    sources: Any, events: EventChoice | None = None, duration: float | None = None
) -> list[Recording]:
    """Accept one recording or several, at one sampling rate. The options are `read`'s."""
    if isinstance(events, np.ndarray) and events.ndim == 2:
        raise InputError(
            "events names the tasks, as in {'T1': 'left'}; put an array of events on the Raw with "
            "mne.annotations_from_events"
        )
    several = isinstance(sources, list | tuple)
    recordings = [as_recording(source) for source in (sources if several else [sources])]
    if not recordings:
        raise InputError("no recordings were given")
    for other in recordings[1:]:
        check_rate(other, recordings[0].sfreq, recordings[0].name)
    if events is None and duration is None:
        return recordings
    return [recording._choose(events, duration) for recording in recordings]


def check_rate(
    recording: Recording, sfreq: float, owner: str, remedy: str = "resample to one rate"
) -> None:
    """Refuse a recording whose rate is not that of `owner`."""
    if abs(recording.sfreq - sfreq) > 1e-3 * sfreq:
        raise InputError(
            f"{recording.name} is sampled at {recording.sfreq:g} Hz, but {owner} at {sfreq:g} Hz; "
            f"{remedy}"
        )
