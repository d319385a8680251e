"""What the decoders of continuous EEG share."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Bools, Floats
from bcimi.decoders.calibration import Windows
from bcimi.decoders.chunks import ChunkLayout
from bcimi.decoders.decoding import Decoding
from bcimi.recording.clipping import StuckDetector
from bcimi.recording.recording import as_recording, check_rate


class ContinuousDecoder(BaseEstimator):
    """Subclasses fit, and name their stream."""

    ch_names_: list[str]
    sfreq_: float
    windows_: Windows
    alive_: Bools  # the channels that were not flat in the calibration

    def decode(self, recording: Any) -> Decoding:
        """Decode a `Recording` or `mne.io.Raw`, as a stream's one chunk. Channels match by name."""
        stream = self.stream()
        recording = as_recording(recording)
        check_rate(recording, self.sfreq_, "the calibration")
        return stream.process(recording.pick(self.ch_names_).data)

    def stream(self, *, ch_names: Sequence[str] | None = None) -> "Stream":
        """Start a live stream. `ch_names` names the rows of its chunks, if not `ch_names_`."""
        check_is_fitted(self)
        # A copy, so that a later fit leaves the stream alone.
        return self._stream_type()(copy.copy(self), ChunkLayout(self.ch_names_, ch_names))

    def _stream_type(self) -> type["Stream"]:
        raise NotImplementedError


class Stream:
    """Decodes chunk by chunk, in constant memory. The output does not depend on the chunking."""

    def __init__(self, decoder: Any, layout: ChunkLayout) -> None:
        self._decoder, self._layout = decoder, layout
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, and count time from 0 again."""
        self._stuck = StuckDetector(self._decoder.sfreq_, self._decoder.alive_)
        self._position = 0
        self._start()

    def process(self, chunk: ArrayLike) -> Decoding:
        """Take (channels, times) in microvolts. Return the windows that the chunk completed."""
        x, windows = self._layout.take(chunk), self._decoder.windows_
        ends = windows.ends(self._position, self._position + x.shape[1])
        self._position += x.shape[1]
        sound = self._stuck.process(x, ends) < ends - windows.length
        return self._decode(x, ends / self._decoder.sfreq_, sound)

    def _start(self) -> None:
        raise NotImplementedError

    def _decode(self, x: Floats, times: Floats, sound: Bools) -> Decoding:
        """`sound` is false for the windows in which a channel was stuck."""
        raise NotImplementedError


def at_rest(control: Floats, proba: Floats, absent: Bools, rest: int) -> None:
    """Without a signal, say rest: a NaN could do harm in whatever is being controlled."""
    control[absent] = 0
    proba[absent] = np.arange(proba.shape[1]) == rest
