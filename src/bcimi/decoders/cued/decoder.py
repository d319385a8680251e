"""A classifier of cued trials, with its time course (Schloegl, Neuper and Pfurtscheller 2002)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from bcimi._arrays import Floats, Integers, Labels, check_choice, check_count, check_number
from bcimi.decoders.artifacts import channel_checks
from bcimi.decoders.base import Decoder
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.cued.features import (
    FoldCovariances,
    TrialFeatures,
    learn_trial_features,
    power_patterns,
    tables_at,
)
from bcimi.decoders.cued.stages import Evidence
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.unit_check import typical_range
from bcimi.learning.discriminants import (
    Discriminants,
    fit_discriminants,
    margin_and_noise,
    stratified_folds,
)
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.trials import TrialEstimator, numbered
from bcimi.signal.adaptive_ar import MAX_ORDER
from bcimi.signal.filter_design import as_bands, constant_q_bands

POINTS_PER_SECOND = 8  # at which discriminants are fitted
POOLING = 3.0  # in points
FEWEST_TRIALS = 3
OPENING = 32  # the samples at a trial's start whose range shows the unit
SETTLING = 0.5  # seconds after a gap in which the output is not valid


class CuedDecoder(ClassifierMixin, TrialEstimator, Decoder):
    """Classify (trials, channels, times), and say at every sample how the evidence stands.

    Parameters
    ----------
    sfreq : float
        In Hz.
    cue : float, default=0.0
        Seconds from a trial's first sample to its cue.
    order : int, default=6
        Of the adaptive autoregressive (AAR) model. 0 leaves those features out.
    update : float, default=0.02
        As in `AdaptiveAR`.
    bands : array-like, shape (n_bands, 2), default=None
        Pass bands in Hz to choose from. None stands for those of `FilterBank.constant_q`, as far as
        the rate allows.
    n_bands : int, default=3
        How many to keep. 0 leaves band power out. With bands, over four channels are reduced by
        CSP.
    evidence : "summed" or "instant", default="summed"
        Sum a discriminant for each moment, from the cue on; or apply the best moment's throughout.
    repair : bool, default=True
        Leave out channels that are bad in the calibration or go bad later, and predict the later
        ones from the others. It takes four channels or more.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        They count as equally likely, however many trials each has.
    best_time_ : float
        When `predict` decides, in seconds from the trial's start. Chosen by cross-validation.
    bands_ : ndarray, shape (n_bands, 2)
        The chosen bands, in Hz.
    patterns_ : ndarray, shape (n_classes, n_channels)
        Each class's log power from the cue to the decision, less the classes' mean, in the chosen
        band where they differ most. Without bands, at 8-30 Hz.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.

    Notes
    -----
    A stream gives a row for each sample, timed from the trial's start. Its `control` is as
    `decision_course`, and the decision at the best time is an event.

    References
    ----------
    A. Schloegl, C. Neuper and G. Pfurtscheller, "Estimating the mutual information of an EEG-based
    brain-computer interface", Biomed. Technik 47 (2002) 3-8.

    Examples
    --------
    >>> import bcimi
    >>> X, y = bcimi.simulate(duration=200, ch_names=["C3", "C4"]).trials(-1, 3)
    >>> bcimi.CuedDecoder(160, cue=1).fit(X, y).decision_course(X[:2]).shape
    (2, 640)
    """

    _SAVED = "classes_", "n_features_in_", "best_time_", "bands_", "patterns_"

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
        repair: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.cue = cue
        self.order = order
        self.update = update
        self.bands = bands
        self.n_bands = n_bands
        self.evidence = evidence
        self.repair = repair

    @classmethod
    def as_published(cls, sfreq: float, *, cue: float = 0.0, **changes: Any) -> Self:
        """Return a decoder with the paper's settings.

        Parameters
        ----------
        sfreq : float
            In Hz.
        cue : float, default=0.0
            Seconds from a trial's first sample to its cue.
        **changes
            Parameters to set otherwise.

        Returns
        -------
        CuedDecoder
            With AAR(10) features alone, and the best moment's discriminant.
        """
        paper: dict[str, Any] = {"order": 10, "update": 0.007, "n_bands": 0, "evidence": "instant"}
        paper["repair"] = False
        return cls(sfreq, cue=cue, **paper | changes)

    @all_or_nothing
    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, *, ch_names: Sequence[str] | None = None
    ) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Unfiltered EEG. Of Epochs, the good EEG channels are taken, in microvolts.
        y : array-like, shape (n_trials,), default=None
            Two or more classes, with at least 3 trials each. None takes the events of Epochs.
        ch_names : sequence of str, default=None
            Lets streams find the channels by name. None takes those of Epochs, or numbers them.

        Returns
        -------
        self
        """
        trials, codes = self._training_trials(X, y)
        cue, points = self._check(trials, codes)
        names = getattr(self, "ch_names_", numbered(trials.shape[1]))
        names = names if ch_names is None else list(map(str, ch_names))
        if len(names) != trials.shape[1]:
            raise ValueError(f"ch_names has {len(names)} names for {trials.shape[1]} channels")
        summed, repair = (
            self.evidence == "summed",
            self._fit_repair(list(trials), self.sfreq, names),
        )
        trials = repair.cleared(trials)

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
        warn_if_dependent(trials[:, self._used])

        evidence = Evidence.choose(model, held_out, codes, points, cue if summed else None)
        decision, sfreq = evidence.decision, float(self.sfreq)
        self.features_, self.bands_ = features, np.unique(features.bands, axis=0)
        self.patterns_ = power_patterns(trials[..., : decision + 1], codes, sfreq, cue, self.bands_)
        self.best_time_, classes = decision / sfreq, list(map(str, self.classes_))
        non_flat = np.ptp(trials, axis=2).all(axis=0)
        stages = [
            channel_checks(sfreq, non_flat, int(SETTLING * sfreq) + 1),
            *evidence.stages(features),
        ]
        typical, axes = (
            (typical_range(trials[..., :OPENING]), OPENING),
            classes * (len(classes) > 2),
        )
        self._install(
            Model(
                "cued",
                sfreq,
                names,
                1,
                1,
                repair.before(stages),
                *typical,
                classes,
                axes,
                cue=cue,
                decision=decision,
            )
        )
        return self

    def decision_course(self, X: ArrayLike) -> Floats:
        """Return the evidence at every sample, each from the samples up to it.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that start as those of the calibration did.

        Returns
        -------
        ndarray, shape (n_trials, n_times) or (n_trials, n_classes, n_times)
            The signed distance, which is positive for ``classes_[1]``. For more than two classes,
            each one's score.
        """
        return np.array([out.control.T for out in self._decodings(self._new_trials(X))])

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return `decision_course` at the best time.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.

        Returns
        -------
        ndarray, shape (n_trials,) or (n_trials, n_classes)
        """
        return np.array(
            [out.control[-1].copy() for out in self._decodings(self._until_decision(X))]
        )

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the probabilities at the best time, with a confidence set by cross-validation.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.

        Returns
        -------
        ndarray, shape (n_trials, n_classes)
        """
        outs = self._decodings(self._until_decision(X))
        return np.array([np.asarray(out.proba)[-1].copy() for out in outs])

    def predict(self, X: ArrayLike) -> Labels:
        """Return each trial's class at the best time.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.

        Returns
        -------
        ndarray, shape (n_trials,)
        """
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def aar_course(self, X: ArrayLike, start: int, step: int) -> Floats | None:
        """Return the AAR parameters through each trial, for the paper's Figure 2.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that start as those of the calibration did.
        start, step : int
            The first sample to return, and the samples from one to the next.

        Returns
        -------
        ndarray of shape (n_trials, n_samples, n_channels * order), or None
            None unless ``n_bands=0``, since the features then depend on the labels.
        """
        trials, stages = self._new_trials(X), self._current_model().stages
        if len(self.bands_):
            return None
        names = [stage.name for stage in stages]
        own = stages[names.index("centred") : names.index("parameters") + 1]
        return tables_at(own, trials, np.arange(start, trials.shape[2], step))

    def _install(self, model: Model) -> None:
        self.cue_sample_ = check_count(model.cue, "the cue", 0)
        self.best_sample_ = check_count(model.decision, "the decision", 0)
        super()._install(model)

    def _check(self, trials: Floats, codes: Integers) -> tuple[int, Integers]:
        """Return the cue's sample, and the samples at which to fit."""
        sfreq, times = check_number(self.sfreq, "sfreq"), trials.shape[2]
        check_choice(self.evidence, "evidence", ("summed", "instant"))
        order = check_count(self.order, "order", 0, MAX_ORDER)
        check_number(self.update, "update", high=0.5, closed=True)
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

    def _decodings(self, trials: Floats) -> Iterator[Decoding]:
        stream = self.stream()
        for trial in trials:
            stream.start_trial()
            yield stream.process(trial)

    def _until_decision(self, X: ArrayLike) -> Floats:
        trials = self._new_trials(X)
        if trials.shape[2] <= self.best_sample_:
            raise ValueError(
                f"the trials last {trials.shape[2] / self.sfreq_:g} s, but this decoder decides at "
                f"{self.best_time_:g} s; decision_course gives the evidence so far"
            )
        return trials[..., : self.best_sample_ + 1]
