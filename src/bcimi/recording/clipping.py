"""Stretches in which a channel sat still, as at an amplifier's limit."""

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi._core import native

SHORTEST = 0.05  # seconds; a peak of coarsely quantised EEG can last a few samples


def clipped_stretches(row: Floats, sfreq: float) -> list[tuple[float, float]]:
    """Return the (onset, duration) of each stretch spent at the row's lowest or highest value."""
    low, high = np.fmin.reduce(row), np.fmax.reduce(row)
    if not low < high:
        return []
    at_limit = np.concatenate([[False], (row == low) | (row == high), [False]])
    starts, stops = np.flatnonzero(at_limit[1:] != at_limit[:-1]).reshape(-1, 2).T
    long = stops - starts >= max(4, SHORTEST * sfreq)
    return list(
        zip((starts / sfreq)[long].tolist(), ((stops - starts) / sfreq)[long].tolist(), strict=True)
    )


def stuck_samples(sfreq: float) -> int:
    """Return how many repeats of one value show that a channel is stuck."""
    return max(6, round(SHORTEST * sfreq))


class StuckDetector:
    """Finds, causally, where a channel has repeated one value for SHORTEST seconds or more.

    That is how clipping looks in a stream, and a dropped packet that was filled with its last
    sample.
    """

    def __init__(self, sfreq: float, watched: Bools) -> None:
        self._run, self._watched = stuck_samples(sfreq), watched.astype(np.uint8)
        self._states = np.tile([np.nan, 0], (len(watched), 1))
        self._position, self._latest = 0, -(2**62)

    def process(self, x: Floats, ends: Integers) -> Integers:
        """Take (channels, times). Return the latest stuck sample before each of the `ends`."""
        stuck = np.zeros(x.shape[1], np.uint8)
        native.mark_stuck(x, self._watched, self._run, self._states, stuck)
        (at,), start = stuck.nonzero(), self._position
        self._position += len(stuck)
        if not len(at):
            return np.full(len(ends), self._latest)
        found = np.append(self._latest, start + at)
        self._latest = int(found[-1])
        return found[np.searchsorted(found, ends) - 1]
