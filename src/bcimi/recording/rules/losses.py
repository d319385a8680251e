"""How many samples were lost after each, judging by timestamps or a counter."""

import numpy as np

from bcimi._arrays import Floats

AROUND = 256  # samples within which a late burst has caught up


def usual_period(stamps: Floats) -> float:
    """Return the median over some stretches of the mean step, which few gaps do not move."""
    cuts = np.unique(np.linspace(0, len(stamps) - 1, min(17, len(stamps) // 500 + 4)).astype(int))
    reach = min(AROUND, int(np.diff(cuts).min()) // 2)
    if reach > 1:  # each cut moves to where a bunch of stamps ends
        cuts = np.minimum(cuts, len(stamps) - 1 - reach)
        cuts += [np.diff(stamps[k : k + reach + 1]).argmax() for k in cuts]
    return float(np.median(np.diff(stamps[cuts]) / np.diff(cuts)))


def are_even(steps: Floats, period: float) -> bool:
    """Tell whether the steps are whole numbers of one period, or else nearly all one."""
    typical = np.median(steps)
    if not typical > 0.6 * period or (steps < 0.5 * typical).any():
        return False
    long = steps[steps > 1.5 * typical] / typical
    return len(long) <= 0.05 * len(steps) or bool(np.mean(np.abs(long - long.round()) < 0.1) > 0.9)


def by_time(stamps: Floats) -> Floats:
    """Stamps may jitter, or come in bunches. Then a gap is a delay that is never made up for."""
    steps = np.diff(stamps)
    missing = np.zeros(len(steps))
    if len(steps) < 2:
        return missing
    if not (period := usual_period(stamps)) > 0:
        return missing
    if are_even(steps, period):
        long = steps > 1.5 * np.median(steps)
        return np.where(long, np.round(steps / steps[~long].mean()) - 1, 0)
    bunch, since = np.quantile(steps[steps >= 0.9 * period], 0.9, method="lower") / period, 0
    delays, reach = stamps / period - np.arange(len(stamps)), int(max(AROUND, 3 * bunch))
    for k in np.flatnonzero(steps > 1.5 * bunch * period).tolist():
        before, after = delays[max(since, k + 1 - reach) : k + 1], delays[k + 1 : k + 1 + reach]
        if (lost := after.min() - before.min()) > max(1.5, 0.75 * bunch):
            local = _lasting_jump(delays, k, since, int(2 * bunch) + 8)
            missing[k], since = round(local if abs(local - lost) < 0.1 * lost + 3 else lost), k + 1
    return missing


def by_count(counts: Floats) -> tuple[Floats, float]:
    """A counter may wrap around, and step by 2 as a Daisy's does. Also return its cycle."""
    steps = np.diff(counts)
    if not np.isfinite(steps).all() or not len(steps):
        return np.zeros(len(steps)), np.inf
    step = np.median(steps)
    if step not in (1, 2) or np.mean(steps == step) < 0.7:
        return np.zeros(len(steps)), np.inf
    cycle = np.ptp(counts) + step
    missing = np.where(steps == 0, 0, (steps - step) % cycle // step)
    return missing, cycle / step if (steps < 0).any() else np.inf


def combined(timed: Floats, counted: Floats, cycle: float) -> Floats:
    """A counter places a loss exactly, but cannot see whole cycles, nor always a pause."""
    missing, known = counted.copy(), np.flatnonzero(counted)
    for k in np.flatnonzero(timed).tolist():
        near = known[slice(*np.searchsorted(known, [k - AROUND // 4, k + AROUND // 4]))]
        if not len(near):
            missing[k] = timed[k]
        elif cycle < np.inf:
            at = near[np.abs(near - k).argmin()]
            missing[at] += cycle * max(0, round((timed[k] - counted[near].sum()) / cycle))
    return missing


def _lasting_jump(delays: Floats, k: int, since: int, reach: int) -> float:
    """Close to the gap, an error in the period does not count."""
    before = delays[max(since, k + 1 - reach) : k + 1]
    return float(delays[k + 1 : k + 1 + reach].min() - before.min())
