"""Stretches in which a channel sat still, as at an amplifier's limit."""

import numpy as np

from bcimi._arrays import Floats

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
