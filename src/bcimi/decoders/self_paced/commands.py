"""Commands from accumulated evidence: a baseline, a hidden Markov filter, and one firing an act.

The constants were chosen on PhysioNet's sets and on simulated trials of 2 to 10 s together.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST
from bcimi.decoders.calibration import Calibration
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import ANY_FAULT, Stage, gate
from bcimi.learning.posterior import contrast, fit_any, fit_which, task_odds
from bcimi.recording.events import UNKNOWN

# Seconds: what the calibration's baseline counts for, and how long a new one is remembered.
PRIOR, MEMORY = 4.0, 120.0
STARTS, ENDS = 0.17, 0.65  # the rates at which tasks do, a second
# What the log odds of any task and of which count for, at four windows a window's length, and the
# most that the first may be.
ANY_GAIN, WHICH_GAIN, LIMIT = 0.9, 1.5, 4.5
LEAD = 0.65  # the least probability of one task, given that there is any
REARM, RESTED = 0.65, 1.5  # a new command needs this probability of rest, for so many seconds
CAUTION = 0.2  # standard errors, by which the false events must stay under those allowed
THRESHOLDS = expit(np.arange(-0.5, 5.01, 0.1))
# Calibrations are too short to show a rare event. So the threshold is at least this for one false
# event a minute, and its log odds rise by so much for each factor of e by which they are rarer.
USUAL_THRESHOLD, STEEPNESS = 0.58, 0.7


@dataclass(frozen=True)
class HeldOutProba:
    """The calibration's probabilities in every window of its runs, or NaN."""

    near: Floats  # from the rest of the calibration, without the neighbouring windows
    far: Floats | None  # from the other runs alone, where they have enough
    contrast: float = 1.0  # the weight of the tasks' contrast in any task's log odds: a softmax's


@dataclass(frozen=True)
class CommandRule:
    """The stages from "proba" and "checks" to "belief", and how often that misleads at rest."""

    stages: list[Stage]
    rest: int
    rested: int  # windows
    timing: dict[str, int]
    replayed: Floats  # the belief on held-out EEG
    resting: Bools  # where in it a command is false
    minutes: float  # of that rest

    @classmethod
    def fit(cls, calibration: Calibration, held_out: HeldOutProba, timing: dict[str, int]) -> Self:
        """Calibrate the evidence, and replay it as a stream would take it."""
        rest, replayed = calibration.classes.index(REST), held_out.far
        stages = _evidence_stages(calibration, held_out, rest)
        rested = max(1, calibration.windows.count(RESTED, calibration.recordings[0].sfreq))
        rule = cls(stages, rest, rested, timing, np.empty(0), np.empty(0, bool), 0.0)
        cuts = np.cumsum([len(codes) for codes in calibration.codes])[:-1]
        by_run = np.split(held_out.near if replayed is None else replayed, cuts)
        beliefs = [rule.belief(proba, np.isfinite(proba[:, 0])) for proba in by_run]
        # A stretch of certain rest between the runs re-arms the detector.
        pause = np.eye(len(calibration.classes))[
            [rest] * (rested + min(timing["refractory"], 1000))
        ]
        belief = np.concatenate([part for own in beliefs for part in (own, pause)])
        resting = np.concatenate(
            [part for own in _resting(calibration) for part in (own, np.zeros(len(pause), bool))]
        )
        step = calibration.windows.step / calibration.recordings[0].sfreq
        return cls(stages, rest, rested, timing, belief, resting, resting.sum() * step / 60)

    def threshold(self, false_events: float) -> float:
        """Return the lowest that should give at most so many false events a minute."""
        least = expit(logit(USUAL_THRESHOLD) - STEEPNESS * np.log(max(false_events, 0.01)))
        expected = false_events * self.minutes
        allowed = max(expected - CAUTION * np.sqrt(expected), 0)
        for level in THRESHOLDS[np.append(THRESHOLDS[1:], 1) > least]:
            if (self.events(self.replayed, level, self.timing)[self.resting] >= 0).sum() <= allowed:
                return float(max(least, level))
        return 1.0

    def detector(self, threshold: float, timing: dict[str, int], hold: bool = False) -> Stage:
        """Return the stage "events"."""
        once: dict[str, Any] = {} if hold else {"rearm": REARM, "rested": self.rested}
        settings = {"rest": self.rest, "threshold": threshold, "lead": LEAD, **once, **timing}
        return Stage("commands", name="events", inputs=["belief"], **settings)

    def belief(self, proba: Floats, valid: Bools, output: str = "belief") -> Floats:
        """Run the stages on one stream's probabilities."""
        n, columns = proba.shape[1], np.eye(proba.shape[1] + 2)
        parts = [
            Stage("affine", name=name, inputs=["row"], weights=rows, offsets=0 * rows[:, 0])
            for name, rows in (("proba", columns[:n]), ("checks", columns[n:]))
        ]
        table = np.column_stack([np.nan_to_num(proba), ~valid, ~valid])
        return apply([*parts, *self.stages], table, "row", output) if len(table) else proba

    def events(
        self, belief: Floats, threshold: float, timing: dict[str, int], hold: bool = False
    ) -> Integers:
        """Return each window's event, or -1."""
        return apply([self.detector(threshold, timing, hold)], belief, "belief")[:, 0].astype(int)


