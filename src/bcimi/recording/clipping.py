"""Stretches in which a channel sat still, as at an amplifier's limit."""

import numpy as np

from bcimi._arrays import Bools, Floats, Integers

BLOCK = 512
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
        self._run, self._watched = stuck_samples(sfreq), watched
        self._tail = np.full((len(watched), self._run), np.nan)
        self._position, self._latest = 0, -(2**62)

    def process(self, x: Floats, ends: Integers) -> Integers:
        """Take (channels, times). Return the latest stuck sample before each of the `ends`."""
        stuck = [np.array([self._latest])]
        for start in range(0, x.shape[1], BLOCK):
            block = x[:, start : start + BLOCK]
            joined = np.hstack([self._tail, block])
            self._tail = joined[:, -self._run :].copy()
            same, span = joined[:, 1:] == joined[:, :-1], 1
            while span < self._run and same.any():  # doubling the run that `same` stands for
                shift = min(span, self._run - span)
                same, span = same[:, shift:] & same[:, :-shift], span + shift
            if span == self._run:
                stuck.append(self._position + np.flatnonzero(same[self._watched].any(axis=0)))
            self._position += block.shape[1]
        found = np.concatenate(stuck)
        self._latest = int(found[-1])
        return found[np.searchsorted(found, ends) - 1]
