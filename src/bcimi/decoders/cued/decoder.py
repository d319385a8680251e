"""A classifier of cued trials, with its time course (Schloegl, Neuper and Pfurtscheller 2002)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from bcimi._arrays import Floats, Integers, Labels, check_count
from bcimi.decoders.adaptation import Adaptation
from bcimi.decoders.artifacts import channel_checks
from bcimi.decoders.base import Decoder
from bcimi.decoders.cued import checks, tangent
from bcimi.decoders.cued.aar import AarRecipe
from bcimi.decoders.cued.covariances import TrialSpace
from bcimi.decoders.cued.features import CENTRE, power_patterns, tables_at
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.stages import Stage
from bcimi.engine.unit_check import typical_range
from bcimi.learning.fitting import all_or_nothing, or_as_before
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.trials import TrialEstimator, numbered
from bcimi.signal.filter_design import band_sections

OPENING = 32  # the samples at a trial's start whose range shows the unit
SETTLING = 0.5  # seconds after a gap in which the output is not valid


class CuedDecoder(ClassifierMixin, TrialEstimator, Decoder):
    """Classify (trials, channels, times), and say at every sample how the evidence stands.

    By default the features are tangent vectors of band covariances, in windows of 0.5 s, and one
    ridge regression weighs them over the trial. Setting `order`, `update`, `n_bands` or
    ``evidence="instant"`` takes adaptive autoregressive (AAR) parameters and band power instead, as
    does a single channel, or more than 128.

    Parameters
    ----------
    sfreq : float
        In Hz.
    cue : float, default=0.0
        Seconds from a trial's first sample to its cue.
    order : int, default=None
        Of the AAR model. 0 leaves those features out. With AAR features, None stands for 6.
    update : float, default=None
        As in `AdaptiveAR`. With AAR features, None stands for 0.02.
    bands : array-like, shape (n_bands, 2), default=None
        Pass bands in Hz. None stands for 8-11, 10-14, 14-20, 20-30 and 8-30, or beside AAR features
        those of `FilterBank.constant_q`, as far as the rate allows.
    n_bands : int, default=None
        How many of them to keep for their power, of CSP components if there are over four channels.
        0 leaves band power out. With AAR features, None stands for 3.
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
        When `predict` decides, in seconds from the trial's start. It is the end of the stretch in
        which the classes differ; for AAR features, cross-validation chooses it.
    bands_ : ndarray, shape (n_bands, 2)
        The bands in use, in Hz.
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

    _thread_safe = True  # clones may be fitted side by side. Subclasses do not inherit this
    _SAVED = (
        *("classes_", "n_features_in_", "best_time_", "bands_", "patterns_"),
        *("memory_", "window_means_"),
    )
    memory_: RidgeMemory
    window_means_: Any

    def __init__(
        self,
        sfreq: float,
        *,
        cue: float = 0.0,
        order: int | None = None,
        update: float | None = None,
        bands: ArrayLike | None = None,
        n_bands: int | None = None,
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
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        sessions: ArrayLike | None = None,
    ) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Unfiltered EEG. Of Epochs, the good EEG channels are taken, in microvolts.
        y : array-like, shape (n_trials,), default=None
            Two or more classes, with at least 3 trials each. None takes the events of Epochs.
        ch_names : sequence of str, default=None
            Lets streams find the channels by name, and gives the sensorimotor ones a tangent space
            of their own. None takes those of Epochs, or numbers them.
        sessions : array-like, shape (n_trials,), default=None
            Each trial's day or run. Each session is centred, so that the weights learn what they
            share. None takes all as one. AAR features ignore it.

        Returns
        -------
        self
            The fitted decoder.
        """
        trials, codes = self._training_trials(X, y)
        cue, days = (
            checks.cue_sample(self, trials, codes),
            checks.session_codes(sessions, len(codes)),
        )
        names = getattr(self, "ch_names_", numbered(trials.shape[1]))
        names = names if ch_names is None else list(map(str, ch_names))
        if len(names) != trials.shape[1]:
            raise ValueError(f"ch_names has {len(names)} names for {trials.shape[1]} channels")
        repair, sfreq = self._fit_repair(list(trials), self.sfreq, names), float(self.sfreq)
        trials = repair.cleared(trials)
        varied = checks.varying(trials)
        if recipe := checks.aar_recipe(self, cue, varied.any(axis=0).sum()):
            stages, adaptation, decision = self._fit_aar(trials, codes, recipe)
        else:
            stages, adaptation, decision = self._fit_tangent(trials, codes, days, cue, names)
        warn_if_dependent(trials[:, self._used])

        self.best_time_, classes = decision / sfreq, list(map(str, self.classes_))
        stages = [
            channel_checks(sfreq, np.asarray(varied.all(axis=0)), int(SETTLING * sfreq) + 1),
            *stages,
        ]
        stages = repair.before(adaptation.around(stages))
        typical, axes = typical_range(trials[..., :OPENING]), classes * (len(classes) > 2)
        times = {"cue": cue, "decision": decision}
        self._install(
            Model("cued", sfreq, names, 1, 1, stages, typical, OPENING, classes, axes, **times)
        )
        return self

    @or_as_before
    def partial_fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        *,
        ch_names: Sequence[str] | None = None,
        sessions: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> Self:
        """Learn on from new labelled trials, without the old ones. Before any fit, this is `fit`.

        The decoder is aligned to the new trials, and its weights are refitted as if to old and new
        together, where the old count as at most 200. One with AAR features is only aligned.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            One or more, in recorded order. They start as the calibration's did, and last beyond
            `best_time_`.
        y : array-like, shape (n_trials,), default=None
            Any of `classes_`. None takes the events of Epochs.
        ch_names : sequence of str, default=None
            The channels of an array, among which the decoder's are found by name.
        sessions : array-like, shape (n_trials,), default=None
            As in `fit`.
        classes : array-like, default=None
            Ignored. It is there for scikit-learn's convention.

        Returns
        -------
        self
            The updated decoder.

        Examples
        --------
        >>> import bcimi
        >>> first, second = (bcimi.simulate(random_state=seed).trials(0, 3) for seed in (1, 2))
        >>> decoder = bcimi.CuedDecoder(160).fit(*first).partial_fit(*second)
        """
        if not hasattr(self, "classes_"):
            return self.fit(X, y, ch_names=ch_names, sessions=sessions)
        X, codes = checks.labelled(self, X, y, ch_names)
        trials, days = self._until_decision(X), checks.session_codes(sessions, len(codes))
        for own in (days == day for day in range(days.max() + 1)):
            self._realign(trials[own])
            if hasattr(self, "memory_"):
                aligned = np.array(list(self._aligned(trials[own])))
                model, self.memory_, means = tangent.updated(
                    self._model, self.memory_, self.window_means_, aligned, codes[own]
                )
                self.window_means_ = means.astype(np.float32)
                self._install(model)
        return self

    def decision_course(self, X: ArrayLike, *, adapt: bool = False) -> Floats:
        """Return the evidence at every sample, each from the samples up to it.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that start as those of the calibration did.
        adapt : bool, default=False
            Take the trials as one session in recorded order, and adapt to those before each without
            their labels, as in `stream`. Otherwise each trial is decoded by itself.

        Returns
        -------
        ndarray, shape (n_trials, n_times) or (n_trials, n_classes, n_times)
            The signed distance, which is positive for ``classes_[1]``. For more than two classes,
            each one's score.
        """
        return np.array([out.control.T for out in self._decodings(self._new_trials(X), adapt)])

    def decision_function(self, X: ArrayLike, *, adapt: bool = False) -> Floats:
        """Return `decision_course` at the best time.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.
        adapt : bool, default=False
            Take the trials as one session in recorded order, and adapt to those before each without
            their labels, as in `stream`. Otherwise each trial is decoded by itself.

        Returns
        -------
        ndarray, shape (n_trials,) or (n_trials, n_classes)
            For two classes, positive values favour the second of `classes_`.
        """
        outs = self._decodings(self._until_decision(X), adapt)
        return np.array([out.control[-1].copy() for out in outs])

    def predict_proba(self, X: ArrayLike, *, adapt: bool = False) -> Floats:
        """Return the probabilities at the best time, with a confidence set by cross-validation.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.
        adapt : bool, default=False
            Take the trials as one session in recorded order, and adapt to those before each without
            their labels, as in `stream`. Otherwise each trial is decoded by itself.

        Returns
        -------
        ndarray, shape (n_trials, n_classes)
            The columns follow `classes_`, and each row sums to 1.
        """
        outs = self._decodings(self._until_decision(X), adapt)
        return np.array([np.asarray(out.proba)[-1].copy() for out in outs])

    def predict(self, X: ArrayLike, *, adapt: bool = False) -> Labels:
        """Return each trial's class at the best time.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials that last beyond `best_time_`.
        adapt : bool, default=False
            Take the trials as one session in recorded order, and adapt to those before each without
            their labels, as in `stream`. Otherwise each trial is decoded by itself.

        Returns
        -------
        ndarray, shape (n_trials,)
            Labels from `classes_`.
        """
        scores = self.decision_function(X, adapt=adapt)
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
        own = [CENTRE, *stages[names.index("centred") + 1 : names.index("parameters") + 1]]
        return tables_at(own, trials, np.arange(start, trials.shape[2], step))

    def _install(self, model: Model) -> None:
        self.cue_sample_ = check_count(model.cue, "the cue", 0)
        self.best_sample_ = check_count(model.decision, "the decision", 0)
        super()._install(model)

    def _fit_tangent(
        self, trials: Floats, codes: Integers, sessions: Integers, cue: int, names: list[str]
    ) -> tuple[list[Stage], Adaptation, int]:
        assert self._repair is not None
        sfreq, self.bands_ = float(self.sfreq), checks.tangent_bands(self)
        sos = band_sections(self.bands_, sfreq)
        non_flat = np.asarray(checks.varying(trials).any(axis=0))
        space = TrialSpace.fit(trials, sfreq, cue, sos, names, non_flat, self._repair)
        fitted = tangent.TangentFit.of(space, trials, codes, sessions)
        self.patterns_, decision = fitted.patterns, fitted.space.end - 1
        self.memory_, self.window_means_ = fitted.regression.memory, fitted.means.astype(np.float32)
        align = len(space.views[0]) > tangent.FEW_CHANNELS
        adaptation = Adaptation.of_trials(trials, sfreq, cue, decision, codes, align)
        return fitted.stages(codes, adaptation), adaptation, decision

    def _fit_aar(
        self, trials: Floats, codes: Integers, recipe: AarRecipe
    ) -> tuple[list[Stage], Adaptation, int]:
        self.features_, evidence = recipe.fit(trials, codes)
        self.bands_, decision = np.unique(self.features_.bands, axis=0), evidence.decision
        sfreq, cue = recipe.sfreq, recipe.cue
        self.patterns_ = power_patterns(trials[..., : decision + 1], codes, sfreq, cue, self.bands_)
        adaptation = Adaptation.of_trials(trials, sfreq, cue, decision, codes, True)
        return evidence.stages(self.features_), adaptation, decision

    def _decodings(self, trials: Floats, adapt: bool) -> Iterator[Decoding]:
        stream = self.stream(adapt=adapt)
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
