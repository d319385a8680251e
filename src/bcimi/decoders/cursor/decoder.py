"""Cursor control in one or two dimensions (Fruitet, McFarland and Wolpaw 2010)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, check_choice, check_count, check_number
from bcimi._names import listed, match_channels
from bcimi.decoders.artifacts import (
    channel_checks,
    non_flat_channels,
    peak_to_peak,
    transient_limit,
)
from bcimi.decoders.base import ContinuousDecoder
from bcimi.decoders.calibration import TooLittleData
from bcimi.decoders.cursor.task import Examples, Trial, find_trials
from bcimi.decoders.windows import Windows
from bcimi.engine.stages import ANY_FAULT, Stage, gate
from bcimi.learning.fitting import all_or_nothing
from bcimi.learning.regressions import GRIDS, Regression, correlations, fit_regressions
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.tables import standardised
from bcimi.recording.cursor_simulator import ELECTRODES
from bcimi.recording.laplacian import laplacian
from bcimi.recording.recording import Recording, as_recordings
from bcimi.signal.alignment import LOOK_AHEAD, METHODS, alignment_taps
from bcimi.signal.burg import CENTERS, SpectrumPlan, as_series

POINTS_PER_BIN = 15
DELAYS = (None, *(k / 5 for k in range(11)))
FEWEST_TRIALS, MOST_INNER_FOLDS = 8, 6


class CursorDecoder(ContinuousDecoder):
    """Turn EEG into a velocity, (windows, axes), of about -1 to 1 on each axis.

    It learns from a recording's `cursor` and `target` tracks, or from events named left, right, top
    and bottom. Each recording counts as a session, and settings are chosen by leaving sessions out.

    Parameters
    ----------
    method : "regression", "lasso", "linear-svr", "rbf-svr" or "weighted-svr"
        The regression from log spectra to the velocity. The default is the last.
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
    max_samples : int, default=3200
        An SVR sees at most this many examples, and a quarter as many while its settings are chosen.
    reject : "auto", float or False, default="auto"
        A window is invalid, and its velocity 0, if a channel's peak-to-peak range exceeds this many
        microvolts. "auto" is 8 times the calibration's median, which blinks stay under.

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
    reject_ : float
        The artifact limit in microvolts.
    ch_names_ : list of str
        The channels that a stream takes, in order.
    sfreq_ : float
        Their sampling rate, in Hz.

    References
    ----------
    J. Fruitet, D. J. McFarland and J. R. Wolpaw, "A comparison of regression techniques for a
    two-dimensional sensorimotor rhythm-based brain-computer interface", J. Neural Eng. 7 (2010).

    Examples
    --------
    >>> import bcimi
    >>> session = bcimi.simulate_cursor(n_trials=16)
    >>> bcimi.CursorDecoder(method="lasso").fit(session).decode(session).control.shape[1]
    2
    """

    _SAVED = "axes_", "electrodes_", "delay_", "scale_", "settings_", "delay_scores_", "reject_"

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
        max_samples: int = 3200,
        reject: str | float | bool | None = "auto",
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
        self.max_samples = max_samples
        self.reject = reject

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's settings, which are also the default.

        Parameters
        ----------
        **changes
            Parameters to set otherwise.

        Returns
        -------
        CursorDecoder
        """
        return cls(**changes)

    @all_or_nothing
    def fit(self, recordings: Any) -> Self:
        """Calibrate. If that fails, the decoder stays as it was.

        Parameters
        ----------
        recordings : Recording, mne.io.Raw, or a list of them
            One person's sessions, with at least 8 trials in all.

        Returns
        -------
        self
        """
        examples = self._prepare(as_recordings(recordings))
        self._choose_goal(examples)
        regression, self.settings_ = self._regress(examples, self.method)
        stages = [
            *self._front,
            gate("features", ANY_FAULT),
            regression.stage().changed(name="control"),
        ]
        self._install_stages("cursor", stages, self._typical_range, axes=list(self.axes_))
        return self

    def _prepare(self, runs: list[Recording]) -> Examples:
        """Set up the features, which use no labels, and compute them."""
        check_choice(self.method, "method", GRIDS)
        check_choice(self.alignment, "alignment", METHODS)
        check_count(self.max_samples, "max_samples", 40)
        trials = [find_trials(run) for run in runs]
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
        runs = [run.pick(self.ch_names_) for run in runs]
        non_flat, spatial = non_flat_channels(runs), spatial[:, used]
        if not (heard := spatial[:, non_flat].any(axis=1)).any():
            raise ValueError(f"{listed(self.electrodes)}: the signal is constant; check the export")
        self.electrodes_ = [self.electrodes[k] for k in np.flatnonzero(heard)]
        features = [*aligning, Stage("mix", weights=spatial[heard]), *self._log_spectra()]
        ranges = np.concatenate([peak_to_peak(run, self.windows_, non_flat) for run in runs])
        self._typical_range = float(np.median(ranges[ranges > 0])) if (ranges > 0).any() else 0.0
        self.reject_ = transient_limit(self._typical_range, self.reject)
        self._front = [
            channel_checks(sfreq, non_flat, self.windows_.length, self.reject_),
            features[0].changed(inputs=["input"]),
            *features[1:],
        ]
        check_choice(self.training, "training", ("auto", "windows", "trials"))
        self.by_trial_ = (
            first.cursor is None if self.training == "auto" else self.training == "trials"
        )
        examples = self._examples(runs, trials, LOOK_AHEAD if aligning else 0)
        warn_if_dependent(run.data for run in runs)
        return examples

    def _log_spectra(self) -> list[Stage]:
        """The features are ordered by electrode, then by frequency."""
        seconds = self.windows_.length / self.sfreq_, self.windows_.step / self.sfreq_
        plan = SpectrumPlan.checked(self.sfreq_, *seconds, self.centers, self.width, POINTS_PER_BIN)
        as_series(np.empty(0), self.order, self.windows_.length)
        bins = {"centers": plan.centers, "width": plan.width, "points": POINTS_PER_BIN}
        return [
            Stage("burg_spectra", order=self.order, **bins),
            Stage("log", name="features", floor=0.0),
        ]

    def _examples(self, runs: list[Recording], trials: list[list[Trial]], late: int) -> Examples:
        windows, rows = self.windows_, []
        kept: list[Trial] = []
        for session, (run, own) in enumerate(zip(runs, trials, strict=True)):
            table = windows.table([*self._front, gate("features", ANY_FAULT)], run.data)
            usable = np.isfinite(table).all(axis=1)
            usable &= windows.states(run._with(events=()), ["rest"]) == 0  # outside bad stretches
            starts = np.arange(len(table)) * windows.step - late
            for trial in own:
                inside = usable & (starts >= trial.start) & (starts + windows.length <= trial.stop)
                if inside.any():
                    x, middles = table[inside], starts[inside] + windows.length // 2 - trial.start
                    if self.by_trial_:
                        x, middles = x.mean(axis=0, keepdims=True), middles[:1]
                    rows.append((x, np.full(len(x), len(kept)), middles, np.full(len(x), session)))
                    kept.append(trial)
        if len(kept) < FEWEST_TRIALS or len({len(trial.target) for trial in kept}) > 1:
            raise TooLittleData(
                f"{listed([run.name for run in runs], 3)}: {len(kept)} trial(s) hold a window of "
                f"{self.window:g} s without gaps, flat channels or a range over reject; "
                f"{FEWEST_TRIALS} are needed, all with the same axes"
            )
        features, trial_of, middles, session_of = map(np.concatenate, zip(*rows, strict=True))
        return Examples(features, trial_of, middles, session_of, kept, self.sfreq_)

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
        elif self.delay == "auto" and not self.by_trial_:
            goals = np.hstack([self._goals(examples, delay) for delay in DELAYS])
            scores = []
            for test in _inner_folds(examples):
                x, mean, gain = standardised(examples.features[~test])
                weights = np.linalg.solve(
                    x.T @ x + 1e-2 * len(x) * np.eye(x.shape[1]), x.T @ goals[~test]
                )
                r = correlations((examples.features[test] - mean) * gain @ weights, goals[test])
                scores.append(np.nan_to_num(r * np.abs(r)).reshape(len(DELAYS), -1).mean(axis=1))
            self.delay_scores_ = dict(zip(DELAYS, np.mean(scores, axis=0).tolist(), strict=True))
            self.delay_ = max(DELAYS, key=self.delay_scores_.__getitem__)

    def _goals(self, examples: Examples, delay: float | None) -> Floats:
        columns = ["xy".index(axis) for axis in self.axes_]
        offsets = examples.offsets(None if self.by_trial_ else delay)[:, columns]
        return offsets / (2 * self.scale_) if self.by_trial_ else np.tanh(offsets / self.scale_)

    def _regress(self, examples: Examples, method: str) -> tuple[Regression, dict[str, float]]:
        x, y, grid = examples.features, self._goals(examples, self.delay_), GRIDS[method]
        scores = np.zeros(len(grid))
        for test in _inner_folds(examples) if len(grid) > 1 else ():
            thinned = np.flatnonzero(test)[:: test.sum() // 2000 + 1]
            models = fit_regressions(method, x[~test], y[~test], grid, self.max_samples // 4)
            scores += [np.nansum(correlations(model(x[thinned]), y[thinned])) for model in models]
        settings = grid[int(scores.argmax())]
        return next(fit_regressions(method, x, y, [settings], self.max_samples)), settings


def _inner_folds(examples: Examples) -> Iterator[Bools]:
    """Yield each fold's test rows: whole sessions, or in a single one blocks of whole trials."""
    _, group = np.unique(examples.session_of, return_inverse=True)
    if not group.any():
        _, trial = np.unique(examples.trial_of, return_inverse=True)
        group = trial * 4 // (trial.max() + 1)
    group = group % MOST_INNER_FOLDS
    return (group == fold for fold in np.unique(group))
