"""A continuous control signal for a self-paced BCI (Zhang and Guan 2010)."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import check_count, check_number
from bcimi.decoders.band_features import learn_features
from bcimi.decoders.calibration import Calibration, Windows, choose_channels
from bcimi.decoders.chunks import ChunkLayout, ScaleCheck
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.dwell import NO_DECISION, DwellDetector
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.spatial import log_power
from bcimi.recording.events import REST
from bcimi.recording.recording import as_recording, as_recordings, check_rate
from bcimi.reference.filter_design import as_bands


class SelfPacedDecoder(BaseEstimator):
    """Turn continuous EEG into one control signal that tells tasks from each other and from rest.

    The signal is in standard deviations of the calibration's rest, and 0 at its mean. Of the tasks
    in alphabetical order the last lies above the first; a single task lies above rest.

    Parameters
    ----------
    window, step : float
        Each output comes from the last `window` seconds, every `step` seconds.
    channels : "all", "sensorimotor" (the FC, C and CP rows) or names
    bands : (bands, 2), optional
        The pass bands to choose from, in Hz. The default is that of `FilterBank.constant_q`.
    n_components, shrinkage
        As in `CSP`.
    n_features : int
        How many components to keep, all from one band.
    reject : "auto", a number or False
        A window is an artifact if a channel's peak-to-peak range exceeds this many microvolts.
        "auto" chooses the limit from the calibration.
    false_positive_rate : float
        The share of the calibration's rest windows that may pass the threshold for events.
    dwell, refractory : float
        Seconds that a decision must hold to raise an event, and seconds of silence after one.

    Attributes
    ----------
    classes_ : (classes,)
        Sorted, "rest" among them.
    ch_names_, sfreq_
        The channels that a stream takes, in order, and their rate.
    band_ : (low, high)
        The chosen band.
    filters_, patterns_ : (features, channels)
    reject_ : float
        The artifact limit in microvolts.
    mapping_ : MaxMutualInformation
    """

    def __init__(
        self,
        *,
        window: float = 2.0,
        step: float = 0.5,
        channels: str | Sequence[str] = "all",
        bands: ArrayLike | None = None,
        n_components: int = 4,
        shrinkage: float = 0.05,
        n_features: int = 3,
        reject: str | float | bool | None = "auto",
        false_positive_rate: float = 0.1,
        dwell: float = 1.0,
        refractory: float = 2.0,
    ) -> None:
        self.window = window
        self.step = step
        self.channels = channels
        self.bands = bands
        self.n_components = n_components
        self.shrinkage = shrinkage
        self.n_features = n_features
        self.reject = reject
        self.false_positive_rate = false_positive_rate
        self.dwell = dwell
        self.refractory = refractory

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's settings, but for any parameters given."""
        return cls(**{"shrinkage": 0.0, "dwell": 2.0, **changes})

    def fit(self, recordings: Any) -> Self:
        """Calibrate on one or a list of `Recording` or `mne.io.Raw`. Each event label is a task."""
        check_count(self.n_features, "n_features")
        check_number(self.false_positive_rate, "false_positive_rate", high=1, closed=True)
        check_number(self.dwell, "dwell", closed=True)
        check_number(self.refractory, "refractory", closed=True)
        runs = as_recordings(recordings)
        ch_names, bands = choose_channels(runs, self.channels), as_bands(self.bands)
        windows = Windows.from_seconds(self.window, self.step, runs[0].sfreq)
        calibration = Calibration.prepare([r.pick(ch_names) for r in runs], windows, self.reject)
        features, table, codes = learn_features(
            calibration, bands, self.n_components, self.shrinkage, self.n_features
        )
        classes = np.array(calibration.classes)
        mapping = MaxMutualInformation().fit(table, classes[codes])

        z, at_rest = mapping.transform(table)[:, 0], classes[codes] == REST
        means = [z[codes == c].mean() for c in np.flatnonzero(classes != REST)]
        rises = means[-1] >= (means[0] if len(means) > 1 else z[at_rest].mean())
        effort = 1 - mapping.posterior_(z[at_rest])[:, calibration.classes.index(REST)]

        self.classes_, self.ch_names_, self.sfreq_ = classes, ch_names, runs[0].sfreq
        self.windows_, self.features_, self.mapping_ = windows, features, mapping
        self.band_ = tuple(bands[features.band].tolist())
        self.filters_, self.patterns_ = features.filters, features.patterns
        self.reject_, self.typical_swing_ = calibration.reject, calibration.typical_swing
        self.origin_ = float(z[at_rest].mean())
        self.gain_ = (1 if rises else -1) / max(float(z[at_rest].std()), 1e-6)
        self.threshold_ = float(np.quantile(effort, 1 - self.false_positive_rate))
        self.training_ = table, codes
        return self

    def decode(self, recording: Any) -> Decoding:
        """Decode a `Recording` or `mne.io.Raw`, as a stream's one chunk. Channels match by name."""
        stream = self.stream()
        recording = as_recording(recording)
        check_rate(recording, self.sfreq_, "the calibration")
        return stream.process(recording.pick(self.ch_names_).data)

    def stream(self, *, ch_names: Sequence[str] | None = None) -> "SelfPacedStream":
        """Start a live stream. `ch_names` names the rows of its chunks, if not `ch_names_`."""
        check_is_fitted(self)
        return SelfPacedStream(self, ch_names)


class SelfPacedStream:
    """Decodes chunk by chunk, in constant memory. The output does not depend on the chunking."""

    def __init__(self, decoder: SelfPacedDecoder, ch_names: Sequence[str] | None) -> None:
        self._decoder = copy.copy(decoder)  # so that a later fit leaves this stream alone
        self._layout = ChunkLayout(decoder.ch_names_, ch_names)
        self._rest = decoder.classes_.tolist().index(REST)
        self._nothing = Decoding(
            np.empty(0), np.empty(0), np.empty(0, bool), np.empty((0, len(decoder.classes_)))
        )
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, and count time from 0 again."""
        decoder = self._decoder
        self._power = decoder.features_.stream(decoder.windows_)
        step = decoder.windows_.step / decoder.sfreq_
        labels = decoder.classes_.tolist()
        self._detector = DwellDetector(labels, step, decoder.dwell, decoder.refractory)
        self._windows_done = 0
        self._check_scale = ScaleCheck(decoder.typical_swing_)

    def process(self, chunk: ArrayLike) -> Decoding:
        """Take (channels, times) in microvolts. Return the windows that the chunk completed."""
        power, swing = self._power.process(self._layout.take(chunk))
        if not len(swing):
            return self._nothing
        decoder, mapping = self._decoder, self._decoder.mapping_
        index = self._windows_done + np.arange(len(swing))
        self._windows_done += len(swing)
        times = (index * decoder.windows_.step + decoder.windows_.length) / decoder.sfreq_

        present = (swing > 0) & np.isfinite(power).all(axis=1)
        self._check_scale(swing[present])
        features = log_power(np.where(present[:, np.newaxis], power, np.nan))
        z = (features * mapping.coef_).sum(axis=1) + mapping.intercept_
        proba = mapping.posterior_(z)
        valid = present & (swing <= decoder.reject_)
        tasks = proba.copy()
        tasks[:, self._rest] = -1
        active = valid & (1 - proba[:, self._rest] > decoder.threshold_)
        events = self._detector.process(times, np.where(active, tasks.argmax(axis=1), NO_DECISION))
        return Decoding(times, (z - decoder.origin_) * decoder.gain_, valid, proba, events)
