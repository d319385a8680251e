"""What all decoders share: `fit` leaves a model, and the engine runs it."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Floats, check_flag
from bcimi.decoders.adaptation import Adaptation
from bcimi.decoders.artifacts import finite_limit
from bcimi.decoders.calibration import TooLittleData, in_classes
from bcimi.decoders.offline import decode_whole
from bcimi.decoders.records import as_record
from bcimi.decoders.repair import Repair
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.engine.stream import Stream
from bcimi.information.auc import auc
from bcimi.learning.fitting import or_as_before
from bcimi.recording.events import UNKNOWN, EventChoice, to_samples
from bcimi.recording.recording import Recording, as_recording, as_recordings, check_rate

Settings = dict[str, dict[str, Any]]  # by the name of a stage


class Decoder(BaseEstimator):
    """A subclass's `fit` ends in `_install`."""

    _SAVED: ClassVar[tuple[str, ...]] = ()  # the attributes that a file keeps beside the stages
    _repair: Repair | None = None  # from the latest fit

    def stream(
        self,
        *,
        ch_names: Sequence[str] | None = None,
        adapt: bool = False,
        allow_missing: bool = False,
    ) -> Stream:
        """Start a live stream. A later fit does not change it.

        Parameters
        ----------
        ch_names : sequence of str, default=None
            The rows of the chunks to come, among which the decoder's channels are found by name.
            None stands for `ch_names_`.
        adapt : bool, default=False
            Follow changed gains, electrode places and drift without labels, from the valid signal
            so far. The time constant is 2 minutes, or 50 cued trials. The decoder stays as it is.
        allow_missing : bool, default=False
            Predict the channels that `ch_names` lacks from the others, if it can spare them.

        Returns
        -------
        Stream
            Its ``process(chunk)`` takes (n_channels, n_times) in microvolts and returns a
            `Decoding`. It also has ``reset()``, ``save(path)`` and ``start_trial()``.
        """
        return self._stream(self._current_model(), ch_names, allow_missing, adapt)

    @property
    def typical_swing_(self) -> float:
        """The calibration's median peak-to-peak range, by which a stream checks its unit."""
        return self._model.typical_range

    def _stream(
        self, model: Model, ch_names: Sequence[str] | None, allow_missing: bool, adapt: bool
    ) -> Any:
        return Stream(model, ch_names, allow_missing, adapt, as_record(self))

    def _realign(self, signals: Iterable[Floats]) -> None:
        """Adapt to a session's runs or trials, and keep that as the model's start."""
        stream = self.stream(adapt=True)
        with warnings.catch_warnings():  # the next pass will say these
            warnings.simplefilter("ignore")
            for x in signals:
                stream.start_trial()
                stream.process(x)
        self._install(stream._adapted_model())

    def _aligned(self, signals: Iterable[Floats]) -> Iterator[Floats]:
        """Yield runs or trials as the model's features get them."""
        stages = list(self._model.stages)
        front = stages[: [stage.name for stage in stages].index("checks")]
        stream = Pipeline([*front, Stage("last_sample")], len(self.ch_names_), 1, 1)
        for x in signals:
            stream.native.start_trial()
            yield np.ascontiguousarray(stream.process(x).T)

    def _fit_repair(self, signals: Sequence[Floats], sfreq: float, names: Sequence[str]) -> Repair:
        """Find the calibration's bad channels, if the decoder has a parameter `repair`."""
        self._repair = Repair(np.zeros(len(names), bool))
        if check_flag(getattr(self, "repair", False), "repair"):
            self._repair = Repair.fit(signals, sfreq, names)
        return self._repair

    @property
    def _used(self) -> Any:
        """An index of the channels that the latest fit found good."""
        return ~self._repair.bad if self._repair and self._repair.bad.any() else slice(None)

    def _for(self, recording: Recording, allow_missing: bool) -> tuple[Self, Recording]:
        """Return it and the recording on its channels, with 0 for those that it can spare."""
        recording = recording._including(self.ch_names_)
        model, absent = self._current_model().lacking(recording.ch_names, allow_missing)
        if not absent:
            return self, recording.pick(self.ch_names_)
        own, data = copy.copy(self), np.pad(recording.data, ((0, len(absent)), (0, 0)))
        own._install(model)
        padded = recording._with(data=data, ch_names=recording.ch_names + absent, offsets=None)
        return own, padded.pick(self.ch_names_)

    def _install(self, model: Model) -> None:
        self._model, self.ch_names_, self.sfreq_ = model, list(model.ch_names), model.sfreq
        self._installed = self._adjustable()
        self.bad_channels_ = model.unused_channels

    def _adjustable(self) -> Settings:
        """Return the stages' parameters that follow the decoder's own after the fit."""
        return {}

    def _current_model(self) -> Model:
        check_is_fitted(self)
        changes = {
            stage: {
                k: v for k, v in own.items() if not np.array_equal(v, self._installed[stage][k])
            }
            for stage, own in self._adjustable().items()
        }
        classes = [str(label) for label in getattr(self, "classes_", ())]
        return replace(self._model.changed(changes), ch_names=list(self.ch_names_), classes=classes)


