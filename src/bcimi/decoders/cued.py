"""A classifier of cued trials, with its time course (Schloegl, Neuper and Pfurtscheller 2002)."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from bcimi._arrays import Floats, Integers, Labels, check_choice, check_count
from bcimi._mne import is_epochs
from bcimi._names import match_channels
from bcimi.decoders.layout import cleaning
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model
from bcimi.engine.unit_check import typical_range
from bcimi.learning.aar_features import tables_at
from bcimi.learning.fitting import all_or_nothing, with_fallback, with_parameters
from bcimi.learning.prior import Prior
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.trial_checks import check_trials, new_labels, session_codes
from bcimi.learning.trials import TrialEstimator, numbered
from bcimi.parts import Align, FillGaps, Part, RemoveHum
from bcimi.parts.aar_evidence import AarEvidence
from bcimi.parts.calibration import Calibration, of_runs
from bcimi.parts.decision import Decision
from bcimi.parts.decoder import Decoder
from bcimi.parts.label_source import LabelSource
from bcimi.parts.recentre import Recentre
from bcimi.parts.reject_artifacts import CheckTrials
from bcimi.parts.trial_tangents import TrialTangents
from bcimi.recording.recording import Recording
from bcimi.recording.selection import choose_channels
from bcimi.recording.windows import Windows
from bcimi.signal.channel_faults import varying

MOST_CHANNELS = 128  # for covariances
OPENING = 32  # the samples at a trial's start whose range shows the unit


@with_parameters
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
    channels : "all", "sensorimotor" or sequence of str, default="all"
        "sensorimotor" takes the FC, C and CP rows. It needs Epochs, or `ch_names` in `fit`.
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
        Leave out bad channels, and predict those that go bad later; see `parts.RepairChannels`.
    clean : bool, default=True
        Remove mains hum and fill short gaps; see `parts.RemoveHum` and `parts.FillGaps`.
    preprocess : sequence of Part, default=None
        Applied after the repair, such as ``[Reference("average"), RegressOut(["EOG1"])]``.
    prior : "auto", Prior, path-like or None, default="auto"
        What other people's EEG does, to start the weights from; see `fit_prior`. "auto" takes the
        shipped one, of the left and right hand, where the tasks' names and the electrodes fit. The
        person's own trials decide how far it counts. AAR features ignore it.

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
    uses_prior_ : bool
        For the default features: whether the prior fitted the tasks, electrodes and bands.
    parts_ : list of Part
        The fitted parts, in order.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    channel_indices_ : ndarray of int
        If `channels` left some out: those that it kept. New trials may have all, or only those.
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

    _thread_safe = True  # clones may be fitted in parallel. Subclasses do not inherit this
    _KIND, _ATTRIBUTES = "cued", "bands_ patterns_ features_ uses_prior_"

    sfreq: float = field(kw_only=False)
    cue: float = 0.0
    channels: str | Sequence[str] = "all"
    order: int | None = None
    update: float | None = None
    bands: ArrayLike | None = None
    n_bands: int | None = None
    evidence: str = "summed"
    repair: bool = True
    clean: bool = True
    preprocess: Sequence[Part] | None = None
    prior: Prior | str | os.PathLike[str] | None = "auto"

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
        paper |= {"repair": False, "clean": False, "prior": None}
        return cls(sfreq, cue=cue, **paper | changes)

    def _parts_for(self, covariances: bool) -> list[Part]:
        """`covariances` says whether the number of channels allows those."""
        summed = check_choice(self.evidence, "evidence", ("summed", "instant")) == "summed"
        given = {k: vars(self)[k] for k in ("order", "update", "n_bands")}
        given = {name: value for name, value in given.items() if value is not None}
        # Trials are few, so the alignment goes only part of the way.
        align = Align(coupling=0.25, prior=4.0, horizon=50.0)
        parts = [*cleaning(self), CheckTrials()]
        labels = LabelSource(trust=0.5, start_rate=0.05, end_rate=0.06)
        if summed and covariances and not given:
            recentre = Recentre(prior=4.0, horizon=50.0, updated_prior=10.0, rest_bias=0.0)
            tangents = TrialTangents(bands=self.bands, population=self.prior)
            parts += [align.set_params(min_channels=5), tangents]
            return [*parts, recentre, Decision(), labels]
        evidence = AarEvidence(bands=self.bands, summed=summed, **given)
        return [*parts, align, evidence, labels]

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
        cue, days = check_trials(self, trials, codes), session_codes(sessions, len(codes))
        names = getattr(self, "ch_names_", numbered(trials.shape[1]))
        names = names if ch_names is None else list(map(str, ch_names))
        if len(names) != trials.shape[1]:
            raise ValueError(f"ch_names has {len(names)} names for {trials.shape[1]} channels")
        if len(rows := self._chosen(names)) < len(names):
            self.channel_indices_, trials, names = rows, trials[:, rows], [names[k] for k in rows]
        data = self._prepared(trials, codes, float(self.sfreq), names, cue).changed(sessions=days)
        parts = self._parts_for(data.non_flat.sum() > 1 and len(names) <= MOST_CHANNELS)
        last = self._fit_parts(parts, data, OPENING)[-1]
        if last.rank:  # which a part that re-references has lowered on purpose
            warn_if_dependent(x[last.used] for x in last.signals)
        return self

    @with_fallback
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
        X, codes = new_labels(self, X, y, ch_names)
        trials, days = self._until_decision(X), session_codes(sessions, len(codes))
        for own in (days == day for day in range(days.max() + 1)):
            layout = self.sfreq_, self.ch_names_, self.cue_sample_
            self._update(trials[own], self._prepared(trials[own], codes[own], *layout))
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
            Adapt to the trials before each, as in `decision_course`.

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
            Adapt to the trials before each, as in `decision_course`.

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
            Adapt to the trials before each, as in `decision_course`.

        Returns
        -------
        ndarray, shape (n_trials,)
            Labels from `classes_`.
        """
        scores = self.decision_function(X, adapt=adapt)
        return self.classes_[(scores > 0) * 1 if scores.ndim == 1 else scores.argmax(axis=1)]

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
        trials = self._new_trials(X)
        if len(self.bands_):
            return None
        (part,) = (own for own in self._parts if isinstance(own, AarEvidence))
        return tables_at(part.parameter_stages(), trials, np.arange(start, trials.shape[2], step))

    def _chosen(self, names: list[str]) -> Integers:
        if isinstance(self.channels, str) and self.channels == "all":
            return np.arange(len(names))
        if names == numbered(len(names)):
            raise ValueError("channels are chosen by name, so give fit the ch_names, or Epochs")
        named = Recording(np.zeros((len(names), 1)), 1, names, name="the trials")
        wanted = choose_channels([named], self.channels) + self._required_channels()
        return np.unique(match_channels(list(dict.fromkeys(wanted)), names, "the trials"))

    def _new_trials(self, X: Any, raw: bool = False) -> Floats:
        if not hasattr(self, "channel_indices_"):
            return super()._new_trials(X, raw)
        if not is_epochs(X) and np.shape(X)[1:2] == (self.n_features_in_,):
            X = np.asarray(X)[:, self.channel_indices_]
        (narrow := copy.copy(self)).n_features_in_ = len(self.channel_indices_)
        return TrialEstimator._new_trials(narrow, X, raw)

    def _prepared(
        self, trials: Floats, codes: Integers, sfreq: float, names: list[str], cue: int
    ) -> Calibration:
        """Every trial is usable, and the output has a row a sample."""
        classes, rows = list(map(str, self.classes_)), np.arange(len(trials))
        first = trials, sfreq, names, Windows(1, 1), classes, rows, rows, codes
        axes, typical = tuple(classes) * (len(classes) > 2), typical_range(trials[..., :OPENING])
        soft_labels = np.eye(len(classes))[codes].copy
        data = Calibration(*first, soft_labels, axes=axes, cue=cue, typical_range=typical)
        signal: Any = {"electrodes": trials, "non_flat": varying(trials).any(axis=0)}
        return data.changed(decision=trials.shape[2] - 1, rank=len(names), **signal)

    def _without_gaps(self, run: Recording) -> Recording:
        """Return a run as its stream would mend it, since a trial may hold no missing sample."""
        if not self.clean or np.isfinite(run.data.sum()):
            return run
        data = of_runs([run._with(bad=())], Windows(run.data.shape[1], 1), [], False)
        for part in RemoveHum(), FillGaps():
            data = part._fit_transform(data)
        return run._with(data=data.signals[0])

    def _take(self, parts: list[Part], model: Model) -> None:
        self.cue_sample_ = check_count(model.cue, "the cue", 0)
        self.best_sample_ = check_count(model.decision, "the decision", 0)
        self.best_time_ = self.best_sample_ / model.sfreq
        super()._take(parts, model)

    def _decodings(self, trials: Floats, adapt: bool) -> Iterator[Decoding]:
        """A stream remembers lost channels from trial to trial, unless it is reset."""
        stream = self._stream(None, False, adapt)
        for trial in trials:
            stream.start_trial() if adapt else stream._restart()
            yield stream.process(trial)

    def _until_decision(self, X: ArrayLike) -> Floats:
        trials = self._new_trials(X)
        if trials.shape[2] <= self.best_sample_:
            raise ValueError(
                f"the trials last {trials.shape[2] / self.sfreq_:g} s, but this decoder decides at "
                f"{self.best_time_:g} s; decision_course gives the evidence so far"
            )
        return trials[..., : self.best_sample_ + 1]
