"""Which windows are invalid: the engine's channel checks, and the artifact limit."""

import math
from dataclasses import field
from typing import Any

import numpy as np

from bcimi._arrays import Floats, check_number
from bcimi.engine.stages import Stage
from bcimi.engine.unit_check import typical_range
from bcimi.learning.fitting import TooLittleData, with_parameters
from bcimi.parts.adaptation import forgetting, segments_per_second
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.recording.clipping import stuck_samples
from bcimi.signal.channel_faults import non_flat_channels, varying

Reject = str | float | bool | None
STUCK = 4  # among a window's faults


@with_parameters
class RejectArtifacts(FusedPart):
    """Mark a window invalid for a missing or stuck sample, or too large a peak-to-peak range.

    The parts after it learn from the valid windows alone.

    Parameters
    ----------
    reject : "auto", float or False, default="auto"
        The largest range of any channel, in microvolts. "auto" is the lower of a `quantile` of the
        calibration's ranges and their median plus 3 robust standard deviations, on a log scale.
    quantile : float or None, default=0.95
        Zhang and Guan reject 5 to 8% of their windows. None takes the least limit.
    min_ratio : float, default=1.5
        The least automatic limit, in medians. Blinks reach about 5.
    max_factor : float, default=4.0
        The most that an adapting stream multiplies the limit by, as the ranges grow.
    prior, horizon : float, default=6.0 and 120.0
        For that, the seconds that the calibration counts for, and the time constant.
    opening : float, default=16.0
        The first seconds of a stream, in which rejected windows raise the limit too.
    margin : float, default=1e-12
        Added to the quantile's logarithm. Overlapping windows share a range, so the quantile is
        often one of them, and without this rounding decides whether those are kept.

    Attributes
    ----------
    reject_ : float
        The limit in microvolts.

    Examples
    --------
    >>> from bcimi.parts import RejectArtifacts, check_part
    >>> check_part(RejectArtifacts(500))
    """

    tags = Tags("signal", "signal", provides=("checks",), output="input", adjustable=("reject_",))

    reject: Reject = field(default="auto", kw_only=False)
    quantile: float | None = 0.95
    min_ratio: float = 1.5
    max_factor: float = 4.0
    prior: float = 6.0
    horizon: float = 120.0
    opening: float = 16.0
    margin: float = 1e-12

    def stages(self) -> list[Stage]:
        return [self.stages_[0].changed(limit=None if self.reject_ == math.inf else self.reject_)]

    def _fit_transform(self, data: Calibration) -> Calibration:
        # A filter hides a stuck channel, so that is looked for before it.
        same_channels = len(data.electrodes[0]) == len(data.ch_names)
        filtered = same_channels and data.electrodes is not data.signals
        watched = non_flat_channels(data.electrodes) if filtered else data.non_flat
        checks = _checks(data, watched, data.windows.length)
        self.stages_ = [checks.changed(inputs=["input", "repaired"] if filtered else None)]
        ranges = self._checked(data)[1]
        if not (present := ranges > 0).any():
            raise TooLittleData(f"{data.where}: {_why_none_is_usable(data, ranges)}")
        typical = float(np.median(ranges[present]))
        self.reject_ = self._limit(ranges[present], typical)
        valid = present & (ranges <= self.reject_)
        if self.reject_ < math.inf and self.max_factor > 1 and valid.any():
            following = {"learned": np.ones(1), "typical": np.exp(np.log(ranges[valid]).mean())}
            following |= {"opening": round(self.opening * segments_per_second(data))}
            following |= forgetting(data, self.prior, self.horizon)
            self.stages_ = [self.stages_[0].changed(max_factor=self.max_factor, **following)]
        self.stages_ = self.stages()
        if data.electrodes is not data.signals:  # a stream checks the unit of what it is given
            some = slice(None, None, len(ranges) // 99 + 1)
            typical = typical_range(np.array(data.changed(signals=data.electrodes).segments(some)))
        limits: Any = {"typical_range": typical, "limit": self.reject_}
        return data.subset(valid).changed(usable=data.rows[valid], **limits)

    def _transform(self, data: Calibration) -> Calibration:
        if not (valid := self._checked(data)[0] == 0).any():
            raise TooLittleData(f"{data.where}: has no valid window outside its bad spans")
        return data.subset(valid).changed(usable=data.rows[valid])

    def _checked(self, data: Calibration) -> tuple[Floats, Floats]:
        """Return the faults of the windows so far usable, and their ranges; NaN if stuck."""
        stage = self.stages_[0].changed(inputs=None)

        def run(stage: Stage, signals: list[Floats]) -> Floats:
            return np.concatenate([data.windows.table([stage], x) for x in signals])[data.rows].T

        if len(self.stages_[0].parameters.get("inputs", ())) < 2:
            faults, ranges = run(stage, data.signals)
        else:
            faults, ranges = run(stage.changed(watched=np.zeros(len(data.ch_names))), data.signals)
            faults += run(stage, data.electrodes)[0].astype(int) & STUCK
        return faults, np.where(faults.astype(int) & STUCK, np.nan, ranges)

    def _limit(self, ranges: Floats, median: float) -> float:
        if self.reject is None or self.reject is False:
            return math.inf
        if self.reject != "auto" and self.reject is not True:
            return check_number(self.reject, "reject, unless it is 'auto' or False,")
        least = check_number(self.min_ratio, "min_ratio")
        if self.quantile is None:
            return least * median
        logs, share = np.log(ranges), check_number(self.quantile, "quantile", high=1)
        spread = 1.4826 * np.median(np.abs(logs - (middle := np.median(logs))))
        limit = min(middle + 3 * spread, np.quantile(logs, share) + self.margin)
        return float(np.exp(max(limit, middle + np.log(least))))


@with_parameters
class CheckTrials(FusedPart):
    """Mark cued output invalid for `settling` seconds after a missing or stuck sample."""

    tags = Tags("signal", "signal", provides=("checks",), output="input")

    settling: float = 0.5

    def _fit_transform(self, data: Calibration) -> Calibration:
        varied = varying(data.signals)
        filtered = data.electrodes is not data.signals  # which hides a stuck channel
        watched = (varying(data.electrodes) if filtered else varied).all(axis=0)
        checks = _checks(data, watched, int(self.settling * data.sfreq) + 1)
        self.stages_ = [checks.changed(inputs=["input", "repaired"] if filtered else None)]
        return data.changed(non_flat=varied.any(axis=0))


def _checks(data: Calibration, watched: Any, memory: int) -> Stage:
    repeats = stuck_samples(data.sfreq)
    return Stage("channel_checks", name="checks", watched=watched, repeats=repeats, memory=memory)


def _why_none_is_usable(data: Calibration, ranges: Floats) -> str:
    if not data.edges[-1]:
        return f"too short to calibrate: shorter than one window of {data.windows.length} samples"
    if not len(ranges):
        return "every window touches a span that is marked bad"
    changes = (np.abs(np.diff(data.signals[0])) > 0).sum(axis=1)
    if not np.isnan(ranges).all() or not changes.any():
        return "the signal is constant, flat or missing; check the amplifier and the export"
    worst = data.ch_names[changes.argmin()]
    return f"every window holds NaN or a stuck value, most of all in channel {worst}; leave it out"
