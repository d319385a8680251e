"""Commands from accumulated evidence: a baseline, a hidden Markov filter, and one firing an act."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bcimi._arrays import Floats, Integers, check_flag, check_number
from bcimi._names import REST
from bcimi.engine.decoding import Decoding, Event
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import ANY_FAULT, Stage, gate
from bcimi.learning.fitting import with_parameters
from bcimi.learning.posterior import baseline_settings
from bcimi.learning.unbroken_rest import unbroken_rest
from bcimi.parts.calibration import Calibration
from bcimi.parts.detector import Detector, timing
from bcimi.parts.part import FusedPart
from bcimi.recording.windows import Windows

THRESHOLDS = expit(np.arange(-0.5, 15, 0.05))
NO_LIMIT = 100.0  # on a window's log odds, which the engine's probabilities never reach
MOST_REPLAYED = 50_000  # windows
SWEPT_RATES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


@with_parameters
class Commands(FusedPart):
    """Turn probabilities into commands, at a chosen rate of false ones.

    The log odds are measured from their recent baseline, and a hidden Markov filter accumulates
    them. The threshold on its posterior is the lowest that keeps to `false_events` in unbroken
    rest. That is simulated, with the spectrum of the calibration's held-out log odds.

    Parameters
    ----------
    false_events : float, default=1.0
        The most false commands a minute of rest.
    dwell : float, default=None
        Seconds that a decision must hold to raise a command. None stands for 0.
    refractory : float, default=2.0
        Seconds of silence after a command.
    hold : bool, default=False
        Repeat a command for as long as its task lasts. Otherwise the person must rest first.
    prior, memory : float, default=4.0 and 120.0
        The seconds that the calibration's baseline counts for, and the baseline's time constant.
    certainty : float, default=4.0
        In the baseline of which task, a window has the weight ``1 - p ** certainty``, where p is
        the probability of its likeliest task. 0 takes the probability of rest as the weight.
    start_rate, end_rate : float, default=0.17 and 0.65
        The filter's rates at which tasks start and end, a second.
    replayed : float, default=2400.0
        The seconds of simulated rest.
    rearm, rested : float, default=0.65 and 1.5
        A new command needs this probability of rest, for so many seconds.
    min_threshold, steepness : float, default=0.58 and 0.7
        A less probable command is seldom right. So the threshold's log odds are at least
        ``logit(min_threshold) - steepness * log(false_events)``.

    Attributes
    ----------
    threshold_ : float
        On the filter's probability of one task.

    Examples
    --------
    >>> from bcimi.parts import Commands, check_part
    >>> check_part(Commands(false_events=0.5))
    """

    tags = replace(Detector.tags, held_out=True, output="centred")

    false_events: float = 1.0
    dwell: float | None = None
    refractory: float = 2.0
    hold: bool = False
    prior: float = 4.0
    memory: float = 120.0
    certainty: float = 4.0
    start_rate: float = 0.17
    end_rate: float = 0.65
    replayed: float = 2400.0
    rearm: float = 0.65
    rested: float = 1.5
    min_threshold: float = 0.58
    steepness: float = 0.7

    def stages(self) -> list[Stage]:
        return [*self.stages_[:-1], self._detector(self.threshold_)]

    def _fit_transform(self, data: Calibration) -> Calibration:
        rest, self.step_ = data.classes.index(REST), data.windows.step / data.sfreq
        rested = max(1, Windows.count(self.rested, self.step_))
        once: dict[str, Any] = {"rearm": self.rearm, "rested": rested}
        once = {} if check_flag(self.hold, "hold") else once
        self.stages_ = [
            self._baseline(data.within_classes(), rest),
            gate("centred", ANY_FAULT),
            self._markov_filter(data.windows, rest),
            Stage("commands", name="events", rest=rest, **once),
        ]
        known = data.subset(np.isfinite(data.shares[:, 0]))
        held_out = known.table, known.shares, known.rows, known.run_of
        length = min(round(self.replayed / self.step_), MOST_REPLAYED)
        self._replay = self._belief(unbroken_rest(*held_out, rest, data.contrast, length))
        known = data.within_classes()
        self._held_out = known.table, known.codes, known.run_of
        rate = check_number(self.false_events, "false_events", closed=True)
        self.threshold_ = self._threshold(rate)
        self.stages_ = self.stages()
        return self._transform(data)

    def _sweep(self, decoding: Decoding) -> dict[float, tuple[Event, ...]]:
        """Return a stream's commands at other values of `false_events`. A file holds no replay."""
        if decoding.proba is None or not hasattr(self, "_replay"):
            return {}
        belief = self._belief(np.where(decoding.valid[:, np.newaxis], decoding.proba, np.nan))
        found, times, labels = {}, decoding.times.tolist(), decoding.classes
        for rate in sorted({*SWEPT_RATES, float(self.false_events)}):
            raised = np.flatnonzero((codes := self._events(belief, self._threshold(rate))) >= 0)
            found[rate] = tuple(Event(times[k], 0.0, labels[codes[k]]) for k in raised)
        return found

    def _evidence(self) -> tuple[Floats, Integers, Integers] | None:
        return getattr(self, "_held_out", None)

    def _detector(self, threshold: float) -> Stage:
        return self.stages_[-1].changed(inputs=None, threshold=threshold, **timing(self, 0))

    def _belief(self, proba: Floats) -> Floats:
        return apply(self.stages_[:-1], proba) if len(proba) else proba

    def _events(self, belief: Floats, threshold: float) -> Integers:
        return apply([self._detector(threshold)], belief)[:, 0].astype(int)

    def _threshold(self, rate: float) -> float:
        least = expit(logit(self.min_threshold) - self.steepness * np.log(max(rate, 0.01)))
        levels = np.r_[least, THRESHOLDS[least < THRESHOLDS], 1]
        allowed = rate * len(self._replay) * self.step_ / 60

        def keeps(level: float) -> bool:
            return bool((self._events(self._replay, level) >= 0).sum() <= allowed)

        return float(least if keeps(least) else levels[bisect_left(levels, True, key=keeps)])

    def _baseline(self, data: Calibration, rest: int) -> Stage:
        settings = baseline_settings(data.table, data.by_run, data.codes, rest, data.contrast)
        settings |= {key: max(vars(self)[key] / self.step_, 1) for key in ("prior", "memory")}
        settings["certainty"] = check_number(self.certainty, "certainty", closed=True)
        return Stage("rest_baseline", name="centred", inputs=["input", "checks"], **settings)

    def _markov_filter(self, windows: Windows, rest: int) -> Stage:
        weight = min(4 * windows.step / windows.length, 1.25)  # overlapping windows say the same
        starts, ends = -np.expm1(-np.array([self.start_rate, self.end_rate]) * min(self.step_, 2.0))
        stage = Stage("markov_filter", name="belief", rest=rest, starts=starts, ends=ends)
        return stage.changed(gains=np.full(2, weight), limit=NO_LIMIT)
