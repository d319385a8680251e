"""When a source's samples were taken, and where it lost some."""

from collections import deque

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.live.sources import SILENCE

PACKAGES_TO_LEARN, SURE_JUMP = 32, 64  # a larger jump of a counter needs the timestamps to agree


class SampleClock:
    """Tells when samples were taken from their count. None comes early, so the promptest counts.

    `memory` is the seconds of samples that set it. Longer would let an amplifier's drift in.
    """

    def __init__(self, sfreq: float, memory: float) -> None:
        self.count, self._sfreq, self._memory = 0, sfreq, memory * sfreq
        self._starts = deque[tuple[int, float]]()  # a count, and the start that its arrival implies

    def add(self, count: int, taken: float, after_gap: bool = False) -> float:
        """Count samples, the last of which was taken then or earlier. Return when it was."""
        while self._starts and (after_gap or self._starts[0][0] < self.count - self._memory):
            self._starts.popleft()
        self.count += count
        self._starts.append((self.count, taken - (self.count - 1) / self._sfreq))
        return (self.count - 1) / self._sfreq - self.seconds(0.0)

    def seconds(self, moment: float) -> float:
        """Return a recent moment's place in the signal."""
        return moment - min(start for _, start in self._starts)


def lost_by_time(stamps: Floats, latest: float, sfreq: float, jitter: float) -> Integers:
    """Return how many samples were lost before each, given the stamp before them all.

    A pause is no loss if the samples after it make up for it, as in a burst.
    """
    steps, lost = np.diff(stamps, prepend=latest), np.zeros(len(stamps), np.intp)
    pauses = np.flatnonzero(steps > jitter)
    for start, stop in zip(pauses, [*pauses[1:], len(stamps)], strict=False):
        deficit = steps[start:stop].sum() - (stop - start) / sfreq
        lost[start] = round(min(deficit, SILENCE) * sfreq) if deficit > jitter else 0
    return lost


def with_gaps(x: Floats, lost: Integers) -> Floats:
    """Return (channels, times) with so many missing samples before each."""
    return np.insert(x, np.repeat(np.arange(len(lost)), lost), np.nan, axis=1) if lost.any() else x


class PackageCounter:
    """Finds lost samples by a board's counter, whose step and samples a package it first learns."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._seen, self._wraps = sfreq, np.empty(0), set[float]()
        self._step = self._size = 0

    def lost(self, counts: Floats, steps: Floats, by_time: Integers) -> Integers:
        """Return the samples lost before each. `by_time` is what the timestamps' `steps` show."""
        if not self._step:
            self._learn(counts)
            return by_time
        before = np.append(self._seen[-1], counts[:-1])
        jumps, self._seen = counts - before, counts[-1:]
        for k in np.flatnonzero(jumps < 0):  # a modulus is trusted once a wrap has shown it
            if (modulus := before[k] + self._step - counts[k]) > 0:
                self._wraps |= {modulus} if np.log2(modulus) % 1 == 0 else set()
        jumps[jumps < 0] += max(self._wraps, default=0)
        packages = np.maximum(jumps // self._step - 1, 0)
        lost = np.minimum(packages * self._size, SILENCE * self._sfreq)
        lost[(packages > SURE_JUMP) & (steps < lost / self._sfreq / 2)] = 0
        # The counter may have gone round in a long pause. If it goes on in step, nothing was lost.
        return np.maximum(lost, by_time * (jumps != self._step)).astype(np.intp)

    def _learn(self, counts: Floats) -> None:
        self._seen = np.append(self._seen, counts)[-100 * PACKAGES_TO_LEARN :]
        changes = np.flatnonzero(jumps := np.diff(self._seen))
        if len(changes) >= PACKAGES_TO_LEARN and np.isfinite(self._seen).all():
            step, size = np.median(jumps[changes]), np.median(np.diff(changes))
            if step >= 1 and step % 1 == 0 and np.mean(jumps[changes] == step) > 0.75:
                self._step, self._size = int(step), int(size)
