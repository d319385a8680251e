"""What makes a window invalid: the settings of the engine's channel checks."""

import math

import numpy as np

from bcimi._arrays import Bools, Floats, check_number
from bcimi.decoders.windows import Windows
from bcimi.engine.stages import Stage
from bcimi.recording.clipping import stuck_samples
from bcimi.recording.recording import Recording

Reject = str | float | bool | None
STUCK = 4  # among a window's faults
TRANSIENT = 8.0  # times the median range. Blinks reach about 5


def channel_checks(sfreq: float, non_flat: Bools, memory: int, limit: float = math.inf) -> Stage:
    """Return the stage "checks". A missing or stuck sample spoils the next `memory` samples."""
    return Stage(
        "channel_checks",
        name="checks",
        inputs=["input"],
        watched=non_flat,
        repeats=stuck_samples(sfreq),
        memory=memory,
        limit=finite_limit(limit),
    )


def finite_limit(limit: float) -> float | None:
    """A stage without a limit leaves that parameter out."""
    return None if limit == math.inf else limit


def non_flat_channels(recordings: list[Recording]) -> Bools:
    """Tell which channels vary in every run. The others may sit still without being stuck."""

    def varies(x: Floats) -> Bools:
        lowest = np.fmin.reduce(x, axis=1, initial=np.inf)
        return lowest < np.fmax.reduce(x, axis=1, initial=-np.inf)

    non_flat = np.ones(len(recordings[0].data), bool)
    for run in recordings:
        if not varies(run.data[:, :256]).all():  # the start nearly always settles it
            non_flat &= varies(run.data)
    return non_flat


def peak_to_peak(recording: Recording, windows: Windows, non_flat: Bools) -> Floats:
    """Return each window's largest peak-to-peak range; NaN if a channel is missing or stuck."""
    checks = channel_checks(recording.sfreq, non_flat, windows.length)
    faults, ranges = windows.table([checks], recording.data).T
    return np.where(faults.astype(int) & STUCK, np.nan, ranges)


def artifact_limit(ranges: Floats, reject: Reject) -> float:
    """Return the largest range that a clean window may have.

    "auto" is the 95th percentile, near the 5 to 8% that Zhang and Guan reject. Where outliers are
    more common it drops to 3 robust standard deviations above the median, on a log scale. It stays
    at least 1.5 times the median, so that clean data lose nothing.
    """
    logs = np.log(ranges)
    median = np.median(logs)
    spread = 1.4826 * np.median(np.abs(logs - median))
    limit = min(median + 3 * spread, np.quantile(logs, 0.95))
    return _chosen(reject, float(np.exp(max(limit, median + np.log(1.5)))))


def transient_limit(typical_range: float, reject: Reject) -> float:
    """The same for a decoder whose output should run on through blinks."""
    return _chosen(reject, TRANSIENT * typical_range)


def _chosen(reject: Reject, automatic: float) -> float:
    if reject is None or reject is False:
        return math.inf
    if reject == "auto" or reject is True:
        return automatic
    return check_number(reject, "reject, unless it is 'auto' or False,")
