"""A stream with a Python classifier between two parts of the engine."""

from dataclasses import replace
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.decoding import Decoding
from bcimi.engine.health import ChannelWatch
from bcimi.engine.linking import Fragment, link
from bcimi.engine.model import Model
from bcimi.engine.pipeline import Pipeline, SignalPipeline
from bcimi.engine.stages import Stage, affine
from bcimi.engine.stream import ChunkReader, Stream
from bcimi.learning.probabilities import probabilities
from bcimi.parts.decoder import with_stages
from bcimi.parts.part import Part, fragment_of
from bcimi.parts.window_classifier import WindowClassifier
from bcimi.recording.windows import Windows
from bcimi.signal.filter_bank import FilterBank

VALUES_AT_ONCE = 1 << 23


class WindowStream:
    """As `Stream`, for a classifier that the engine cannot run."""

    def __init__(self, model: Model, parts: list[Part], *source: Any) -> None:
        """`source` is as in `ChunkReader`."""
        self._reader = ChunkReader(model, *source)
        self._model, self._windows = self._reader.model, Windows(model.window, model.step)
        self._parts = [p for p in with_stages(parts, self._model.stages) if not p.tags.adapts]
        (self._classifier,) = (part for part in self._parts if isinstance(part, WindowClassifier))
        self.ch_names, self.sfreq = self._reader.ch_names, self._reader.sfreq
        self.classes, self.delay = list(model.classes), self._reader.delay
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, and count time from 0 again."""
        model, at, n = self._model, self._parts.index(self._classifier), len(self._model.ch_names)
        first, output = link(list(map(fragment_of, self._parts[:at])))
        self._reader.reset()
        self._repair = SignalPipeline([own for own in first if own.name != "checks"], n, output)
        self._channels = ChannelWatch(model, self._repair.native)
        self._checks = Pipeline(first, n, model.window, model.step, "checks")
        self._bank, self._position = FilterBank(self._classifier.sos_), 0
        self._recent = np.empty((len(self._classifier.sos_), self._repair.native.width, 0))
        # The engine's second part takes a window as one sample: its checks, then its probabilities.
        columns = np.eye(2 + len(self.classes))
        split = [
            affine(rows, 0 * rows[:, 0], name=name, inputs=["row"])
            for name, rows in (("checks", columns[:2]), ("proba", columns[2:]))
        ]
        after = list(map(fragment_of, self._parts[at + 1 :]))
        stages, _ = link([Fragment([Stage("last_sample", name="row"), *split]), *after])
        rows = replace(model, ch_names=[""] * len(columns), sfreq=model.sfreq / model.step)
        self._outputs = Stream(replace(rows, window=1, step=1, stages=stages, typical_range=0.0))

    @property
    def lost_channels(self) -> list[str]:
        """Those that went bad at any time."""
        return list(self._channels.ever_lost)

    def start_trial(self) -> None:
        """Do nothing, as for any decoder that is not cued."""

    def process(self, chunk: Any) -> Decoding:
        """Take (channels, times) in microvolts. Return the windows that the chunk completed."""
        x = self._reader.take(chunk)
        ends = self._windows.ends(self._position, self._position + x.shape[1])
        length = max(1, VALUES_AT_ONCE // (self._model.window * len(x))) * self._model.step
        rows = [self._rows(x[:, k : k + length]) for k in range(0, x.shape[1] or 1, length)]
        self._channels.update()
        self._reader.judge_montage(self._channels)
        out, times = self._outputs.process(np.concatenate(rows).T), ends / self._model.sfreq
        at = dict(zip(out.times.tolist(), times.tolist(), strict=True))
        events = tuple(event._replace(onset=at[event.onset]) for event in out.events)
        filled = self._reader.newly_filled(self._repair.native.filled())
        out = replace(out, times=times, events=events, filled_samples=filled)
        return replace(out, bad_channels=self._channels.bad_channels)

    def _rows(self, x: Floats) -> Floats:
        windows, (faults, ranges) = self._windows, self._checks.process(x).T
        x = self._repair.process(x)
        ends = windows.ends(self._position, self._position + x.shape[1])
        bands = np.concatenate([self._recent, self._bank.process(x)], axis=2)
        self._position += x.shape[1]
        self._recent = bands[..., -windows.length :].copy()
        proba, present = np.full((len(ends), len(self.classes)), np.nan), ranges > 0
        if present.any():
            starts = ends[present] - windows.length - (self._position - bands.shape[2])
            X = self._classifier.cut(bands, starts, windows.length)
            proba[present] = probabilities(self._classifier.estimator_, X, self.classes)
        return np.column_stack([faults, np.nan_to_num(ranges), proba])
