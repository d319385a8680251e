"""A stream with a Python classifier between two parts of the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcimi._arrays import Floats, Integers
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.health import ChannelWatch
from bcimi.engine.model import Model
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.engine.stream import ChunkReader, Stream
from bcimi.learning.probabilities import probabilities
from bcimi.signal.filter_bank import FilterBank

VALUES_AT_ONCE = 1 << 23


@dataclass(frozen=True)
class WindowClassifier:
    """An estimator, and how its windows are made."""

    estimator: Any
    sos: Floats
    windows: Windows
    one_band: bool
    channels: Any  # an index of those that it gets

    def cut(self, bands: Floats, starts: Integers) -> Floats:
        """From (bands, channels, times) to (windows, channels, times), with any bands last."""
        X = sliding_window_view(bands[:, self.channels], self.windows.length, axis=2).transpose(
            2, 1, 3, 0
        )[starts]
        return np.ascontiguousarray(X[..., 0] if self.one_band else X)


class WindowStream:
    """As `Stream`. The model's stages up to "checks" take EEG, and the rest probabilities."""

    def __init__(
        self,
        model: Model,
        classifier: WindowClassifier,
        ch_names: Sequence[str] | None,
        allow_missing: bool,
    ) -> None:
        self._reader, self._classifier = ChunkReader(model, ch_names, allow_missing), classifier
        self._model = self._reader.model
        self.ch_names, self.sfreq = self._reader.ch_names, model.sfreq
        self.classes = list(model.classes)
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, and count time from 0 again."""
        model, columns = self._model, np.eye(2 + len(self.classes))
        self._reader.reset()
        at, n = [stage.name for stage in model.stages].index("checks"), len(model.ch_names)
        self._repair = Pipeline([*model.stages[:at], Stage("last_sample")], n, 1, 1)
        self._channels = ChannelWatch(model, self._repair.native)
        checks = model.stages[at].changed(inputs=["input"])
        self._checks = Pipeline([checks], n, model.window, model.step)
        self._bank = FilterBank(self._classifier.sos)
        self._recent = np.empty((len(self._classifier.sos), len(model.ch_names), 0))
        self._position = 0
        # The engine's second part takes a window as one sample: its checks, then its probabilities.
        stages = [
            Stage("last_sample", name="row"),
            Stage("affine", name="checks", weights=columns[:2], offsets=np.zeros(2)),
            Stage(
                "affine",
                name="present",
                inputs=["row"],
                weights=columns[2:],
                offsets=0 * columns[2:, 0],
            ),
            *model.stages[at + 1 :],
        ]
        names = [""] * len(columns)
        self._outputs = Stream(
            replace(
                model,
                stages=stages,
                ch_names=names,
                window=1,
                step=1,
                typical_range=0.0,
                sfreq=model.sfreq / model.step,
            )
        )

    def start_trial(self) -> None:
        """Do nothing, as for any decoder that is not cued."""

    def process(self, chunk: Any) -> Decoding:
        """Take (channels, times) in microvolts. Return the windows that the chunk completed."""
        x = self._reader.take(chunk)
        ends = self._classifier.windows.ends(self._position, self._position + x.shape[1])
        length = max(1, VALUES_AT_ONCE // (self._model.window * len(x))) * self._model.step
        rows = [self._rows(x[:, k : k + length]) for k in range(0, x.shape[1] or 1, length)]
        self._channels.update()
        out, times = self._outputs.process(np.concatenate(rows).T), ends / self.sfreq
        at = dict(zip(out.times.tolist(), times.tolist(), strict=True))
        return replace(
            out,
            times=times,
            events=tuple(e._replace(onset=at[e.onset]) for e in out.events),
            bad_channels=self._channels.bad_channels,
        )

    def _rows(self, x: Floats) -> Floats:
        x = np.ascontiguousarray(self._repair.process(x).T)
        windows, (faults, ranges) = self._classifier.windows, self._checks.process(x).T
        ends = windows.ends(self._position, self._position + x.shape[1])
        bands = np.concatenate([self._recent, self._bank.process(x)], axis=2)
        self._position += x.shape[1]
        self._recent = bands[..., -windows.length :].copy()
        proba, present = np.full((len(ends), len(self.classes)), np.nan), ranges > 0
        if present.any():
            starts = ends[present] - windows.length - (self._position - bands.shape[2])
            X = self._classifier.cut(bands, starts)
            proba[present] = probabilities(self._classifier.estimator, X, self.classes)
        return np.column_stack([faults, np.nan_to_num(ranges), proba])
