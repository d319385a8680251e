"""Cursor control in one or two dimensions (Fruitet, McFarland and Wolpaw 2010)."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from bcimi._arrays import Floats, check_choice, check_count, check_number
from bcimi._names import channel_key, listed, match_channels
from bcimi.decoders.artifacts import (
    channel_checks,
    non_flat_channels,
    peak_to_peak,
    transient_limit,
)
from bcimi.decoders.base import ContinuousDecoder
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.cursor.features import calibration_windows, log_spectra, windows_of
from bcimi.decoders.cursor.search import DELAYS, Search, delay_scores
from bcimi.decoders.cursor.update import adaptation_of, parts_of, updated
from bcimi.decoders.windows import Windows
from bcimi.engine.decoding import Decoding
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import ANY_FAULT, Stage, gate
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.regressions import GRIDS, correlations, fit_regressions
from bcimi.learning.spatial import warn_if_dependent
from bcimi.recording.cursor_simulator import ELECTRODES
from bcimi.recording.cursor_task import Examples, find_trials, streamed_goals
from bcimi.recording.events import EventChoice
from bcimi.recording.laplacian import laplacian
from bcimi.recording.recording import Recording, as_recordings, check_rate
from bcimi.signal.alignment import METHODS, alignment_taps
from bcimi.signal.burg import CENTERS

FEWEST_TRIALS = 8


class CursorDecoder(ContinuousDecoder):
    """Turn EEG into a velocity, (windows, axes), of about -1 to 1 on each axis.

    It learns from a recording's `cursor` and `target` tracks, or from events named left, right, top
    and bottom. Each recording counts as a session, and settings are chosen by leaving sessions out.

    Parameters
    ----------
    method : str, default="weighted-svr"
        The regression from log spectra to the velocity: "regression", "selected-regression",
        "lasso", "linear-svr", "rbf-svr" or "weighted-svr".
    training : "windows", "trials" or "auto", default="auto"
        Learn from single windows, or from each trial's mean. "auto" takes windows if there is a
        cursor track.
    delay : "auto", float or "none", default="auto"
        A window's goal is ``tanh((target - cursor) / scale)``, with the cursor as it was this many
        seconds before the window's middle. "none" takes the cursor at the trial's start.
    scale : "auto" or float, default="auto"
        In the tracks' unit. "auto" is half the typical distance to a target.
    electrodes : sequence of str, default=the paper's ten
        Where the spectra are taken.
    laplacian : bool, default=True
        Take each electrode's large Laplacian.
    positions : mapping, default=None
        As in `bcimi.laplacian`.
    alignment : str, default="spline"
        A method of `align_channels`. It applies if the recording has `offsets`, and then delays the
        output by 5 samples.
    window : float, default=0.4
        Each output comes from the last `window` seconds.
    step : float, default=0.05
        Seconds from one output to the next.
    order : int, default=16
        Of Burg's autoregressive model.
    centers : sequence of float, default=8 to 24
        Of the spectrum's bins, in Hz.
    width : float, default=3.0
        Of each bin, in Hz.
    n_features : "auto" or int, default="auto"
        How many of the best features the weighted SVR takes. "auto" cross-validates 10, 20, 40 and
        80, once its other settings are chosen at 40.
    max_samples : int, default=3200
        An SVR sees at most this many examples, and a quarter as many while its settings are chosen.
    reject : "auto", float or False, default="auto"
        A window is invalid, and its velocity 0, if a channel's peak-to-peak range exceeds this many
        microvolts. "auto" is 8 times the calibration's median, which blinks stay under.
    repair : bool, default=True
        Leave out channels that are bad in the calibration or go bad later, and predict the later
        ones from the others. It takes four channels or more.

    Attributes
    ----------
    axes_ : "x", "y" or "xy"
        The axes along which the targets varied.
    electrodes_ : list of str
        Those that were not flat.
    delay_ : float or None
        The chosen delay, in seconds.
    scale_ : float
        The chosen scale.
    settings_ : dict
        The method's chosen settings.
    delay_scores_ : dict
        The inner cross-validation's r^2 for each delay that was tried.
    training_ : "windows" or "trials"
        What it learned from.
    ranking_ : ndarray, shape (n_electrodes * n_bins,)
        The features, best first, as `OrthogonalRanking` has them.
    patterns_ : ndarray, shape (n_axes, n_electrodes, n_bins)
        The correlation of each log power with the goal.
    reject_ : float
        The artifact limit in microvolts.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    bad_channels_ : list of str
        Those that were bad in the calibration. A stream takes them, and ignores them.
    sfreq_ : float
        Their sampling rate, in Hz.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010)
    016003.

    Examples
    --------
    >>> import bcimi
    >>> session = bcimi.simulate_cursor(n_trials=16)
    >>> bcimi.CursorDecoder(method="lasso").fit(session).decode(session).control.shape[1]
    2
    """

    fold_coupling = 0.35  # how much crossing folds inflate the variance of its score
    _thread_safe = True  # clones may be fitted side by side. Subclasses do not inherit this
    _SAVED = (
        "axes_",
        "electrodes_",
        "delay_",
        "scale_",
        "settings_",
        "delay_scores_",
        "training_",
        "ranking_",
        "patterns_",
        "reject_",
        "trials_seen_",
    )

    def __init__(
        self,
        *,
        method: str = "weighted-svr",
        training: str = "auto",
        delay: str | float = "auto",
        scale: str | float = "auto",
        electrodes: Sequence[str] = ELECTRODES,
        laplacian: bool = True,
        positions: Mapping[str, ArrayLike] | None = None,
        alignment: str = "spline",
        window: float = 0.4,
        step: float = 0.05,
        order: int = 16,
        centers: Sequence[float] = CENTERS,
        width: float = 3.0,
        n_features: int | str = "auto",
        max_samples: int = 3200,
        reject: str | float | bool | None = "auto",
        repair: bool = True,
    ) -> None:
        self.method = method
        self.training = training
        self.delay = delay
        self.scale = scale
        self.electrodes = electrodes
        self.laplacian = laplacian
        self.positions = positions
        self.alignment = alignment
        self.window = window
        self.step = step
        self.order = order
        self.centers = centers
        self.width = width
        self.n_features = n_features
        self.max_samples = max_samples
        self.reject = reject
        self.repair = repair

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's method.

        Parameters
        ----------
        **changes
            Parameters to set otherwise.

        Returns
        -------
        CursorDecoder
            The default, but without repair and with a fixed 40 features. The paper cross-validates
            their number, as ``n_features="auto"`` does.
        """
        return cls(**{"n_features": 40, "repair": False, **changes})

    def fit(self, recordings: Any, y: None = None, *, events: EventChoice | None = None) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's sessions, with at least 8 trials in all.
        y : None, default=None
            Ignored, as the labels are the recordings' events.
        events : mapping or sequence of str, default=None
            The events that mark tasks, and their new names, as in `read`. None keeps all.

        Returns
        -------
        self
            The fitted decoder.
        """
        self._fit(as_recordings(recordings, events))
        return self

    @all_or_nothing
    def _fit(self, runs: list[Recording]) -> Search:
        runs = self._prepare(runs)
        sessions = [calibration_windows(run, self._front, self.windows_) for run in runs]
        examples = self._examples(runs, sessions)
        warn_if_dependent(run.data[self._used] for run in runs)
        self._choose_goal(examples)
        self.trials_seen_ = len(np.unique(examples.trial_of))
        each = [self._goals(one, self.delay_) for one in sessions]
        self._adaptation = adaptation_of(runs, self.windows_, sessions, each)
        search = Search(examples, self._goals(examples, self.delay_))
        self.ranking_ = search.whole.best(len(search.whole.gram))
        self.patterns_ = search.whole.cross.T.reshape(len(self.axes_), len(self.electrodes_), -1)
        self._regress(search)
        return search

    def fit_with_baselines(self, recordings: Any) -> dict[str, Any]:
        """Fit, and return this decoder beside the paper's other methods.

        `evaluate` calls this in place of `fit`, and scores each as one of its `methods`.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            As in `fit`.

        Returns
        -------
        dict of str to decoder
            Each is fitted. Multiple regression comes first, as the one that gains are measured
            from. Regression on C3 and C4 alone is there if they are among several electrodes.
        """
        runs, methods = as_recordings(recordings), dict.fromkeys(GRIDS, self)
        search = self._fit(runs)
        for method in GRIDS.keys() - {self.method}:
            methods[method] = copy.copy(self).set_params(method=method)._regress(search)
        pair = [name for name in self.electrodes_ if channel_key(name) in ("c3", "c4")]
        if len(self.electrodes_) > len(pair) == 2:
            online = clone(self).set_params(method="regression", electrodes=pair)
            methods["regression, C3 and C4"] = online.fit(runs)
        return methods

    def decode_trial_means(self, recording: Any) -> Floats:
        """Apply the regression to each trial's mean features, as the paper's whole-trial analysis.

        No stream emits this, since it needs the whole trial. It scores far higher than `decode`.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            With tracks, or with events named for directions.

        Returns
        -------
        ndarray, shape (n_trials, n_axes)
            NaN for a trial without a valid window.
        """
        (run,), (front, regression) = as_recordings(recording), parts_of(self._current_model())
        check_rate(run, self.sfreq_, "the calibration")
        means = windows_of(run.pick(self.ch_names_), front, self.windows_).means()
        velocities = np.full((len(means.trials), len(self.axes_)), np.nan)
        velocities[means.trial_of] = apply([regression], means.features)
        return velocities

    def _learn(self, run: Recording, out: Decoding) -> None:
        examples = windows_of(run, parts_of(self._model)[0], self.windows_)
        if not len(examples.features) or len(examples.trials[0].target) <= ("y" in self.axes_):
            raise TooLittleData(f"{run.name}: has no valid trial along {self.axes_}")
        overlap = self.windows_.length / self.windows_.step
        if self.training_ == "trials":
            examples, overlap = examples.means(), 1.0
        goals = self._goals(examples, self.delay_)
        self._install(updated(self._model, examples, goals, self.trials_seen_, overlap))
        self.trials_seen_ += len(np.unique(examples.trial_of))

    def _score(self, runs: list[Recording], outputs: list[Decoding]) -> float:
        examples = Examples.joined(
            [
                Examples.of(
                    run,
                    np.where(out.valid[:, np.newaxis], out.control, np.nan),
                    self.windows_.ends(0, run.data.shape[1]),
                    self.windows_.length,
                )
                for run, out in zip(runs, outputs, strict=True)
            ]
        )
        r = correlations(examples.features, streamed_goals(self, examples, self.axes_))
        if np.isnan(r).all():
            raise ValueError("the targets do not differ along an axis of this decoder")
        return float(np.nanmean(np.maximum(r, 0) ** 2))

    def _prepare(self, runs: list[Recording]) -> list[Recording]:
        """Set up the features, which use no labels. Return the runs on their channels."""
        check_choice(self.method, "method", GRIDS)
        check_choice(self.alignment, "alignment", METHODS)
        if self.n_features != "auto":
            check_count(self.n_features, "n_features, unless it is 'auto',")
        check_count(self.max_samples, "max_samples", 40)
        find_trials(runs[0])  # so that their absence is the first complaint
        first, sfreq = runs[0], runs[0].sfreq
        if not isinstance(self.electrodes, list | tuple) or not self.electrodes:
            raise ValueError(f"electrodes must be names, but is {self.electrodes!r}")
        rows = match_channels(self.electrodes, first.ch_names, first.name)
        spatial = np.eye(len(first.data))[rows]
        if self.laplacian:
            spatial = laplacian(first.ch_names, self.electrodes, positions=self.positions)
        used = np.flatnonzero(spatial.any(axis=0))
        aligning = []
        if first.offsets is not None and self.alignment != "none":
            aligning = [Stage("fir", taps=alignment_taps(first.offsets[used], self.alignment))]
        self.ch_names_, self.sfreq_ = [first.ch_names[k] for k in used], sfreq
        self.windows_ = Windows.from_seconds(self.window, self.step, sfreq)
        runs = self._screened([run.pick(self.ch_names_) for run in runs])
        non_flat, spatial = non_flat_channels(runs), spatial[:, used]
        if not (heard := spatial[:, non_flat].any(axis=1)).any():
            raise ValueError(f"{listed(self.electrodes)}: the signal is constant; check the export")
        self.electrodes_ = [self.electrodes[k] for k in np.flatnonzero(heard)]
        spectra = log_spectra(sfreq, self.windows_, self.order, self.centers, self.width)
        features = [*aligning, Stage("mix", weights=spatial[heard]), *spectra]
        ranges = np.concatenate([peak_to_peak(run, self.windows_, non_flat) for run in runs])
        self._typical_range = float(np.median(ranges[ranges > 0])) if (ranges > 0).any() else 0.0
        self.reject_ = transient_limit(self._typical_range, self.reject)
        self._front = [
            channel_checks(sfreq, non_flat, self.windows_.length, self.reject_),
            features[0].changed(inputs=["input"]),
            *features[1:],
            gate("features", ANY_FAULT),
        ]
        check_choice(self.training, "training", ("auto", "windows", "trials"))
        automatic = "trials" if first.cursor is None else "windows"
        self.training_ = automatic if self.training == "auto" else self.training
        return runs

    def _examples(self, runs: list[Recording], sessions: list[Examples]) -> Examples:
        kept = [one.trials[k] for one in sessions for k in np.unique(one.trial_of)]
        if (
            len(kept) < FEWEST_TRIALS
            or len({len(t.target) for s in sessions for t in s.trials}) > 1
        ):
            raise TooLittleData(
                f"{listed([run.name for run in runs], 3)}: {len(kept)} trial(s) hold a window of "
                f"{self.window:g} s without gaps, flat channels or a range over reject; "
                f"{FEWEST_TRIALS} are needed, all with the same axes"
            )
        return Examples.joined(
            [one.means() if self.training_ == "trials" else one for one in sessions]
        )

    def _choose_goal(self, examples: Examples) -> None:
        """Choose the axes, the scale and the delay. The delay is scored by ridge regression."""
        starts, targets = examples.offsets(None), np.array([t.target for t in examples.trials])
        varied = np.ptp(targets[examples.trial_of], axis=0) > 0
        if not varied.any() or len(np.unique(examples.trial_of)) < FEWEST_TRIALS:
            raise TooLittleData(
                f"a cursor decoder needs {FEWEST_TRIALS} trials, and targets that differ"
            )
        self.axes_ = "".join(axis for axis, kept in zip("xy", varied, strict=False) if kept)
        typical = float(np.median(np.linalg.norm(starts[:, varied], axis=1))) / 2 or 1.0
        self.scale_ = typical if self.scale == "auto" else check_number(self.scale, "scale")
        self.delay_: float | None = None
        self.delay_scores_: dict[float | None, float] = {}
        if self.delay not in ("auto", "none"):
            self.delay_ = check_number(
                self.delay, "delay, unless it is 'auto' or 'none',", closed=True
            )
        elif self.delay == "auto" and self.training_ == "windows":
            self.delay_scores_ = delay_scores(examples, [self._goals(examples, d) for d in DELAYS])
            self.delay_ = max(DELAYS, key=self.delay_scores_.__getitem__)

    def _goals(self, examples: Examples, delay: float | None) -> Floats:
        if self.training_ == "trials":
            return examples.goals(self.axes_, None) / (2 * self.scale_)
        return examples.goals(self.axes_, self.scale_, delay)

    def _regress(self, search: Search) -> Self:
        """Choose the method's settings, fit it, and hand over the stages."""
        most = self.max_samples
        self.settings_ = search.best_settings(self.method, self.n_features, most // 4)
        (regression,) = fit_regressions(self.method, search.whole, [self.settings_], most)
        stages = [*self._front, regression.stage().changed(name="control")]
        axes = list(self.axes_)
        self._install_stages("cursor", stages, self._typical_range, self._adaptation, axes=axes)
        return self
