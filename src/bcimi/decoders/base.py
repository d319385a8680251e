"""What all decoders share: `fit` leaves a model, and the engine runs it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi.decoders.artifacts import finite_limit
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stages import Stage
from bcimi.engine.stream import Stream
from bcimi.recording.recording import as_recording, check_rate

Settings = dict[str, dict[str, Any]]  # by the name of a stage


class Decoder(BaseEstimator):
    """A subclass's `fit` ends in `_install`."""

    _SAVED: ClassVar[tuple[str, ...]]  # the attributes that a model file keeps beside the stages

    def stream(self, *, ch_names: Sequence[str] | None = None) -> Stream:
        """Start a live stream. A later fit does not change it.

        Parameters
        ----------
        ch_names : sequence of str, default=None
            The rows of the chunks to come, among which the decoder's channels are found by name.
            None stands for `ch_names_`.

        Returns
        -------
        Stream
            Its ``process(chunk)`` takes (n_channels, n_times) in microvolts and returns a
            `Decoding`. It also has ``reset()`` and, for cued trials, ``start_trial()``.
        """
        return Stream(self._current_model(), ch_names)

    def _install(self, model: Model) -> None:
        self._model, self.ch_names_, self.sfreq_ = model, list(model.ch_names), model.sfreq
        self._installed = self._adjustable()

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

    def decode(self, recording: Any) -> Decoding:
        """Decode a whole recording, as a stream's one chunk.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            At the calibration's rate. Channels match by name.

        Returns
        -------
        Decoding
            One row a window.
        """
        stream = self.stream()
        recording = as_recording(recording)
        check_rate(recording, self.sfreq_, "the calibration")
        return stream.process(recording.pick(self.ch_names_).data)

    def _install_stages(
        self, kind: str, stages: list[Stage], typical_range: float, **outputs: Any
    ) -> None:
        """The channels, the rate and the windows are set already. `outputs` are as in `Model`."""
        length, step = self.windows_.length, self.windows_.step
        self._install(
            Model(
                kind,
                self.sfreq_,
                self.ch_names_,
                length,
                step,
                stages,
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
        return {
            k: self.windows_.count(getattr(self, k), self.sfreq_) for k in ("dwell", "refractory")
        }
