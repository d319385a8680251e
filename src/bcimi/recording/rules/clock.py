"""The rate, and where time is broken."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers
from bcimi._errors import InputError
from bcimi.recording.options import check_size
from bcimi.recording.rules import losses
from bcimi.recording.source import Source

LOWEST_RATE = 20.0  # that timestamps alone may give
USUAL_RATES = 100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048
AGREEMENT = 0.01  # clocks that differ by less are taken as one
LONGEST_FILL = 1 << 14  # samples; a longer gap is shortened to this
ASK = "give the right one with --sfreq (sfreq= in Python)"


@dataclass(frozen=True)
class Measured:
    """The rate that timestamps show over their whole span."""

    rate: float
    doubt: float  # relative
    steady: bool
    even: bool
    sure: bool  # whether their unit is known

    def agrees(self, rate: float) -> bool:
        """Tell whether the stamps could be of that rate."""
        return abs(rate / self.rate - 1) < max(AGREEMENT, self.doubt)

    def rounded(self) -> float:
        """Return a usual or whole rate, if the stamps allow it."""
        usual = [r for r in USUAL_RATES if abs(self.rate / r - 1) < max(self.doubt, 2e-3)]
        whole = (
            round(self.rate) if abs(round(self.rate) / self.rate - 1) < self.doubt else self.rate
        )
        return float(min(usual, key=lambda r: abs(r - self.rate), default=whole))


@dataclass(frozen=True)
class Timeline:
    """Where each stored sample belongs. Gaps are filled with NaN, and long ones shortened."""

    sfreq: float
    true: Floats  # each sample's place if no gap were shortened
    places: Integers
    stamps: Floats | None
    seams: list[int]  # the stored samples at which time starts anew
    gaps: str  # in words
    start: float | None = None  # as in `Source`

    @classmethod
    def of(cls, source: Source, given: float | None) -> Self:
        """Check the header, the timestamps and the counter against each other."""
        times, restarts = source.data.shape[1], list[int]()
        if source.missing is None and source.stamps is None and source.counter is None:
            sfreq, places = _rate(source.sfreq, None, given), np.arange(times)
            seams = [k for k in source.seams if 0 < k < times]
            return cls(sfreq, places.astype(np.float64), places, None, seams, "", source.start)
        missing = np.zeros(times - 1) if source.missing is None else source.missing
        if (stamps := _completed(source.stamps)) is not None:
            stamps, restarts = _onward(stamps, source)
            missing = losses.by_time(stamps)
        if source.counter is not None and not source.trials:
            missing = losses.combined(missing, *losses.by_count(source.counter))
        seams = [k for k in (*source.seams, *restarts) if 0 < k < times]
        if stamps is None and source.missing is None:  # a counter starts anew at a seam
            missing[np.array(seams, np.intp) - 1] = 0
        true = np.append(0, np.cumsum(1 + missing))
        measured = None if stamps is None else _measure(stamps, true, source.stamps_per_second)
        sfreq, filled = _rate(source.sfreq, measured, given), np.minimum(missing, LONGEST_FILL)
        if filled.sum() > max(times, LONGEST_FILL):
            filled = np.minimum(missing, 1)
        places = np.append(0, np.cumsum(1 + filled)).astype(np.intp)
        gaps = f"{missing.sum():.0f} samples are missing, in {np.count_nonzero(missing)} gap(s)"
        gaps += "; long gaps were shortened" * bool((filled < missing).any())
        return cls(sfreq, true, places, stamps, seams, gaps * bool(missing.any()), source.start)

    @property
    def per_second(self) -> float | None:
        """The units of its own clock in a second, if it has one."""
        if self.stamps is None:
            return 1.0 if self.start else None
        found = (self.stamps[-1] - self.stamps[0]) * self.sfreq / self.true[-1]
        return min((1.0, 1e3, 1e6, 1e9, self.sfreq), key=lambda u: abs(found - u) / (found + u))

    def filled(self, data: Floats) -> Floats:
        """Put NaN where samples were lost."""
        if not self.gaps:
            return data
        whole = np.full((*data.shape[:-1], self.places[-1] + 1), np.nan)
        whole[..., self.places] = data
        return whole

    def seconds(self, sample: float) -> float:
        """Return when a stored sample comes. It may lie outside the recording."""
        near = int(min(max(sample, 0), len(self.places) - 1))
        return float(self.places[near] + sample - near) / self.sfreq

    def from_true(self, seconds: ArrayLike) -> Any:
        """Take seconds from the first sample, in which no gap is shortened."""
        if self.true[-1] == self.places[-1]:
            return np.asarray(seconds, float)
        samples = np.multiply(seconds, self.sfreq)
        return _extended(samples, self.true, self.places, 1.0) / self.sfreq

    def from_stamps(self, seconds: ArrayLike) -> Any:
        """Take times on the stamps' clock. Between gaps, a straight line takes out their jitter."""
        if (stamps := self.stamps) is None:
            return self.from_true(np.subtract(seconds, self.start or 0))
        cuts = [0, *(np.flatnonzero(np.diff(self.true) > 1) + 1).tolist(), len(stamps)]
        knots, places = [], []
        for start, stop in pairwise(cuts):
            own = stamps[start:stop] - stamps[0]
            k = np.arange(len(own)) - (len(own) - 1) / 2
            slope = own @ k / (k @ k) if len(k) > 1 else 0.0
            knots += [own.mean() + slope * k[0], own.mean() + slope * k[-1]]
            places += [self.places[start], self.places[stop - 1]]
        slope = self.sfreq / (self.per_second or 1)
        since, rising = np.subtract(seconds, stamps[0]), np.maximum.accumulate(knots)
        return _extended(since, rising, np.array(places), slope) / self.sfreq


