"""Commands from accumulated evidence: a baseline, a hidden Markov filter, and one firing an act."""

import copy
from dataclasses import replace
from typing import Any, Self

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

LOG_ODDS = np.r_[-2:7:0.5, 7:12, 12:16:2, 20, 40]  # of the thresholds at which events are counted
LOWEST_RATE = 0.01  # as in the engine
NO_LIMIT = 100.0  # on a window's log odds, which the engine's probabilities never reach
MOST_REPLAYED = 50_000  # windows
SWEPT_RATES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)


@with_parameters
class Commands(FusedPart):
    """Turn probabilities into commands, at a chosen rate of false ones.

    The log odds are measured from their recent baseline, and a hidden Markov filter accumulates
    them. The threshold on its posterior is the lowest that keeps to `false_events` in unbroken
    rest. That is simulated, with the spectrum of the calibration's held-out log odds. The model
    keeps the rate at each threshold, so a stream's ``set_sensitivity`` can choose another.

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
        self._take_rates(self._rates(unbroken_rest(*held_out, rest, data.contrast, self._length)))
        known = data.within_classes()
        self._held_out = known.table, known.codes, known.run_of
        return self._transform(data)

    def _for_rate(self, false_events: float, resting: Floats | None = None) -> Self:
        """Return a copy for that rate. `resting` are the probabilities of a stretch of rest.

        The threshold then keeps to the rate both in that stretch and in surrogates of it. Without
        one, a part from a model file of 0.2.0 keeps its threshold.
        """
        other, rates = copy.copy(self), self.stages_[-1].parameters.get("rates")
        if resting is not None:
            baseline, rows = self.stages_[0].parameters, np.flatnonzero(np.isfinite(resting[:, 0]))
            rest, weight = baseline["rest"], -baseline["contrasts"][0] / baseline["gains"][0]
            known = resting[rows], np.eye(resting.shape[1])[0 * rows + rest], rows, 0 * rows
            surrogate = unbroken_rest(*known, rest, weight, self._length)
            rates = np.maximum(self._rates(surrogate), self._rates(resting[rows]))
        other.false_events = false_events
        if rates is not None:
            other._take_rates(rates)
        return other

    @property
    def _length(self) -> int:
        return min(round(self.replayed / self.step_), MOST_REPLAYED)

    def _rates(self, resting: Floats) -> Floats:
        """Return the events a minute at each of LOG_ODDS, given the probabilities at rest."""
        names = list(map(str, LOG_ODDS))
        each = [
            self._detector(level).changed(name=name, inputs=["belief"], rates=None, log_odds=None)
            for name, level in zip(names, expit(LOG_ODDS).tolist(), strict=True)
        ]
        events = apply([*self.stages_[:-1], *each, Stage("join", inputs=names)], resting)
        return np.asarray((events >= 0).mean(axis=0) * 60 / self.step_)

    def _take_rates(self, counted: Floats) -> None:
        floor = (logit(self.min_threshold) - LOG_ODDS) / max(self.steepness, 1e-3)
        rates = np.maximum(np.maximum.accumulate(counted[::-1])[::-1], np.exp(floor.clip(-99, 99)))
        self.stages_ = [
            *self.stages_[:-1],
            self.stages_[-1].changed(rates=rates, log_odds=LOG_ODDS),
        ]
        rate = check_number(self.false_events, "false_events", closed=True)
        self.threshold_ = self._threshold(rate)
        self.stages_ = self.stages()

    def _sweep(self, decoding: Decoding) -> dict[float, tuple[Event, ...]]:
        """Return a stream's commands at other values of `false_events`."""
        if decoding.proba is None or "rates" not in self.stages_[-1].parameters:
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
        table, rate = self.stages_[-1].parameters, max(rate, LOWEST_RATE)
        return float(expit(np.interp(-np.log(rate), -np.log(table["rates"]), table["log_odds"])))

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
