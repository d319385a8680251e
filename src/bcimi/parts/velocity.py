"""Regression from features to a cursor's velocity (Fruitet, McFarland and Wolpaw 2010)."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from bcimi._arrays import Floats, Integers, check_choice, check_count, check_number
from bcimi.engine.stages import ANY_FAULT, gate
from bcimi.learning.fitting import TooLittleData, with_parameters
from bcimi.learning.regressions import GRIDS, corrected, fit_regressions
from bcimi.learning.search import Search, ridge_scores
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.recording.cursor_task import Examples
from bcimi.recording.events import UNKNOWN

FEWEST_TRIALS = 8


@with_parameters
class Velocity(FusedPart):
    """Learn the goals of the windows within trials. See `CursorDecoder`."""

    tags = Tags("table", "table", updates=True, provides=("control",))

    method: str = "weighted-svr"
    training: str = "auto"
    delay: str | float = "auto"
    scale: str | float = "auto"
    n_features: int | str = "auto"
    max_samples: int = 3200
    delays: Sequence[float | None] = (None, *(k / 5 for k in range(11)))  # what "auto" tries
    feature_counts: Sequence[int] = (10, 20, 40, 80)
    # In an update: the most trials that all old ones count for, and the ridge penalty for each
    # independent example, beside a kernel of 1.
    memory: int = 100
    penalty: float = 0.5

    def _fit_transform(self, data: Calibration) -> Calibration:
        check_choice(self.method, "method", GRIDS)
        check_count(self.max_samples, "max_samples", 40)
        if self.n_features != "auto":
            check_count(self.n_features, "n_features, unless it is 'auto',")
        self.training_ = check_choice(self.training, "training", ("auto", "windows", "trials"))
        if self.training_ == "auto":
            self.training_ = "trials" if data.runs[0].cursor is None else "windows"
        windows, rows = examples_of(data)
        self.trials_seen_ = len(np.unique(windows.trial_of))
        examples = self._training_examples(windows)
        self._choose_goal(examples)
        self._regress(search := self._search(examples))
        self.ranking_ = search.whole.best(len(search.whole.gram))
        self.patterns_ = search.whole.cross.T.reshape(len(self.axes_), len(data.ch_names), -1)
        goals = np.zeros((len(data.labels), len(self.axes_)))
        labels = np.full_like(data.labels, UNKNOWN)
        goals[rows], labels[rows] = self._goals(windows, self.delay_), 0
        return self._transform(data).changed(goals=goals, labels=labels, axes=tuple(self.axes_))

    def _baselines(self, data: Calibration) -> dict[str, Self]:
        """Return the other methods, fitted to the same goals."""
        search = self._search(self._training_examples(examples_of(data)[0]))
        others = [method for method in GRIDS if method != self.method]
        return {m: copy.copy(self).set_params(method=m)._regress(search) for m in others}

    def partial_fit(self, data: Calibration) -> Self:
        """Move the regression by the new trials' share of all."""
        examples, stage = self._training_examples(examples_of(data, 1)[0]), self.stages_[-1]
        if len(examples.trials[0].target) <= ("y" in self.axes_):
            raise TooLittleData(f"{data.where}: has no valid trial along {self.axes_}")
        goals, trials = self._goals(examples, self.delay_), len(np.unique(examples.trial_of))
        overlap = 1 if self.training_ == "trials" else data.windows.length / data.windows.step
        stride = -(-len(goals) // 3200)
        share = trials / (trials + min(self.trials_seen_, self.memory))
        penalty = share * self.penalty * max(overlap / stride, 1)
        x, goals = examples.features[::stride], goals[::stride]
        self.stages_[-1] = corrected(stage, x, goals, share, penalty)
        self.trials_seen_ += trials
        return self

    def _training_examples(self, windows: Examples) -> Examples:
        return windows.means() if self.training_ == "trials" else windows

    def _choose_goal(self, examples: Examples) -> None:
        """Choose the axes, the scale and the delay."""
        starts, targets = examples.offsets(None), np.array([t.target for t in examples.trials])
        if not (varied := np.ptp(targets[examples.trial_of], axis=0) > 0).any():
            raise TooLittleData(f"a cursor needs {FEWEST_TRIALS} trials, and targets that differ")
        self.axes_ = "".join(axis for axis, kept in zip("xy", varied, strict=False) if kept)
        typical = float(np.median(np.linalg.norm(starts[:, varied], axis=1))) / 2 or 1.0
        self.scale_ = typical if self.scale == "auto" else check_number(self.scale, "scale")
        self.delay_: float | None = None
        self.delay_scores_: dict[float | None, float] = {}
        if self.delay not in ("auto", "none"):
            name = "delay, unless it is 'auto' or 'none',"
            self.delay_ = check_number(self.delay, name, closed=True)
        elif self.delay == "auto" and self.training_ == "windows":
            goals = [self._goals(examples, delay) for delay in self.delays]
            scores = ridge_scores(examples.features, goals, examples.folds())
            self.delay_scores_ = dict(zip(self.delays, scores, strict=True))
            self.delay_ = self.delays[int(np.argmax(scores))]

    def _goals(self, examples: Examples, delay: float | None) -> Floats:
        if self.training_ == "trials":
            return examples.goals(self.axes_, None) / (2 * self.scale_)
        return examples.goals(self.axes_, self.scale_, delay)

    def _search(self, examples: Examples) -> Search:
        return Search(examples.features, self._goals(examples, self.delay_), examples.folds())

    def _regress(self, search: Search) -> Self:
        counts = self.feature_counts if self.n_features == "auto" else [int(self.n_features)]
        self.settings_ = search.best_settings(self.method, counts, self.max_samples // 4)
        (fit,) = fit_regressions(self.method, search.whole, [self.settings_], self.max_samples)
        self.stages_ = [gate("input", ANY_FAULT), fit.stage().changed(name="control")]
        return self


def examples_of(data: Calibration, fewest: int = FEWEST_TRIALS) -> tuple[Examples, Integers]:
    """Return the usable windows that lie within trials, and which of all windows they are."""
    sessions, rows, length = [], [], data.windows.length
    for run, table, first in zip(data.runs, data.run_tables(), data.edges, strict=False):
        ends = data.windows.ends(0, run.data.shape[1]) - data.delay
        sessions.append(Examples.of(run, table, ends, length))
        rows.append(first + sessions[-1].rows)
    count = sum(len(np.unique(one.trial_of)) for one in sessions)
    if count < fewest or len({len(t.target) for one in sessions for t in one.trials}) > 1:
        raise TooLittleData(
            f"{data.where}: {count} trial(s) hold a window of {length / data.sfreq:g} s without "
            f"gaps, flat channels or a range over reject; {fewest} are needed, on the same axes"
        )
    return Examples.joined(sessions), np.concatenate(rows)
