"""Samples at which a channel sat at an amplifier's limit."""

import numpy as np

from bcimi._arrays import Bools, Floats, Integers

SHORTEST = 0.05  # seconds; a peak of coarsely quantised EEG can last a few samples


def long_stretches(marked: Bools, sfreq: float) -> Integers:
    """Return the (start, stop) of each run of marked samples that is too long for a peak."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= max(4, SHORTEST * sfreq)]


def briefly_clipped_share(row: Floats, sfreq: float) -> float:
    """Return the share of samples at a limit, outside long stretches.

    An extreme is a limit if it is far commoner than the value next to it.
    """
    values, counts = np.unique(row[np.isfinite(row)], return_counts=True)
    ends = [(0, 1), (-1, -2)] if len(values) > 16 else []
    at_limit = np.isin(row, [values[k] for k, near in ends if counts[k] > 8 + 4 * counts[near]])
    return float(at_limit.sum() - np.diff(long_stretches(at_limit, sfreq)).sum()) / len(row)


def is_clipped(row: Floats, sfreq: float) -> bool:
    """Tell whether a finite row stays at its lowest or highest value, or is often there."""
    at_limit = (row == row.min()) | (row == row.max())
    return bool(len(long_stretches(at_limit, sfreq))) or (
        at_limit.mean() > 1e-3 and briefly_clipped_share(row, sfreq) > 1e-3
    )


def stuck_samples(sfreq: float) -> int:
    """Return how many repeats of one value show that a channel is stuck."""
    return max(6, round(SHORTEST * sfreq))
