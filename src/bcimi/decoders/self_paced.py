"""A continuous control signal for a self-paced BCI (Zhang and Guan 2010)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, Integers, check_choice, check_count, check_number
from bcimi.decoders.band_features import BandFeatures, learn_features
from bcimi.decoders.calibration import Calibration, Windows, choose_channels
from bcimi.decoders.chunks import ScaleCheck
from bcimi.decoders.continuous import ContinuousDecoder, Stream, at_rest
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.dwell import NO_DECISION, DwellDetector
from bcimi.decoders.tangent_features import BANDS, TangentFeatures, learn_tangent_features
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Logistic
from bcimi.recording.events import REST
from bcimi.recording.recording import as_recordings
from bcimi.signal.filter_design import as_bands

PAPERS_FALSE_POSITIVES = 0.1


class SelfPacedDecoder(ContinuousDecoder):
    """Turn continuous EEG into one control signal that tells tasks from each other and from rest.

    The signal is in standard deviations of the calibration's rest, and 0 at its mean. Of the tasks
    in alphabetical order the last lies above the first; a single task lies above rest.

    Parameters
    ----------
    window, step : float
        Each output comes from the last `window` seconds, every `step` seconds.
    channels : "all", "sensorimotor" (the FC, C and CP rows) or names
    features : "tangent" or "csp"
        A score for each class from whole covariances in several bands; or the paper's few CSP
        components.
    bands : (bands, 2), optional
        In Hz. The default is 8-14, 14-30, 8-30 and 30-45, or for CSP that of
        `FilterBank.constant_q`.
    shrinkage : float
        How far covariances move towards a sphere.
    n_components, n_features : int
        For CSP: its components for each pair of classes, and how many of one band to keep.
    reject : "auto", a number or False
        A window is an artifact if a channel's peak-to-peak range exceeds this many microvolts.
        "auto" chooses the limit from the calibration.
    false_events : float or False
        Sets the threshold for events, so that the calibration's rest gives this many a minute.
        False sets it as the paper does, where 10% of the rest's windows pass.
    dwell, refractory : float
        Seconds that a decision must hold to raise an event, and seconds of silence after one.

    Attributes
    ----------
    classes_ : (classes,)
        Sorted, "rest" among them.
    ch_names_, sfreq_
        The channels that a stream takes, in order, and their rate.
    band_, filters_, patterns_
        For CSP: the chosen band, and (features, channels).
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
        features: str = "tangent",
        bands: ArrayLike | None = None,
        n_components: int = 4,
        shrinkage: float = 0.01,
        n_features: int = 3,
        reject: str | float | bool | None = "auto",
        false_events: float | bool | None = 1.0,
        dwell: float = 1.0,
        refractory: float = 2.0,
    ) -> None:
        self.window = window
        self.step = step
        self.channels = channels
        self.features = features
        self.bands = bands
        self.n_components = n_components
        self.shrinkage = shrinkage
        self.n_features = n_features
        self.reject = reject
        self.false_events = false_events
        self.dwell = dwell
        self.refractory = refractory

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's settings, but for any parameters given."""
        return cls(
            **{"features": "csp", "shrinkage": 0.0, "false_events": False, "dwell": 2.0, **changes}
        )

    def fit(self, recordings: Any) -> Self:
        """Calibrate on one or a list of `Recording` or `mne.io.Raw`. Each event label is a task."""
        tangent = check_choice(self.features, "features", ("tangent", "csp")) == "tangent"
        for name in ("n_components", "n_features"):
            check_count(vars(self)[name], name)
        for name in ("dwell", "refractory"):
            check_number(vars(self)[name], name, closed=True)
        check_number(self.shrinkage, "shrinkage", 0, 1, closed=True)
        runs = as_recordings(recordings)
        ch_names, sfreq = choose_channels(runs, self.channels), runs[0].sfreq
        windows = Windows.from_seconds(self.window, self.step, sfreq)
        calibration = Calibration.prepare([r.pick(ch_names) for r in runs], windows, self.reject)
        features: BandFeatures | TangentFeatures
        if tangent and len(ch_names) > 1:  # one channel's covariance has no shape
            fitting = [band for band in BANDS if band[1] < sfreq / 2] or BANDS
            bands = as_bands(fitting if self.bands is None else self.bands)
            features, table, places = learn_tangent_features(calibration, bands, self.shrinkage)
        else:
            bands = as_bands(self.bands)
            features, table, places = learn_features(
                calibration, bands, self.n_components, self.shrinkage, self.n_features
            )
            self.band_ = tuple(bands[features.band].tolist())
            self.filters_, self.patterns_ = features.filters, features.patterns

        classes, codes = np.array(calibration.classes), np.concatenate(calibration.codes)[places]
        self.logistic_, mapping = None, MaxMutualInformation()
        if isinstance(features, TangentFeatures):
            self.logistic_ = Logistic.fit(table, codes)
            mapping.set_params(bandwidth="silverman", n_starts=4)
        inputs = self._inputs(table)
        z, resting = mapping.fit_transform(inputs, classes[codes])[:, 0], classes[codes] == REST
        means = [z[codes == c].mean() for c in np.flatnonzero(classes != REST)]
        rises = means[-1] >= (means[0] if len(means) > 1 else z[resting].mean())

        self.classes_, self.ch_names_, self.sfreq_ = classes, ch_names, sfreq
        self.windows_, self.features_, self.mapping_ = windows, features, mapping
        self.reject_, self.typical_swing_ = calibration.reject, calibration.typical_swing
        self.alive_, self.origin_ = calibration.alive, float(z[resting].mean())
        self.gain_ = (1 if rises else -1) / max(float(z[resting].std()), 0.1)
        self.threshold_ = self._threshold(self._outputs(table[resting])[1], places[resting])
        self._training = inputs, codes, (z - self.origin_) * self.gain_
        return self

    def _inputs(self, table: Floats) -> Floats:
        """Return what the mapping takes. Roots of probabilities are bounded but saturate slowly."""
        if self.logistic_ is None:
            return table
        roots = np.sqrt(self.logistic_(table))
        return roots / roots.sum(axis=1, keepdims=True)

    def _outputs(self, table: Floats) -> tuple[Floats, Floats]:
        """Return the control signal and the probabilities."""
        z = self._inputs(table) @ self.mapping_.coef_.T + self.mapping_.intercept_
        proba = self.logistic_(table) if self.logistic_ else self.mapping_.posterior_(z)
        return (z[:, 0] - self.origin_) * self.gain_, proba

    def _decisions(self, proba: Floats) -> tuple[Floats, Integers]:
        """Return the probability of any task, and the likeliest one."""
        resting = self.classes_ == REST
        return 1 - proba[:, resting.argmax()], np.where(resting, -1, proba).argmax(axis=1)

    def _detector(self) -> DwellDetector:
        step = self.windows_.step / self.sfreq_
        return DwellDetector(self.classes_.tolist(), step, self.dwell, self.refractory)

    def _threshold(self, proba: Floats, places: Integers) -> float:
        """Lower the threshold for as long as the rest's windows raise few enough events."""
        effort, task = self._decisions(proba)
        if self.false_events is None or self.false_events is False:
            return float(np.quantile(effort, 1 - PAPERS_FALSE_POSITIVES))
        rate = check_number(self.false_events, "false_events, unless it is False,", closed=True)
        allowed = rate * len(effort) * self.windows_.step / self.sfreq_ / 60
        # If the calibration was thinned, a window stands for its neighbours too, which errs on the
        # safe side.
        stride = min(int(np.median(np.diff(places))), self._detector().needed)
        breaks = np.flatnonzero(np.diff(places) > np.median(np.diff(places))) + 1
        threshold = 1.0
        for level in np.quantile(effort, np.linspace(1, 0.5, 51)).tolist():
            decisions = np.insert(np.where(effort > level, task, NO_DECISION), breaks, NO_DECISION)
            decisions = np.repeat(decisions, stride)
            events = self._detector().process(np.zeros(len(decisions)), decisions)
            if len(events) > allowed * stride:
                break
            threshold = level
        return threshold

    def _stream_type(self) -> type[Stream]:
        return SelfPacedStream


class SelfPacedStream(Stream):
    """See `Stream`."""

    def _start(self) -> None:
        decoder = self._decoder
        self._features = decoder.features_.stream(decoder.windows_)
        self._detector = decoder._detector()
        self._check_scale = ScaleCheck(decoder.typical_swing_)

    def _decode(self, x: Floats, times: Floats, sound: Bools) -> Decoding:
        decoder = self._decoder
        table, swing = self._features.process(x)
        if not len(times):
            return Decoding(times, swing, sound, np.empty((0, len(decoder.classes_))), _table=table)
        present = (swing > 0) & np.isfinite(table).all(axis=1)
        self._check_scale(swing[present])
        control, proba = decoder._outputs(np.where(present[:, np.newaxis], table, 0))
        at_rest(control, proba, ~present, decoder.classes_.tolist().index(REST))
        valid = present & sound & (swing <= decoder.reject_)
        effort, task = decoder._decisions(proba)
        decisions = np.where(valid & (effort > decoder.threshold_), task, NO_DECISION)
        events = self._detector.process(times, decisions)
        return Decoding(times, control, valid, proba, events, table)
