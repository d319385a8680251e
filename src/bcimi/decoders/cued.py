"""A classifier of cued trials, with its time course (Schloegl, Neuper and Pfurtscheller 2002)."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from bcimi._arrays import Floats, Integers, Labels, check_choice, check_count, check_number
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.chunks import ChunkLayout, ScaleCheck
from bcimi.decoders.decoding import Decoding
from bcimi.decoders.trial_features import (
    FeatureStream,
    FoldCovariances,
    TrialFeatures,
    learn_trial_features,
)
from bcimi.learning.discriminants import (
    Discriminants,
    fit_discriminants,
    margin_and_noise,
    stratified_folds,
)
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.trials import TrialEstimator
from bcimi.recording.clipping import StuckDetector
from bcimi.recording.events import Event
from bcimi.signal.adaptive_ar import MAX_ORDER
from bcimi.signal.filter_design import as_bands, constant_q_bands

POINTS_PER_SECOND = 8  # at which discriminants are fitted
POOLING = 3.0  # in points
ERROR_SMOOTHING = 4.0  # in points; the least of many noisy errors is mostly luck
FEWEST_TRIALS = 3
OPENING = 32  # the samples at a trial's start whose range shows the unit
SETTLING = 0.5  # seconds after a gap in which the output is not valid


class CuedDecoder(ClassifierMixin, TrialEstimator):
    """Classify (trials, channels, times), and say at every sample how the evidence stands.

    Parameters
    ----------
    sfreq : float
        In Hz.
    cue : float
        Seconds from a trial's first sample to its cue.
    order, update
        As in `AdaptiveAR`. An order of 0 leaves the AAR features out.
    bands : (bands, 2), optional
        Pass bands in Hz to choose from. The default is that of `FilterBank.constant_q`, as far as
        the rate allows.
    n_bands : int
        How many to keep. 0 leaves band power out. With bands, over four channels are reduced by
        CSP.
    evidence : "summed" or "instant"
        Sum a discriminant for each moment, from the cue on; or apply the best moment's throughout.

    Attributes
    ----------
    classes_ : (classes,)
        They count as equally likely, however many trials each has.
    best_time_ : float
        When `predict` decides, in seconds from the trial's start. Chosen by cross-validation.
    bands_ : (bands, 2)
        The chosen bands.
    ch_names_, sfreq_
    """

    def __init__(
        self,
        sfreq: float,
        *,
        cue: float = 0.0,
        order: int = 6,
        update: float = 0.02,
        bands: ArrayLike | None = None,
        n_bands: int = 3,
        evidence: str = "summed",
    ) -> None:
        self.sfreq = sfreq
        self.cue = cue
        self.order = order
        self.update = update
        self.bands = bands
        self.n_bands = n_bands
        self.evidence = evidence

    @classmethod
    def as_published(cls, sfreq: float, *, cue: float = 0.0, **changes: Any) -> Self:
        """Return a decoder with the paper's settings, but for any parameters given."""
        paper: dict[str, Any] = {"order": 10, "update": 0.007, "n_bands": 0, "evidence": "instant"}
        return cls(sfreq, cue=cue, **paper | changes)

    def fit(self, X: ArrayLike, y: ArrayLike, *, ch_names: Sequence[str] | None = None) -> Self:
        """Learn from trials of two or more classes. `ch_names` lets streams match by name."""
        trials, codes = self._training_trials(X, y)
        cue, points = self._check(trials, codes)
        names = [str(k) for k in range(trials.shape[1])] if ch_names is None else list(ch_names)
        if len(names) != trials.shape[1]:
            raise ValueError(f"ch_names has {len(names)} names for {trials.shape[1]} channels")
        summed = self.evidence == "summed"

        held_out = np.empty((len(trials), len(points), len(self.classes_)))
        folds = stratified_folds(codes, 5 if summed else 10)
        covariances = FoldCovariances(trials, codes, folds, self.sfreq, cue)
        for k, test in enumerate(folds):
            train = np.delete(np.arange(len(trials)), test)
            features, model = self._fit_once(
                trials[train], codes[train], partial(covariances, k), points
            )
            held_out[test] = model.scores(features.at(trials[test], points))
        features, model = self._fit_once(trials, codes, partial(covariances, None), points)
        warn_if_dependent(trials)

        margin, noise = margin_and_noise(held_out, codes)
        if summed:  # each moment counts by how well it did on trials that it had not seen
            gains = np.maximum(margin / noise, 0)
            gains = gains if gains.any() else np.ones_like(gains)
            held_out = np.cumsum(held_out * gains[:, np.newaxis], axis=1)
            margin, noise = margin_and_noise(held_out, codes)
            best = int(np.argmax(margin / np.sqrt(noise)))
            gains /= np.diff(points, prepend=cue - 1)
            weights, offsets = model.weights * gains[:, None, None], model.offsets * gains[:, None]
        else:  # the lowest error, and of equals the best separated
            errors = (held_out.argmax(axis=2) != codes[:, np.newaxis]).sum(axis=0)
            errors = gaussian_filter1d(errors.astype(np.float64), ERROR_SMOOTHING, mode="nearest")
            best = int(np.lexsort([-margin / np.sqrt(noise), errors])[0])
            weights, offsets = model.weights[[best]], model.offsets[[best]]

        self.sfreq_, self.ch_names_ = float(self.sfreq), names
        self.features_, self.model_ = features, Discriminants(weights, offsets)
        self.cue_sample_, self.best_sample_ = cue, int(points[best])
        self.points_ = points if summed else points[[best]]
        self.alive_ = np.ptp(trials, axis=2).all(axis=0)
        self.typical_swing_ = float(np.median(_opening_swings(trials)))
        self.best_time_ = self.best_sample_ / self.sfreq_
        self.bands_ = np.unique(features.bands, axis=0)
        self.confidence_ = max(float(margin[best] / noise[best]), 1e-6)
        return self

    def decision_course(self, X: ArrayLike) -> Floats:
        """Return the signed distance, (trials, times), where positive means `classes_[1]`.

        It is causal. For more than two classes, return each one's score: (trials, classes, times).
        """
        return _signed(self._scores(self._new_trials(X)))

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return `decision_course` at the best time."""
        return _signed(self._final_scores(X))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return (trials, classes) at the best time, with a confidence set by cross-validation."""
        return softmax(self._final_scores(X) * self.confidence_, axis=1)

    def predict(self, X: ArrayLike) -> Labels:
        """Return each trial's class at the best time."""
        best = self._final_scores(X).argmax(axis=1)
        return self.classes_[best]

    def stream(self, *, ch_names: Sequence[str] | None = None) -> "CuedStream":
        """Start a live stream. `ch_names` names the rows of its chunks, if not `ch_names_`."""
        check_is_fitted(self)
        return CuedStream(self, ch_names)

    def _check(self, trials: Floats, codes: Integers) -> tuple[int, Integers]:
        """Return the cue's sample, and the samples at which to fit."""
        sfreq, times = check_number(self.sfreq, "sfreq"), trials.shape[2]
        check_choice(self.evidence, "evidence", ("summed", "instant"))
        order = check_count(self.order, "order", 0, MAX_ORDER)
        if order == check_count(self.n_bands, "n_bands", 0) == 0:
            raise ValueError("order and n_bands are both 0, which leaves no features")
        cue = round(check_number(self.cue, "cue", closed=True) * sfreq)
        stride = max(2, round(sfreq / POINTS_PER_SECOND))
        if cue + stride > times:
            raise ValueError(
                f"the trials last {times / sfreq:g} s, so a cue at {self.cue:g} s leaves nothing "
                "to decode; check cue and sfreq"
            )
        for label, count in zip(self.classes_.tolist(), np.bincount(codes), strict=True):
            if count < FEWEST_TRIALS:
                raise TooLittleData(
                    f"class {label!r} has {count} trial(s) to train on, and needs {FEWEST_TRIALS}"
                )
        return cue, np.arange(cue + stride - 1, times, stride)

    def _fit_once(
        self,
        trials: Floats,
        codes: Integers,
        covariances_in: Callable[[Floats], Floats],
        points: Integers,
    ) -> tuple[TrialFeatures, Discriminants]:
        bands = as_bands(self.bands) if self.n_bands else np.empty((0, 2))
        if self.bands is None and self.n_bands:
            bands = bands[bands[:, 1] < max(self.sfreq / 2, constant_q_bands()[1, 1])]
        features = learn_trial_features(
            trials, covariances_in, self.sfreq, self.order, self.update, bands
        )
        table = features.at(trials, points)
        pooling = POOLING if self.evidence == "summed" else 0.0

        def separation(components: Integers) -> float:
            own = table[..., first_power + components]
            model = fit_discriminants(own, codes, shrink=True, pooling=pooling)
            return float(margin_and_noise(model.scores(own), codes)[0].mean())

        first_power = features.size - len(features.bands)
        if len(bands) > self.n_bands:
            by_band = [np.flatnonzero((features.bands == band).all(axis=1)) for band in bands]
            kept = np.unique(np.concatenate(sorted(by_band, key=separation)[-self.n_bands :]))
            features = features.keep(kept)
            table = table[..., np.concatenate([np.arange(first_power), first_power + kept])]
        return features, fit_discriminants(table, codes, shrink=self.n_bands > 0, pooling=pooling)

    def _scores(self, trials: Floats) -> Floats:
        if trials.shape[2] >= OPENING:
            ScaleCheck(self.typical_swing_)(_opening_swings(trials))
        batches = self.features_.batches(trials)
        return np.concatenate([_Evidence(self).process(batch)[0] for batch in batches])

    def _final_scores(self, X: ArrayLike) -> Floats:
        trials = self._new_trials(X)
        if trials.shape[2] <= self.best_sample_:
            raise ValueError(
                f"the trials last {trials.shape[2] / self.sfreq_:g} s, but this decoder decides at "
                f"{self.best_time_:g} s; decision_course gives the evidence so far"
            )
        return self._scores(trials[..., : self.best_sample_ + 1])[..., -1]


