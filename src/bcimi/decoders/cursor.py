"""Cursor control in one or two dimensions (Fruitet, McFarland and Wolpaw 2010)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Bools, Floats, as_finite, check_choice, check_count, check_number
from bcimi.decoders.calibration import TooLittleData, Windows, alive_channels, clean_swings
from bcimi.decoders.chunks import ScaleCheck
from bcimi.decoders.continuous import ContinuousDecoder, Stream
from bcimi.decoders.cursor_features import CursorFeatures, CursorFeatureStream
from bcimi.decoders.cursor_task import Examples, Trial, find_trials
from bcimi.decoders.decoding import Decoding
from bcimi.learning.regressions import GRIDS, Regression, correlations, fit_regressions
from bcimi.learning.spatial import warn_if_dependent
from bcimi.learning.tables import standardised
from bcimi.recording.channels import listed, match_channels
from bcimi.recording.cursor_simulator import ELECTRODES
from bcimi.recording.laplacian import laplacian
from bcimi.recording.recording import Recording, as_recordings
from bcimi.signal.alignment import LOOK_AHEAD, METHODS, alignment_taps
from bcimi.signal.burg import CENTERS

DELAYS = (None, *(k / 5 for k in range(11)))
FEWEST_TRIALS, MOST_INNER_FOLDS = 8, 6


class CursorDecoder(ContinuousDecoder):
    """Turn EEG into a velocity, (windows, axes), of about -1 to 1 on each axis.

    It learns from a recording's `cursor` and `target` tracks, or from events named left, right, top
    and bottom. Each recording counts as a session, and settings are chosen by leaving sessions out.

    Parameters
    ----------
    method : "regression", "lasso", "linear-svr", "rbf-svr" or "weighted-svr"
    training : "windows", "trials" or "auto"
        Learn from single windows, or from each trial's mean. "auto" takes windows if there is a
        cursor track.
    delay : "auto", seconds or "none"
        A window's goal is tanh((target - cursor) / scale), with the cursor as it was this long
        before the window's middle. "none" takes the cursor at the trial's start.
    scale : "auto" or float
        In the tracks' unit. "auto" is half the typical distance to a target.
    electrodes : names
    laplacian : bool
        Take each electrode's large Laplacian. `positions` is as in `bcimi.laplacian`.
    alignment : as the method of `align_channels`
        Applies if the recording has `offsets`, and then delays the output by 5 samples.
    window, step, order, centers, width
        As in `burg_spectrum`.
    max_samples : int
        An SVR sees at most this many examples, and a quarter as many while its settings are chosen.

    Attributes
    ----------
    axes_ : "x", "y" or "xy"
        The axes along which the targets varied.
    electrodes_ : names
        Those that were not flat.
    delay_, scale_, settings_
        What calibration chose.
    delay_scores_ : dict
        The inner cross-validation's r^2 for each delay that was tried.
    ch_names_, sfreq_
    """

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

    @classmethod
    def as_published(cls, **changes: Any) -> Self:
        """Return a decoder with the paper's settings, which are also the default."""
        return cls(**changes)

    def fit(self, recordings: Any) -> Self:
        """Calibrate on one or a list of `Recording` or `mne.io.Raw`."""
        examples = self._prepare(as_recordings(recordings))
        self._choose_goal(examples)
        self.model_, self.settings_ = self._regress(examples, self.method)
        return self

    def _prepare(self, runs: list[Recording]) -> Examples:
        """Set up the features, in which nothing is learned, and compute them."""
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
        taps = np.ones((len(used), 1))
        if first.offsets is not None and self.alignment != "none":
            taps = alignment_taps(first.offsets[used], self.alignment)
        self.ch_names_, self.sfreq_ = [first.ch_names[k] for k in used], sfreq
        self.windows_ = Windows.from_seconds(self.window, self.step, sfreq)
        runs = [run.pick(self.ch_names_) for run in runs]
        self.alive_, spatial = alive_channels(runs), spatial[:, used]
        if not (heard := spatial[:, self.alive_].any(axis=1)).any():
            raise ValueError(f"{listed(self.electrodes)}: the signal is constant; check the export")
        self.electrodes_ = [self.electrodes[k] for k in np.flatnonzero(heard)]
        centers = as_finite(self.centers, "centers", "bins")
        self.features_ = CursorFeatures(
            sfreq, self.windows_, taps, spatial[heard], self.order, centers, self.width
        )
        check_choice(self.training, "training", ("auto", "windows", "trials"))
        self.by_trial_ = (
            first.cursor is None if self.training == "auto" else self.training == "trials"
        )
        examples = self._examples(runs, trials)
        warn_if_dependent(run.data for run in runs)
        return examples

    def _examples(self, runs: list[Recording], trials: list[list[Trial]]) -> Examples:
        windows, rows = self.windows_, []
        kept: list[Trial] = []
        late = LOOK_AHEAD if self.features_.taps.shape[1] > 1 else 0
        for session, (run, own) in enumerate(zip(runs, trials, strict=True)):
            table = CursorFeatureStream(self.features_).process(run.data)
            usable = np.isfinite(table).all(axis=1) & (clean_swings(run, windows, self.alive_) > 0)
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
                f"{self.window:g} s without gaps or flat channels; {FEWEST_TRIALS} are needed, "
                "all with the same axes"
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
        self.typical_level_ = float(np.exp(np.median(examples.features) / 2))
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

    def _stream_type(self) -> type[Stream]:
        return CursorStream


def _inner_folds(examples: Examples) -> Iterator[Bools]:
    """Yield each fold's test rows: whole sessions, or in a single one blocks of whole trials."""
    _, group = np.unique(examples.session_of, return_inverse=True)
    if not group.any():
        _, trial = np.unique(examples.trial_of, return_inverse=True)
        group = trial * 4 // (trial.max() + 1)
    group = group % MOST_INNER_FOLDS
    return (group == fold for fold in np.unique(group))


class CursorStream(Stream):
    """See `Stream`."""

    def _start(self) -> None:
        self._features = CursorFeatureStream(self._decoder.features_)
        self._check_scale = ScaleCheck(self._decoder.typical_level_)

    def _decode(self, x: Floats, times: Floats, sound: Bools) -> Decoding:
        table = self._features.process(x)
        valid = sound & np.isfinite(table.sum(axis=1))
        if not self._check_scale.done:
            self._check_scale(np.exp(table[valid].mean(axis=1) / 2))
        control = np.zeros((len(times), len(self._decoder.axes_)))
        control[valid] = self._decoder.model_(table[valid])
        return Decoding(times, control, valid)
