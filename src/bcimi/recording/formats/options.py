"""What the user can say about a file, and the steps that readers share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcimi._arrays import Floats, check_choice

MOST_CHANNELS = 1024
HIGHEST_RATE = 100_000.0
MOST_VALUES = 1 << 30  # channels x samples: 8 GiB, or 18 hours of 64 channels at 250 Hz
UNITS = {"V": 1e6, "mV": 1e3, "uV": 1.0}


@dataclass(frozen=True)
class Options:
    """See `read`."""

    sfreq: float | None = None
    channels: Sequence[str] | None = None
    unit: str | None = None
    labels: str | Path | None = None
    signal: str | None = None
    axes: str | None = None
    cue: float | None = None
    keep_zero: bool = False  # a label of 0 means no event, unless it is asked for

    def rate(self, stated: float | None) -> float:
        """Return the file's own rate, or else the user's."""
        rate = self.sfreq if stated is None else stated
        if rate is None:
            raise ValueError("states no sampling rate; give it with --sfreq (sfreq= in Python)")
        if not 0 < rate <= HIGHEST_RATE:
            raise ValueError(f"a rate of {rate:g} Hz is not between 0 and {HIGHEST_RATE:g} Hz")
        return float(rate)

    def in_microvolts(self, data: Floats, stated: str | None = None) -> tuple[Floats, str]:
        """Scale (channels, times) in place, and say how. The user's unit overrules the file's."""
        if self.unit is not None:
            unit, why = check_choice(self.unit, "unit", UNITS), "as given"
        elif stated is not None:
            unit, why = stated, "as the file states"
        else:
            steps = np.abs(np.diff(data[:, :100_000]))
            steps = steps[(steps > 0) & np.isfinite(steps)]
            # EEG moves by some 1e-5 V a sample, and no amplifier resolves 1e-3 uV.
            tiny = len(steps) and np.median(steps) < 1e-3
            unit, why = ("V", "judging by size") if tiny else ("uV", "assumed, as none is stated")
        if unit != "uV":
            data *= UNITS[unit]
        return data, f"{unit}, {why}"


def check_size(channels: float, times: float) -> None:
    """Refuse what is past the limits, before memory is spent on it."""
    if not 0 < channels <= MOST_CHANNELS:
        raise ValueError(f"has {channels} channels, but 1 to {MOST_CHANNELS} can be read")
    if times < 1:
        raise ValueError("holds no samples; check that the recording was saved")
    if channels * times > MOST_VALUES:
        raise ValueError(
            f"has {channels} x {times} samples, over the limit of {MOST_VALUES:,}; split it"
        )


def unit_named(text: str) -> str | None:
    """Return "V", "mV" or "uV" for their usual spellings."""
    spelled = text.strip().lower().removesuffix("s").replace("\u00b5", "u").replace("\u03bc", "u")
    short = spelled.replace("micro", "u").replace("milli", "m").replace("volt", "v")
    return {unit.lower(): unit for unit in UNITS}.get(short)


def numbered(count: int) -> list[str]:
    """Return names for channels that have none."""
    return [f"ch{k + 1}" for k in range(count)]