def _opening_swings(trials: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # infinity less infinity
        return np.ptp(trials[..., :OPENING], axis=-1).max(axis=-1)


def _signed(scores: Floats) -> Floats:
    return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores


class _Evidence:
    """The classes' scores for any number of trials in step. Offline and live both run this."""

    def __init__(self, decoder: CuedDecoder) -> None:
        self._decoder, self._features = decoder, FeatureStream(decoder.features_)
        self.position = 0
        self._total: Floats | float = 0.0
        self._last_gap: Floats | float = -np.inf

    def process(self, x: Floats) -> tuple[Floats, Any]:
        """Return (trials, classes, times), and where they are valid, (trials, times)."""
        decoder, model = self._decoder, self._decoder.model_
        samples = self.position + np.arange(x.shape[2])
        self.position += x.shape[2]
        gaps = np.where(np.isfinite(x).all(axis=1), self._last_gap, samples)
        gaps = np.maximum.accumulate(gaps, axis=1)
        self._last_gap, valid = gaps[:, -1:], samples - gaps > SETTLING * decoder.sfreq_

        point = np.minimum(np.searchsorted(decoder.points_, samples), len(decoder.points_) - 1)
        at_hand = Discriminants(model.weights[point], model.offsets[point])
        scores = at_hand.scores(self._features.process(x)).transpose(0, 2, 1)
        if decoder.evidence == "summed":
            counted = valid & (samples >= decoder.cue_sample_) & (samples <= decoder.points_[-1])
            scores = self._total + np.cumsum(np.where(counted[:, None], scores, 0), axis=2)
            self._total = scores[..., -1:].copy()
        return scores, valid


class CuedStream:
    """Decodes one trial at a time, sample by sample. A new stream is at a trial's start."""

    def __init__(self, decoder: CuedDecoder, ch_names: Sequence[str] | None) -> None:
        self._decoder = copy.copy(decoder)
        self._layout = ChunkLayout(decoder.ch_names_, ch_names)
        self._check_scale = ScaleCheck(decoder.typical_swing_)
        self._opening = np.empty((len(decoder.ch_names_), 0))
        self.start_trial()

    def start_trial(self) -> None:
        """Take the next sample as a trial's first: `cue` seconds before its cue."""
        self._evidence = _Evidence(self._decoder)
        self._stuck = StuckDetector(self._decoder.sfreq_, self._decoder.alive_)

    def reset(self) -> None:
        """The same as `start_trial`."""
        self.start_trial()

    def process(self, chunk: ArrayLike) -> Decoding:
        """Take (channels, times). Return a row for each sample, timed from the trial's start.

        `control` is as `decision_course`, with a column a class if there are more than two. The
        decision at the best time is an event.
        """
        decoder, x = self._decoder, self._layout.take(chunk)
        samples = self._evidence.position + np.arange(x.shape[1])
        scores, valid = np.empty((0, len(decoder.classes_))), np.empty(0, bool)
        if not self._check_scale.done:
            self._watch_scale(x)
        if x.size:
            scores, valid = (part[0].T for part in self._evidence.process(x[np.newaxis]))
        valid &= samples - self._stuck.process(x, samples + 1) > SETTLING * decoder.sfreq_
        events = tuple(
            Event(decoder.best_time_, 0.0, str(decoder.classes_[row.argmax()]))
            for row in scores[valid & (samples == decoder.best_sample_)]
        )
        proba = softmax(scores * decoder.confidence_, axis=1)
        return Decoding(samples / decoder.sfreq_, _signed(scores), valid, proba, events)

    def _watch_scale(self, x: Floats) -> None:
        self._opening = np.hstack([self._opening, x[:, :OPENING]])
        if self._opening.shape[1] >= OPENING:
            swings, self._opening = _opening_swings(self._opening[np.newaxis]), x[:, :0].copy()
            self._check_scale(swings)
