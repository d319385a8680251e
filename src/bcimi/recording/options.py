"""What the user can say about a file, and the limits on its size."""

from collections.abc import Sequence
from dataclasses import dataclass

from bcimi._errors import InputError

MOST_CHANNELS, HIGHEST_RATE = 1024, 100_000.0
MOST_VALUES = 1 << 30  # channels x samples: 8 GiB, or 18 hours of 64 channels at 250 Hz


@dataclass(frozen=True)
class Options:
    """See `read`."""

    sfreq: float | None = None
    channels: Sequence[str] | None = None
    unit: str | None = None
    labels: str | None = None
    signal: str | None = None
    axes: str | None = None
    cue: float | None = None
    cue_for_trials: bool = False  # the cue is for cutting trials too, so any file takes it
    events: Sequence[str] = ()  # the names that are asked for


def check_size(channels: float, times: float, sfreq: float = 1.0) -> None:
    """Refuse what is past the limits, before memory is spent on it."""
    if not 0 < sfreq <= HIGHEST_RATE:
        raise InputError(f"a rate of {sfreq:g} Hz is not between 0 and {HIGHEST_RATE:g} Hz")
    if not 0 < channels <= MOST_CHANNELS:
        raise InputError(f"has {channels} channels, but 1 to {MOST_CHANNELS} can be read")
    if times < 1:
        raise InputError("holds no samples; check that the recording was saved")
    if channels * times > MOST_VALUES:
        raise InputError(
            f"has {channels} x {times} samples, over the limit of {MOST_VALUES:,}; split it"
        )


def numbered(count: int) -> list[str]:
    """Return names for channels that have none."""
    return [f"ch{k + 1}" for k in range(count)]