def _evidence_stages(calibration: Calibration, held_out: HeldOutProba, rest: int) -> list[Stage]:
    """Which task is weighed by how well that carries over to another run."""
    codes = np.concatenate(calibration.codes)
    known = (codes != UNKNOWN) & np.isfinite(held_out.near[:, 0])
    codes, (any_task, which) = codes[known], task_odds(held_out.near[known], rest)
    tasks, resting, linear = (
        codes != rest,
        codes == rest,
        any_task - held_out.contrast * contrast(which),
    )
    far = which if held_out.far is None else task_odds(held_out.far[known], rest)[1]
    # How common a task was in the calibration is no evidence, and must not add up as if it were.
    centre = np.mean([which[codes == c].mean(axis=0) for c in np.unique(codes[tasks])], axis=0)
    gain = fit_which(far[tasks] - centre, codes[tasks] - (codes[tasks] > rest))
    which = gain * (which - centre)
    slope, weight, offset = fit_any(linear, contrast(which), tasks)
    odds = slope * linear + weight * contrast(which) + offset
    (low, least), (high, most) = ((odds[k].mean(), expit(odds[k]).mean()) for k in (resting, tasks))
    rise = max(high - low, 0) / max(most - least, 0.05)
    per_second = calibration.recordings[0].sfreq / calibration.windows.step
    baseline = Stage(
        "rest_baseline",
        name="centred",
        inputs=["proba", "checks"],
        rest=rest,
        gains=np.array([slope, gain]),
        contrasts=np.array([-slope * held_out.contrast, weight]),
        offsets=np.insert(-gain * centre, rest, offset),
        expected=np.array([low - rise * least, rise]),
        resting=np.insert(which[resting].mean(axis=0), rest, 0),
        prior=max(PRIOR * per_second, 1),
        memory=max(MEMORY * per_second, 1),
    )
    return [
        baseline,
        gate("centred", ANY_FAULT),
        _markov_filter(calibration, rest),
    ]


def _markov_filter(calibration: Calibration, rest: int) -> Stage:
    windows = calibration.windows
    seconds = min(windows.step / calibration.recordings[0].sfreq, 2.0)
    weight = min(4 * windows.step / windows.length, 1.25)  # overlapping windows say much the same
    starts, ends = (-np.expm1(-rate * seconds) for rate in (STARTS, ENDS))
    gains = weight * np.array([ANY_GAIN, WHICH_GAIN])
    evidence = {"gains": gains, "limit": LIMIT}
    return Stage("markov_filter", name="belief", rest=rest, starts=starts, ends=ends, **evidence)


def _resting(calibration: Calibration) -> list[Bools]:
    """For each run, the windows in which a command would be false."""
    windows, found = calibration.windows, []
    for run in calibration.recordings:
        times, grace = (
            windows.ends(0, run.data.shape[1]) / run.sfreq,
            windows.length / run.sfreq / 2,
        )
        spans = [(t, duration + grace) for t, duration, label in run.events if label != REST]
        found.append(np.ones(len(times), bool))
        for onset, duration in (*spans, *run.bad):
            found[-1][slice(*np.searchsorted(times, [onset, onset + duration], "right"))] = False
    return found
