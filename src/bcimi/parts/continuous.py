"""Decoders of sliding windows over continuous EEG."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from bcimi._names import REST, channel_key, listed
from bcimi.engine.decoding import Decoding, Event
from bcimi.information.auc import auc
from bcimi.learning.fitting import all_or_nothing, with_fallback
from bcimi.parts.calibration import Calibration, of_runs
from bcimi.parts.decoder import Decoder
from bcimi.parts.part import Part
from bcimi.parts.pick import Pick
from bcimi.recording.events import UNKNOWN, EventChoice, count_events, describe_events
from bcimi.recording.offline import decode_whole
from bcimi.recording.recording import Recording, as_recording, as_recordings, check_rate
from bcimi.recording.selection import find_classes, in_classes
from bcimi.recording.windows import Windows


class ContinuousDecoder(Decoder):
    """Every way in takes a recording through the same parts and mask of usable windows."""

    window: float
    step: float

    def _layout(self, runs: list[Recording]) -> tuple[list[str], list[Part]]:
        """Return the channels to take, and the parts."""
        raise NotImplementedError

    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's runs. Each event label is a task, and all other time is rest. Nothing
            is learned from a span that is marked bad.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
            The fitted decoder.
        """
        self._fit(as_recordings(recordings, events))
        return self

    def decode(
        self,
        recording: Any,
        *,
        adapt: bool = False,
        allow_missing: bool = False,
        resample: bool = False,
    ) -> Decoding:
        """Decode a whole recording, as a stream's one chunk.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            Channels match by name.
        adapt : bool, default=False
            Follow the signal without labels, as in `stream`.
        allow_missing : bool, default=False
            Predict the channels that it lacks from the others, if the decoder can spare them.
        resample : bool, default=False
            Take a recording at another rate than the calibration's, as ``stream(sfreq=...)`` does.

        Returns
        -------
        Decoding
            One row a window. One that touches a bad span or a seam is invalid, and has no event.
        """
        model, run = self._current_model(), as_recording(recording)
        return decode_whole(model, run, self._stream, adapt, allow_missing, resample)

    @with_fallback
    def partial_fit(
        self, recordings: Any, y: None = None, *, events: EventChoice | None = None
    ) -> Self:
        """Learn on from new labelled runs, without the old ones. Before any fit, this is `fit`.

        The decoder is aligned to each run in turn, as a stream with ``adapt=True`` would be. Then
        the labels move its weights or its threshold. Its channels, bands and size stay the same.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            In recorded order, at the calibration's rate. They need not have every class.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            As in `fit`.

        Returns
        -------
        self
            The updated decoder.

        Examples
        --------
        >>> import bcimi
        >>> decoder = bcimi.SelfPacedDecoder().fit(bcimi.simulate())
        >>> decoder = decoder.partial_fit(bcimi.simulate(duration=60, random_state=1))
        """
        if not hasattr(self, "ch_names_"):
            return self.fit(recordings, events=events)
        for run in as_recordings(recordings, events):
            check_rate(run, self.sfreq_, "the calibration")
            data = self._prepared(self._for(run, False)[1])
            tasks = {label for label in data.classes if label != REST}
            found = count_events(data.runs[0].events).keys() - {REST}
            if any(part.tags.labels for part in self._parts) and not (found and found <= tasks):
                raise ValueError(
                    f"{run.name} has {describe_events(run.events)}, but the decoder learns "
                    f"{listed(sorted(tasks))}; name those tasks with events"
                )
            self._update(data.signals, data)
        return self

    def score(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> float:
        """Score the stream's output, so that scikit-learn can search over a list of runs.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            Runs that it was not fitted on.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            As in `fit`.

        Returns
        -------
        float
            The AUC of the probabilities in the valid windows that lie within one state, where
            chance is 0.5. For a cursor, the r^2 of the streamed velocity, where chance is 0.
        """
        runs = as_recordings(recordings, events)
        return self._score(runs, [self.decode(run) for run in runs])

    def sweep_commands(self, decoding: Decoding) -> dict[float, tuple[Event, ...]]:
        """Return the commands that other values of `false_events` would have given.

        `evaluate` draws the trials caught against the useful commands from this.

        Parameters
        ----------
        decoding : Decoding
            This decoder's output, from a stream's start.

        Returns
        -------
        dict of float to tuple of (onset, duration, label)
            By `false_events`. Empty for the paper's detector, and for a model file of 0.2.0.
        """
        sweeps = [part._sweep(decoding) for part in self._parts]
        return next(filter(None, reversed(sweeps)), {})

    @all_or_nothing
    def _fit(self, runs: list[Recording], layout: Any = None) -> list[Calibration]:
        """Return each part's input, for those who fit other parts to it."""
        ch_names, parts = layout or self._layout(runs)
        keys, required = set(map(channel_key, ch_names)), self._required_channels()
        if extra := [name for name in dict.fromkeys(required) if channel_key(name) not in keys]:
            checks = ["checks" in part.tags.provides for part in parts].index(True)
            cleaning = [k for k, part in enumerate(parts) if part.tags.cleans]
            parts.insert(max(checks, *cleaning, 0) + 1, pick := Pick(count=len(ch_names)))
            pick._added, runs = True, [run._including(extra) for run in runs]
            ch_names = ch_names + extra
        windows = Windows.from_seconds(self.window, self.step, runs[0].sfreq)
        if classes := self._classes(runs, parts):
            self.classes_ = np.array(classes)
        runs = [in_classes(run.pick(ch_names), classes) for run in runs]
        short_tasks = any(part.tags.held_out for part in parts)
        return self._fit_parts(parts, of_runs(runs, windows, classes, short_tasks), windows.length)

    def _classes(self, runs: list[Recording], parts: list[Part]) -> list[str]:
        return find_classes(runs) if any(part.tags.labels for part in parts) else []

    def _prepared(self, run: Recording) -> Calibration:
        classes = list(self._current_model().classes)
        short_tasks = any(part.tags.held_out for part in self._parts)
        return of_runs([in_classes(run, classes)], self.windows_, classes, short_tasks)

    def _score(self, runs: list[Recording], outputs: list[Decoding]) -> float:
        """Without probabilities, the control signal should rise through the classes."""
        classes = list(outputs[0].classes)
        if not classes:
            classes = [label for label in find_classes(runs) if label != REST]
            classes.insert(len(classes) // 2, REST)
        states = [self.windows_.states(in_classes(run, classes), classes) for run in runs]
        codes = np.concatenate(states)
        scored = np.concatenate([out.valid for out in outputs]) & (codes != UNKNOWN)
        values = np.concatenate([o.control if o.proba is None else o.proba for o in outputs])
        return auc(np.take(classes, codes[scored]), values[scored], order=classes)
