"""A continuous control signal for a self-paced BCI (Zhang and Guan 2010)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, check_count, check_number
from bcimi.decoders.band_features import learn_features
from bcimi.decoders.calibration import Calibration, Windows, choose_channels
from bcimi.decoders.chunks import ScaleCheck
from bcimi.decoders.continuous import ContinuousDecoder, Stream, at_rest
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.dwell import NO_DECISION, DwellDetector
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.spatial import log_power
from bcimi.recording.events import REST
from bcimi.recording.recording import Recording, as_recordings
from bcimi.reference.filter_design import as_bands


class SelfPacedDecoder(ContinuousDecoder):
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

        z, resting = mapping.transform(table)[:, 0], classes[codes] == REST
        means = [z[codes == c].mean() for c in np.flatnonzero(classes != REST)]
        rises = means[-1] >= (means[0] if len(means) > 1 else z[resting].mean())
        effort = 1 - mapping.posterior_(z[resting])[:, calibration.classes.index(REST)]

        self.classes_, self.ch_names_, self.sfreq_ = classes, ch_names, runs[0].sfreq
        self.windows_, self.features_, self.mapping_ = windows, features, mapping
        self.band_ = tuple(bands[features.band].tolist())
        self.filters_, self.patterns_ = features.filters, features.patterns
        self.reject_, self.typical_swing_ = calibration.reject, calibration.typical_swing
        self.origin_ = float(z[resting].mean())
        self.gain_ = (1 if rises else -1) / max(float(z[resting].std()), 1e-6)
        self.threshold_ = float(np.quantile(effort, 1 - self.false_positive_rate))
        self.alive_ = calibration.alive
        self.training_ = table, codes
        return self

    def _table(self, recording: Recording) -> Floats:
        """Return the features of every window, for other mappings to be compared on."""
        stream = self.features_.stream(self.windows_)
        return log_power(stream.process(recording.pick(self.ch_names_).data)[0])

    def _stream_type(self) -> type[Stream]:
        return SelfPacedStream


class SelfPacedStream(Stream):
    """See `Stream`."""

    def _start(self) -> None:
        decoder = self._decoder
        self._power = decoder.features_.stream(decoder.windows_)
        labels, step = decoder.classes_.tolist(), decoder.windows_.step / decoder.sfreq_
        self._detector = DwellDetector(labels, step, decoder.dwell, decoder.refractory)
        self._check_scale, self._rest = ScaleCheck(decoder.typical_swing_), labels.index(REST)

    def _decode(self, x: Floats, times: Floats, sound: Bools) -> Decoding:
        decoder, mapping = self._decoder, self._decoder.mapping_
        power, swing = self._power.process(x)
        if not len(times):
            return Decoding(times, swing, sound, np.empty((0, len(decoder.classes_))))
        present = (swing > 0) & np.isfinite(power).all(axis=1)
        self._check_scale(swing[present])
        features = log_power(np.where(present[:, np.newaxis], power, np.nan))
        z = (features * mapping.coef_).sum(axis=1) + mapping.intercept_
        control, proba = (z - decoder.origin_) * decoder.gain_, mapping.posterior_(z)
        at_rest(control, proba, ~present, self._rest)
        valid = present & sound & (swing <= decoder.reject_)
        tasks = proba.copy()
        tasks[:, self._rest] = -1
        active = valid & (1 - proba[:, self._rest] > decoder.threshold_)
        events = self._detector.process(times, np.where(active, tasks.argmax(axis=1), NO_DECISION))
        return Decoding(times, control, valid, proba, events)
