"""What all decoders share: their fitted parts make a model, and the engine runs it."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Floats
from bcimi.engine.health import InvalidOutputWarning
from bcimi.engine.linking import link, unlink
from bcimi.engine.model import Model
from bcimi.engine.records import Record
from bcimi.engine.stages import Stage
from bcimi.engine.stream import Stream
from bcimi.parts import records
from bcimi.parts.calibration import Calibration
from bcimi.parts.fitting import fit_parts, updated_parts
from bcimi.parts.part import Part, fragment_of, take_stages
from bcimi.recording.recording import Recording
from bcimi.recording.windows import Windows


class Decoder(BaseEstimator):
    """A subclass has parameters, and lays out the parts that they stand for."""

    _KIND: ClassVar[str]  # as a model file has it
    _ATTRIBUTES: ClassVar[str]  # the names of those that it shows of its parts

    def stream(
        self,
        *,
        ch_names: Sequence[str] | None = None,
        adapt: bool = False,
        allow_missing: bool = False,
        sfreq: float | None = None,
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
        sfreq : float, default=None
            The rate of the chunks to come, in Hz, from which it resamples. None is the decoder's.

        Returns
        -------
        Stream
            Its ``process(chunk)`` takes (n_channels, n_times) in microvolts and returns a
            `Decoding`. It also has ``reset()``, ``save(path)``, ``start_trial()`` and
            ``set_sensitivity(false_events)``.
        """
        return self._stream(ch_names, allow_missing, adapt, sfreq, self._record)

    @property
    def typical_swing_(self) -> float:
        """The calibration's median peak-to-peak range, by which a stream checks its unit."""
        return self._model.typical_range

    def _stream(
        self, ch_names: Any, allow_missing: bool, adapt: bool, sfreq: Any = None, record: Any = None
    ) -> Any:
        """Only one that can be saved needs what gives the decoder's `record`."""
        model = self._current_model()
        return Stream(model, ch_names, allow_missing, adapt, sfreq, record and record())

    def _given_parts(self) -> Sequence[Part]:
        """Return the user's own."""
        parts = () if (given := getattr(self, "preprocess", None)) is None else given
        listed = isinstance(parts, list | tuple)
        if not listed or not all(isinstance(own, Part) and own.tags.cleans for own in parts):
            raise ValueError(f"preprocess must list parts that clean a signal, but is {given!r}")
        return parts

    def _required_channels(self) -> list[str]:
        """Return those that its parts name, which need not be EEG."""
        return [name for part in self._given_parts() for name in part._required_channels()]

    def _fit_parts(
        self, parts: list[Part], data: Calibration, range_samples: int
    ) -> list[Calibration]:
        """Return each part's input, and last the final output."""
        inputs = fit_parts(parts, data)
        last, timing = inputs[-1], (data.windows.length, data.windows.step)
        outputs: dict[str, Any] = {"classes": data.classes, "axes": list(last.axes)}
        if data.cue is not None:
            outputs |= {"cue": data.cue, "decision": last.decision}
        elif data.classes:
            outputs["rest"] = data.classes.index("rest")
        self._parameters = records.parameters_of(self)
        first = self._KIND, data.sfreq, data.ch_names
        model = Model(*first, *timing, [], last.typical_range, range_samples, **outputs)
        self._take(parts, model)
        return inputs

    def _update(self, signals: Iterable[Floats], data: Calibration) -> None:
        """Adapt to a run or a session's trials, start from there, and let the parts learn on."""
        stream, parts = self._stream(None, False, True), self._current_parts()
        with warnings.catch_warnings(action="ignore", category=InvalidOutputWarning):
            for x in signals:
                stream.start_trial()
                stream.process(x)
        model = stream._adapted_model()
        adapted = with_stages(parts, model.stages)
        same = any(old._same_session(new) for old, new in zip(parts, adapted, strict=True))
        self._take(
            updated_parts(parts if same else adapted, data.changed(same_session=same)), model
        )

    def _take(self, parts: list[Part], model: Model) -> None:
        """Become these fitted parts. The model gives all but the stages."""
        self._parts, self.parts_ = parts, [part for part in parts if not part._added]
        self._model = replace(model, stages=link(list(map(fragment_of, parts)))[0])
        self.ch_names_, self.sfreq_ = list(model.ch_names), model.sfreq
        self.bad_channels_ = self._model.unused_channels
        self.windows_ = Windows(model.window, model.step)
        shown = self._ATTRIBUTES.split()
        for part in parts:
            self.__dict__.update({name: vars(part)[name] for name in shown if name in vars(part)})
        adjustable = {name for part in parts for name in part.tags.adjustable} & vars(self).keys()
        self._settings = {name: vars(self)[name] for name in sorted(adjustable)}

    def _with_part(self, old: Part, new: Part | None) -> Self:
        other, parts = copy.copy(self), (new if part is old else part for part in self._parts)
        other._take([part for part in parts if part is not None], self._model)
        return other

    def _current_parts(self) -> list[Part]:
        """Return the parts, with what was adjusted since the fit."""
        check_is_fitted(self)
        changes = {k: vars(self)[k] for k, old in self._settings.items() if vars(self)[k] != old}
        parts = list(self._parts)
        for k, part in enumerate(parts):
            if own := {name: changes[name] for name in part.tags.adjustable if name in changes}:
                parts[k] = copy.copy(part)
                parts[k].__dict__.update(own)
                take_stages(parts[k])
        return parts

    def _current_model(self) -> Model:
        parts, model = self._current_parts(), self._model
        stages = model.stages if parts == self._parts else link(list(map(fragment_of, parts)))[0]
        classes = [str(label) for label in getattr(self, "classes_", ())]
        return replace(model, stages=stages, ch_names=list(self.ch_names_), classes=classes)

    def _record(self) -> Record:
        """Return what a file keeps beside the stages, with the parameters that are in effect."""
        parts, now = self._current_parts(), records.parameters_of(self)
        adjusted = {name: now[name] for name in self._settings if name in now}
        derived = {name for part in parts for name in vars(part)} & {*self._ATTRIBUTES.split()}
        derived |= {"ch_names_", "sfreq_", "bad_channels_"}
        own = records.attributes_of({k: v for k, v in vars(self).items() if k not in derived})
        own["parts_"] = list(map(records.part_record, parts))
        return Record(records.type_name(type(self)), self._parameters | adjusted | own)

    def _restore(self, record: Record, model: Model, parts: list[Part] | None = None) -> Self:
        """Take a file's attributes, and its parts unless those are given."""
        fields = dict(record.fields)
        if parts is None:
            counts = [own["_layout"]["stages"] for own in fields["parts_"]]
            parts = with_stages(records.restored(fields.pop("parts_")), model.stages, counts)
        self.__dict__.update(records.restored(records.fitted_fields(fields)))
        self._parameters = records.parameters_of(self)
        self._take(parts, model)
        if list(self._current_model().classes) != list(model.classes):
            raise ValueError("the decoder's classes are not those of its stages")
        return self

    def _for(self, recording: Recording, allow_missing: bool) -> tuple[Self, Recording]:
        """Return it and the recording on its channels, with 0 for those that it can spare."""
        recording = recording._including(self.ch_names_)
        model, absent = self._current_model().lacking(recording.ch_names, allow_missing)
        if not absent:
            return self, recording.pick(self.ch_names_)
        own, data = copy.copy(self), np.pad(recording.data, ((0, len(absent)), (0, 0)))
        own._take(with_stages(self._current_parts(), model.stages), model)
        padded = recording._with(data=data, ch_names=recording.ch_names + absent, offsets=None)
        return own, padded.pick(self.ch_names_)


def with_stages(
    parts: Sequence[Part], stages: Sequence[Stage], counts: Sequence[int] = ()
) -> list[Part]:
    """Return copies of the parts, each with its share of a model's stages."""
    counts = counts or [len(part.stages_) for part in parts]
    shapes = [(count, part.tags.output) for part, count in zip(parts, counts, strict=True)]
    copies = list(map(copy.copy, parts))
    for part, fragment in zip(copies, unlink(stages, shapes), strict=True):
        part.stages_ = list(fragment.stages)
    return copies