def _warn_of_other_rate(stated: float, measured: float) -> None:
    """Say that the header and the timestamps disagree."""
    message = f"states {stated:g} Hz, but its timestamps show {measured:.4g} Hz"
    warnings.warn(f"{message}; the first was taken. If that is wrong, {ASK}", stacklevel=1)


def _extended(x: Any, knots: Any, values: Any, slope: float) -> Any:
    return np.interp(x, knots, values) + slope * (x - np.clip(x, knots[0], knots[-1]))


def _completed(stamps: Floats | None) -> Floats | None:
    """Put in the few stamps that are missing."""
    if stamps is None or len(stamps) < 3 or (known := np.isfinite(stamps)).mean() <= 0.9:
        return None
    if known.all():
        return stamps
    at, period = np.flatnonzero(known), losses.usual_period(stamps[known])
    return np.asarray(_extended(np.arange(len(stamps)), at, stamps[known], period))


def _onward(stamps: Floats, source: Source) -> tuple[Floats, list[int]]:
    """Where the clock starts anew, as in each trial of a table, let it run on."""
    steps = np.diff(stamps)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    back = steps < -20 * usual
    if source.trials:
        back[np.cumsum(source.trials.lengths)[:-1] - 1] = True
    if not back.any() or back.mean() > 0.25:
        return stamps, []
    steps[back] = usual if np.mean(steps > 0) > 0.9 else steps[~back].mean()
    return stamps[0] + np.append(0, np.cumsum(steps)), (np.flatnonzero(back) + 1).tolist()


def _measure(stamps: Floats, places: Floats, per_second: float | None) -> Measured | None:
    if not (period := (stamps[-1] - stamps[0]) / places[-1]) > 0:
        return None
    units = 1.0, 1e3, 1e6, 1e9
    per_second = per_second or next((u for u in units if 1e9 < stamps[0] / u < 4e9), None)
    if not (sure := per_second is not None):
        if period == 1:  # a counter
            return None
        per_second = next((u for u in units if LOWEST_RATE <= u / period <= 20_000), None)
    if per_second is None:
        return None
    rate, count = per_second / period, len(stamps)
    stray = np.abs(stamps - stamps[0] - period * places).max() / period
    steady = stray <= min(0.05 * count, 0.5 * rate + 0.002 * count)
    steady &= stray < 0.6 or places[-1] < 1.25 * count  # long gaps in uneven stamps leave it open
    return Measured(rate, max(2 * stray / count, 1e-6), steady, stray < 0.6, sure)


def _rate(stated: float | None, measured: Measured | None, given: float | None) -> float:
    if given is None:
        rate = stated if stated is not None else _by_stamps_alone(measured)
        if stated and measured and not measured.agrees(stated) and measured.doubt < 0.2:
            _warn_of_other_rate(stated, measured.rounded() if measured.steady else measured.rate)
    elif stated is None or (measured and not measured.agrees(stated)):
        rate = given
        if measured and measured.sure and measured.steady and not 0.5 < given / measured.rate < 2:
            message = f"its timestamps show {measured.rate:.3g} Hz, far from --sfreq's {given:g}"
            warnings.warn(message, stacklevel=1)
    elif abs(given - (rate := stated)) > 1e-3 * given:
        raise InputError(
            f"is sampled at {stated:g} Hz, but --sfreq puts it at {given:g} Hz; leave that out, or "
            "resample the file"
        )
    check_size(1, 1, rate)
    return float(rate)


def _by_stamps_alone(measured: Measured | None) -> float:
    if measured is None or not measured.steady:
        raise InputError("states no sampling rate; give it with --sfreq (sfreq= in Python)")
    if (rate := measured.rounded()) < LOWEST_RATE:
        raise InputError(
            f"has a row every {1 / rate:.3g} s, which is no raw EEG; export every sample"
        )
    if not measured.sure and rate > 1100:
        message = f"its timestamps state no unit, and were taken to show {rate:.5g} Hz"
        warnings.warn(f"{message}. If they are slower, this is no raw EEG; {ASK}", stacklevel=1)
    near = min(USUAL_RATES, key=lambda usual: abs(usual / rate - 1))
    if rate != near and not measured.even and abs(near / rate - 1) < 0.15:
        warnings.warn(
            f"its uneven timestamps show {rate:.4g} Hz, which is near {near} Hz, so samples may be "
            f"lost. If that rate is wrong, {ASK}",
            stacklevel=1,
        )
    return rate