class ContinuousDecoder(Decoder):
    """A decoder of sliding windows, with an artifact limit."""

    reject_: float
    windows_: Windows

    def decode(
        self, recording: Any, *, adapt: bool = False, allow_missing: bool = False
    ) -> Decoding:
        """Decode a whole recording, as a stream's one chunk.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            At the calibration's rate. Channels match by name.
        adapt : bool, default=False
            Follow the signal without labels, as in `stream`.
        allow_missing : bool, default=False
            Predict the channels that it lacks from the others, if the decoder can spare them.

        Returns
        -------
        Decoding
            One row a window.
        """
        model, run = self._current_model(), as_recording(recording)
        return decode_whole(model, run, adapt, allow_missing, self._stream)

    @or_as_before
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
            run = self._for(run, False)[1]
            self._realign([run.data])
            if not (out := self.decode(run)).valid.any():
                raise TooLittleData(f"{run.name}: has no valid window to learn from")
            self._learn(run, out)
        return self

    def _learn(self, run: Recording, out: Decoding) -> None:
        """Learn from a run's labels. `out` is the decoder's output on it."""
        raise NotImplementedError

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

    def _score(self, runs: list[Recording], outputs: list[Decoding]) -> float:
        classes = list(outputs[0].classes)
        codes = np.concatenate(
            [self.windows_.states(in_classes(r, classes), classes) for r in runs]
        )
        scored = np.concatenate([out.valid for out in outputs]) & (codes != UNKNOWN)
        proba = np.concatenate([np.asarray(out.proba) for out in outputs])
        return auc(np.take(classes, codes[scored]), proba[scored], order=classes)

    def _screened(self, runs: list[Recording]) -> list[Recording]:
        """Return the runs, which are on `ch_names_`, with their bad channels at 0."""
        signals = [part for run in runs for part in _outside_bad(run)] or [run.data for run in runs]
        self._fit_repair(signals, runs[0].sfreq, self.ch_names_)
        return self._cleared(runs)

    def _cleared(self, runs: list[Recording]) -> list[Recording]:
        if not (repair := self._repair) or not repair.bad.any():
            return runs
        return [run._with(data=repair.cleared(run.data)) for run in runs]

    def _install_stages(
        self,
        kind: str,
        stages: list[Stage],
        typical_range: float,
        adaptation: Adaptation | None = None,
        **outputs: Any,
    ) -> None:
        """The channels, the rate and the windows are set already. `outputs` are as in `Model`."""
        length, step = self.windows_.length, self.windows_.step
        stages = adaptation.around(stages) if adaptation else stages
        self._install(
            Model(
                kind,
                self.sfreq_,
                self.ch_names_,
                length,
                step,
                self._repair.before(stages) if self._repair else stages,
                typical_range,
                length,
                **outputs,
            )
        )

    def _install(self, model: Model) -> None:
        self.windows_ = Windows(model.window, model.step)
        super()._install(model)

    def _adjustable(self) -> Settings:
        return {"checks": {"limit": finite_limit(self.reject_)}}

    def _timing(self) -> dict[str, int]:
        """Return `dwell` and `refractory` in windows."""
        seconds = {"dwell": self._dwell(), "refractory": vars(self)["refractory"]}
        return {k: self.windows_.count(value, self.sfreq_) for k, value in seconds.items()}

    def _dwell(self) -> float:
        return float(vars(self)["dwell"])


def _outside_bad(run: Recording) -> list[Any]:
    """Return the stretches between the bad ones, in which electrodes may have been handled."""
    parts, start, times = [], 0, run.data.shape[1]
    for span in (to_samples(*bad, run.sfreq, times) for bad in sorted(run.bad) if bad[1]):
        parts.append(run.data[:, start : span.start])
        start = max(start, span.stop)
    return [part for part in (*parts, run.data[:, start:]) if part.size]
