"""The unit, and what the samples' sizes show: a wrong unit, clipping, and saturated gaps."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats, Integers, check_choice
from bcimi._names import listed
from bcimi.recording.clipping import briefly_clipped_share, long_stretches
from bcimi.recording.source import Channel, Source
from bcimi.recording.units import UNITS, microvolts_in

# EEG moves by some 10 uV a sample. No amplifier resolves the first, and no brain gives the second.
LEAST_STEP, MOST_STEP = 1e-3, 5e3
LEAST_STATED_STEP = 0.03
LOUDEST_HUM = 300.0  # as a multiple of the EEG
UNLIKE = 30.0  # the factor in size that sets a nameless column apart
OFTEN = 0.01  # the share of samples at a limit that is worth a warning
BLOCK = 4096  # samples, of which only those blocks that reach a limit are searched


def typical_steps(x: Floats) -> Floats:
    """Return each row's median step from one sample to the next, or NaN if it never moves."""
    found = np.full(len(x), np.nan)
    for k, row in enumerate(x):
        stride = max(1, len(row) // 256)
        steps = np.abs(row[1::stride] - row[:-1:stride])
        if len(steps := np.sort(steps[(steps > 0) & (steps < np.inf)])):
            found[k] = steps[len(steps) // 2]
    return found


def beside_hum(x: Floats, sfreq: float) -> float:
    """Return the share of the rows' steps that is not mains hum; 1 unless that dominates."""
    steps = np.nan_to_num(np.diff(x[:16, :1025]), posinf=0, neginf=0).clip(-1e99, 1e99)
    steps -= steps.sum(axis=1, keepdims=True) / ((n := steps.shape[1]) or 1)  # a drift
    power = np.abs(np.fft.rfft(steps * np.hanning(n), n or 1)) ** 2
    hertz, orders = np.arange(power.shape[1]) * sfreq / (n or 1), np.arange(1, 6)[:, np.newaxis]
    for mains in 50, 60:
        aliases = np.abs((mains * orders + sfreq / 2) % sfreq - sfreq / 2)
        lines = np.abs(hertz - aliases) < 0.5 * orders + 3 * sfreq / (n or 1)
        shares = np.array([lines[0], ~lines.any(axis=0)]) @ power.T / (power.sum(axis=1) + 1e-300)
        if np.median(shares[0] - 5 * shares[1]) > 0.1 and aliases[0, 0] > 35:
            return max(float(np.median(shares[1])) ** 0.5, 1 / LOUDEST_HUM)
    return 1.0


def unit_by_size(x: Floats, sfreq: float) -> float:
    """Return the microvolts in a stored unit, for samples that state none."""
    return UNITS["V"] if _middle(typical_steps(x)) * beside_hum(x, sfreq) < LEAST_STEP else 1.0


def gains_of(
    source: Source, eeg: Sequence[Channel], given: str | None, sfreq: float
) -> tuple[Floats, str]:
    """Return each channel's microvolts in a stored unit, and how that was found."""
    stated = [own.unit for own in eeg if own.unit]
    if given is not None:
        size = microvolts_in(given) or UNITS[check_choice(given, "unit", UNITS)]
        return np.full(len(eeg), size), f"{_name(size)}, as given"
    if stated:
        usual = float(np.sort(stated)[len(stated) // 2])
        return np.array([own.unit or usual for own in eeg]), f"{_name(usual)}, as the file states"
    size = unit_by_size(np.array([source.data[own.row, :100_000] for own in eeg[:16]]), sfreq)
    why = "assumed, as none is stated" if size == 1 else "judging by size"
    return np.full(len(eeg), size), f"{_name(size)}, {why}"


def warn_of_size(step: float, unit: str) -> None:
    """Take a typical step in microvolts."""
    if step > MOST_STEP or step < (LEAST_STEP if "assumed" in unit else LEAST_STATED_STEP):
        warnings.warn(
            f"the signal moves by {step:.2g} uV a sample, which is not like EEG. Its unit was "
            f"taken as {unit}; give another with --unit",
            stacklevel=1,
        )


def screen(data: Floats, names: Sequence[str], sfreq: float, unit: str) -> None:
    """Warn of what is implausible. Where all channels saturate at once, put NaN in place."""
    steps = typical_steps(data)
    warn_of_size(usual := _middle(steps) * beside_hum(data, sfreq), unit)
    odd = [
        n for n, step in zip(names, steps, strict=True) if step * UNLIKE < np.nanmax([0, *steps])
    ]
    if usual > 0 and odd and all(re.fullmatch(r"ch\d+", name) for name in names):
        warnings.warn(
            f"its layout is unknown, and {listed(odd)} may not be EEG; choose with --channels",
            stacklevel=1,
        )
    counts, moving, clipped = np.zeros(data.shape[1], np.int32), 0, []
    for name, row in zip(names, data, strict=True):
        if len(at_limit := _at_limits(row)):
            counts[at_limit] += 1
            moving += 1
            if len(at_limit) > OFTEN * len(row) and briefly_clipped_share(row, sfreq) > OFTEN:
                clipped.append(name)
    if clipped:
        message = (
            f"{listed(clipped)} often clip at the amplifier's limit, which distorts the spectrum"
        )
        warnings.warn(message, stacklevel=1)
    if moving > 1 and len(gaps := long_stretches(counts == moving, sfreq)):
        for start, stop in gaps:
            data[:, start:stop] = np.nan
        warnings.warn(f"all channels saturate in {len(gaps)} gap(s), now NaN", stacklevel=1)


def _at_limits(row: Floats) -> Integers:
    """Return where a row has its lowest or highest value; nowhere if it is constant."""
    starts = np.arange(0, len(row), BLOCK)
    lows, highs = np.fmin.reduceat(row, starts), np.fmax.reduceat(row, starts)
    if not (low := np.fmin.reduce(lows)) < (high := np.fmax.reduce(highs)):
        return starts[:0]
    near = (starts[(lows == low) | (highs == high), np.newaxis] + np.arange(BLOCK)).ravel()
    values = row[near := near[near < len(row)]]
    return near[(values == low) | (values == high)]


def _middle(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _name(size: float) -> str:
    return next((name for name, own in UNITS.items() if np.isclose(own, size)), f"{size:g} uV")
