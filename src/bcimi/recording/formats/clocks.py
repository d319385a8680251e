"""Rates and dropped samples, from timestamps and counters."""

import warnings

import numpy as np

from bcimi._arrays import Floats, Integers

LONGEST_FILL = 1 << 14  # samples; a longer gap is shortened to this


def steady_rate(stamps: Floats, in_milliseconds: bool) -> float | None:
    """Return the rate over the whole span, if the stamps keep to it. They may come in bunches."""
    if len(stamps) < 3 or not np.isfinite(stamps).all() or not stamps[-1] > stamps[0]:
        return None
    places = places_from(missing_by_time(stamps))
    period = (stamps[-1] - stamps[0]) / places[-1]
    if period == 1 and not in_milliseconds:  # a counter
        return None
    units = [1e3] if in_milliseconds else [1.0, 1e3, 1e6, 1e9]
    per_second = next((unit for unit in units if 20 <= unit / period <= 20_000), None)
    stray = np.abs(stamps - stamps[0] - period * places).max() / period
    if per_second is None or stray > min(
        0.05 * len(stamps), 0.5 * per_second / period + 0.002 * len(stamps)
    ):
        return None
    rate = per_second / period
    doubt = max(2 * stray / len(stamps), 1e-6)
    usual = [
        r
        for r in (100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024)
        if abs(rate / r - 1) < max(doubt, 2e-3)
    ]
    return float(
        usual[0] if usual else round(rate) if abs(round(rate) / rate - 1) < doubt else rate
    )


def missing_by_time(stamps: Floats) -> Floats:
    """Return how many samples are missing after each. Only even stamps can tell."""
    steps = np.diff(stamps)
    typical = np.median(steps) if len(steps) else 0
    if not typical > 0 or (steps < 0.5 * typical).any() or np.mean(steps > 1.5 * typical) > 0.05:
        return np.zeros(len(steps))
    period = steps[steps < 1.5 * typical].mean()
    return np.where(steps > 1.5 * typical, np.round(steps / period) - 1, 0)


def missing_by_count(counts: Floats) -> Floats:
    """The same from a counter, which may wrap around."""
    steps = np.diff(counts)
    if not np.isfinite(steps).all() or not len(steps) or np.mean(steps == 1) < 0.9:
        return np.zeros(len(steps))
    return np.where(steps == 0, 0, (steps - 1) % (np.ptp(counts) + 1))


def places_from(missing: Floats) -> Floats:
    """Return where each sample belongs."""
    return np.concatenate([[0], np.cumsum(1 + missing)])


def fill_gaps(data: Floats, missing: Floats) -> tuple[Floats, Integers]:
    """Put NaN where samples were dropped. Also return where each sample went."""
    filled = np.minimum(missing, LONGEST_FILL)
    if filled.sum() > max(data.shape[1], LONGEST_FILL):
        filled = np.minimum(missing, 1)
    places = places_from(filled).astype(np.intp)
    if not missing.any():
        return data, places
    shortened = "; long gaps were shortened" * bool((filled < missing).any())
    warnings.warn(
        f"{missing.sum():.0f} samples are missing, in {np.count_nonzero(missing)} "
        f"gap(s){shortened}",
        stacklevel=1,
    )
    whole = np.full((len(data), places[-1] + 1), np.nan)
    whole[:, places] = data
    return whole, places
