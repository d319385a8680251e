"""A warning when a signal is in another unit than the calibration was."""

import warnings

import numpy as np

from bcimi._arrays import Floats

GROSS_MISMATCH = 30  # times the calibration's amplitude, or that fraction of it
MOST_STRETCHES = 9


def typical_range(stretches: Floats) -> float:
    """Return the median of each (channels, times) stretch's largest peak-to-peak range.

    Those without a signal are passed over. If that is all of them, return 0.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        ranges = np.ptp(stretches, axis=2).max(axis=1)
    ranges = ranges[np.isfinite(ranges) & (ranges > 0)]
    return float(np.median(ranges)) if len(ranges) else 0.0


class UnitCheck:
    """Looks at a stream's first stretches of `samples` that hold a signal."""

    def __init__(self, typical: float, samples: int) -> None:
        self._typical, self._samples, self.done = typical, samples, not typical
        self._waiting: list[Floats] = []
        self._count = 0

    def __call__(self, x: Floats) -> None:
        """Take (channels, times)."""
        self._count += x.shape[1]
        if self._count < self._samples:
            self._waiting += [x.copy()] * bool(x.size)
            return
        x = np.hstack([*self._waiting, x]) if self._waiting else x
        count = min(MOST_STRETCHES, self._count // self._samples)
        starts = np.linspace(0, self._count - self._samples, count, dtype=int)
        self._waiting, self._count = [], 0
        stretches = np.array([x[:, start : start + self._samples] for start in starts])
        ratio = typical_range(stretches) / self._typical
        self.done = ratio > 0
        if self.done and not 1 / GROSS_MISMATCH < ratio < GROSS_MISMATCH:
            message = f"the signal is {ratio:.2g} times as large as the calibration; check its unit"
            warnings.warn(message, stacklevel=4)
