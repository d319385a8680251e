"""What self-paced decoders share once they have probabilities: the control signal and commands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._arrays import check_flag, check_number
from bcimi._names import REST
from bcimi.decoders.adaptation import Adaptation
from bcimi.decoders.artifacts import channel_checks
from bcimi.decoders.base import ContinuousDecoder, Settings
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced import outputs
from bcimi.decoders.self_paced.commands import CommandRule
from bcimi.decoders.self_paced.recipe import Mapped
from bcimi.engine.decoding import Decoding, Event
from bcimi.engine.stages import Stage

SWEPT_RATES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
THRESHOLD_DWELL = 1.0  # seconds, for the paper's detector, which has no memory of its own


class CommandDecoder(ContinuousDecoder):
    """A subclass's `fit` starts with `_check_outputs`, and ends in `_install_outputs`."""

    axis: Sequence[str] | None
    false_events: float | bool | None
    dwell: float | None
    refractory: float
    hold: bool
    _rule: CommandRule | None = None

    def sweep_commands(self, decoding: Decoding) -> dict[float, tuple[Event, ...]]:
        """Return the commands that other values of `false_events` would have given.

        `evaluate` draws the trials caught against the useful commands from this.

        Parameters
        ----------
        decoding : Decoding
            This decoder's output, from a stream's start.

        Returns
        -------
        dict of float to tuple of (onset, duration, label)
            By `false_events`. Empty for the paper's detector, and for a decoder that was loaded.
        """
        if not (rule := self._rule):
            return {}
        belief, swept = rule.belief(np.asarray(decoding.proba), decoding.valid), {}
        for rate in sorted({*SWEPT_RATES, float(self.false_events or 0)}):
            codes = rule.events(belief, rule.threshold(rate), self._timing(), self.hold)
            swept[rate] = tuple(
                Event(float(decoding.times[k]), 0.0, decoding.classes[codes[k]])
                for k in np.flatnonzero(codes >= 0)
            )
        return swept

    def _check_outputs(self) -> float | None:
        """Return the false events a minute, or None for the paper's threshold."""
        check_number(0 if self.dwell is None else self.dwell, "dwell", closed=True)
        check_number(self.refractory, "refractory", closed=True)
        check_flag(self.hold, "hold")
        if self.axis is not None and np.shape(self.axis) != (2,):
            raise ValueError(f"axis must name two of the tasks, but is {self.axis!r}")
        if self.false_events is None or self.false_events is False:
            return None
        return check_number(self.false_events, "false_events, unless it is False,", closed=True)

    def _install_outputs(
        self,
        kind: str,
        calibration: Calibration,
        mapped: Mapped,
        front: list[Stage],
        adaptation: Adaptation,
    ) -> None:
        """`front` leads from the channel checks to the stage "present"."""
        classes, back = calibration.classes, self._output_stages(calibration, mapped)
        self.classes_, self.reject_ = np.array(classes), calibration.reject
        length = calibration.windows.length
        checks = channel_checks(self.sfreq_, calibration.non_flat, length, self.reject_)
        if self.reject_ < np.inf:
            limit = adaptation.limit_settings(calibration.ranges[calibration.valid])
            checks = checks.changed(**limit)
        stages, names = [checks, *front, *back], {"classes": classes, "rest": classes.index(REST)}
        self._install_stages(kind, stages, calibration.typical_range, adaptation, **names)

    def _output_stages(self, calibration: Calibration, mapped: Mapped) -> list[Stage]:
        """Return those that follow "present"."""
        classes, rate, rule = calibration.classes, self._check_outputs(), None
        self._accumulates = rate is not None and mapped.held_out is not None  # for `_timing`
        if rate is not None and mapped.held_out:
            rule = CommandRule.fit(calibration, mapped.held_out, self._timing())
            events = [*rule.stages, rule.detector(rule.threshold(rate), self._timing(), self.hold)]
        else:
            events = outputs.threshold_events(calibration, mapped, self._timing(), rate)
        if self.axis is None:
            control = outputs.mapped_control(mapped, classes)
        else:
            weights = outputs.axis_weights(self.axis, classes)
            control = outputs.axis_control(mapped, classes, weights, rule)
        self._rule, self.origin_, self.gain_ = rule, control.origin, control.gain
        self.class_order_ = control.class_order
        return [*mapped.from_features, *events, control.stage]

    def _install(self, model: Any) -> None:
        self._accumulates = any(stage.name == "belief" for stage in model.stages)
        super()._install(model)

    def _dwell(self) -> float:
        return THRESHOLD_DWELL * (not self._accumulates) if self.dwell is None else self.dwell

    def _adjustable(self) -> Settings:
        return super()._adjustable() | {"events": dict(self._timing())}
