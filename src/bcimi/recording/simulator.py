"""Simulated motor-imagery EEG whose ground truth is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, check_choice, check_count, check_number
from bcimi._names import listed
from bcimi.engine.decoding import Event
from bcimi.recording.channels import standard_positions
from bcimi.recording.events import to_samples
from bcimi.recording.recording import Recording

MONTAGE = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC3", "FCz", "FC4", "FC6"),
    *("T7", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "T8", "CP5", "CP3", "CPz", "CP4", "CP6"),
    *("P3", "Pz", "P4", "O1", "Oz", "O2"),
)
# The electrode over the cortex that each kind of imagery desynchronises.
CORTEX = {"left": "C4", "right": "C3", "feet": "Cz"}
BACKGROUND_SOURCES = 48


@dataclass(frozen=True)
class Truth:
    """What was put into a simulated recording."""

    patterns: dict[str, Floats]  # how each class's source shows on the channels, with a peak of 1
    gains: dict[str, Floats]  # each source's amplitude over time: 1 at rest
    mu: float  # the rhythms' frequencies in Hz
    beta: float
    blinks: Floats  # the times of their peaks


class SimulatedRecording(Recording):
    """A Recording with its `truth`."""

    truth: Truth


def simulate(
    *,
    duration: float = 120.0,
    sfreq: float = 160.0,
    ch_names: Sequence[str] = MONTAGE,
    classes: Sequence[str] = ("left", "right"),
    task_duration: float | tuple[float, float] = 4.0,
    erd: float = 0.5,
    regularity: float = 0.0,
    blinks: float = 3.0,
    drift: float = 20.0,
    subject: int = 0,
    random_state: int | np.random.Generator | None = 0,
) -> SimulatedRecording:
    """Simulate one run: tasks in random order, between rests 0.75 to 1.75 times as long.

    Dipoles under a standard montage give a 1/f background, occipital alpha, and mu and beta rhythms
    over the hands and feet. The result's `truth` holds the patterns, gains, frequencies and blinks.

    Parameters
    ----------
    duration : float, default=120.0
        In seconds.
    sfreq : float, default=160.0
        In Hz.
    ch_names : sequence of str, default=32 channels
        Names of the 10-05 system.
    classes : sequence of str, default=("left", "right")
        Some of "left", "right" and "feet".
    task_duration : float or (float, float), default=4.0
        In seconds. From a range, each task and each rest draws its own.
    erd : float, default=0.5
        The share of its amplitude that a source loses during its task. 0 leaves nothing to decode.
    regularity : float, default=0.0
        The size of a steady 31 Hz tone that a source gives during its task, as a share of its mu.
    blinks : float, default=3.0
        How many a minute, on average.
    drift : float, default=20.0
        The size of each channel's slow drift, in microvolts.
    subject : int, default=0
        Seeds the head. Runs of one subject share their sources and frequencies.
    random_state : int, Generator or None, default=0
        Seeds the run.

    Returns
    -------
    Recording
        With its `truth`.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.simulate(duration=60, ch_names=["C3", "C4"], task_duration=(2, 10)).data.shape
    (2, 9600)
    """
    check_number(erd, "erd", 0, 1, closed=True)
    n = round(check_number(duration, "duration", 1, closed=True) * check_number(sfreq, "sfreq", 62))
    electrodes = standard_positions(ch_names).reshape(-1, 3)
    unknown = [name for name, at in zip(ch_names, electrodes, strict=True) if np.isnan(at[0])]
    if unknown or not ch_names:
        raise ValueError(f"ch_names must be names of the 10-05 system, unlike [{listed(unknown)}]")
    head = np.random.default_rng([check_count(subject, "subject", low=0), 1])
    rng = np.random.default_rng(random_state)
    frequencies = np.fft.rfftfreq(n, 1 / sfreq)

    def noise(shape: Floats, rows: int = 1) -> Floats:
        """Gaussian noise of unit variance, with this amplitude spectrum."""
        x = np.fft.irfft(np.fft.rfft(rng.standard_normal((rows, n))) * shape, n)
        return x / np.sqrt(np.mean(x**2, axis=1, keepdims=True))

    def rhythm(centre: float, width: float) -> Floats:
        waxing = np.exp(0.15 * noise(np.exp(-((frequencies / 0.2) ** 2))))
        return (noise(np.exp(-(((frequencies - centre) / width) ** 2) / 4)) * waxing)[0]

    def pattern_under(electrode: str) -> Floats:
        place = 0.7 * standard_positions([electrode])[0] + head.normal(0, 0.003, 3)
        return _dipole(electrodes, place, place + head.normal(0, 0.01, 3))

    mu = head.uniform(9.5, 12)
    patterns = {label: pattern_under(electrode) for label, electrode in CORTEX.items()}
    events = _schedule(
        [check_choice(c, "a class", CORTEX) for c in classes],
        n / sfreq,
        [check_number(end, "task_duration", 0.1) for end in np.resize(task_duration, 2).tolist()],
        rng,
    )
    activity = {label: _activity(events, label, sfreq, n) for label in CORTEX}
    gains = {label: 1 - erd * activity[label] for label in CORTEX}

    places = head.normal(size=(BACKGROUND_SOURCES, 3))
    places[:, 2] = np.abs(places[:, 2])
    places *= 0.06 / np.linalg.norm(places, axis=1, keepdims=True)
    mixing = np.array([_dipole(electrodes, place, head.normal(size=3)) for place in places]).T
    data = 6 * mixing @ noise(1 / np.sqrt(np.maximum(frequencies, 0.5)), BACKGROUND_SOURCES)
    data += 2 * rng.standard_normal(data.shape)
    data += np.outer(pattern_under("Oz"), 8 * rhythm(mu - 0.5, 1))
    tone = (
        6
        * np.sqrt(2)
        * check_number(regularity, "regularity", closed=True)
        * np.sin(2 * np.pi * 31 * np.arange(n) / sfreq)
    )
    for label, pattern in patterns.items():
        data += np.outer(pattern, gains[label] * (6 * rhythm(mu, 1) + 2.5 * rhythm(2 * mu, 2)))
        data += np.outer(pattern, activity[label] * tone)
    slow = noise(np.exp(-((frequencies / 0.02) ** 2)) + 1e-3 * (frequencies < 1.1), len(data))
    data += check_number(drift, "drift", closed=True) * slow

    count = rng.poisson(check_number(blinks, "blinks", closed=True) * duration / 60)
    blink_times = np.sort(rng.uniform(0, n / sfreq, count))
    from_eyes = np.linalg.norm(electrodes - standard_positions(["Fpz"])[0], axis=1)
    for peak in blink_times:
        span = to_samples(peak - 0.5, 1, sfreq, n)
        shape = np.exp(-(((np.arange(span.start, span.stop) / sfreq - peak) / 0.1) ** 2))
        data[:, span] += np.outer(400 * np.exp(-from_eyes / 0.045), shape)

    name = "a simulated run" if not isinstance(random_state, int) else f"simulated {random_state}"
    recording = SimulatedRecording(data, sfreq, ch_names, events=events, name=name)
    recording.truth = Truth(patterns, gains, mu, 2 * mu, blink_times)
    return recording


def _dipole(electrodes: Floats, place: Floats, moment: Floats) -> Floats:
    """A dipole's potential in a uniform conductor, scaled to a peak of 1 over the whole montage."""
    offsets = np.concatenate([electrodes, standard_positions(MONTAGE)]) - place
    potential = offsets @ moment / np.linalg.norm(offsets, axis=1) ** 3
    return potential[: len(electrodes)] / np.abs(potential[len(electrodes) :]).max()


def _schedule(
    classes: list[str], duration: float, lengths: list[float], rng: np.random.Generator
) -> list[Event]:
    def length() -> float:
        low, high = sorted(lengths)
        return low if low == high else round(rng.uniform(low, high), 2)

    events: list[Event] = []
    pending: list[str] = []
    onset = length() * rng.uniform(0.75, 1.75)
    while classes and onset + (task := length()) <= duration:
        pending = pending or rng.permutation(classes * 2).tolist()
        events.append(Event(round(onset, 2), task, pending.pop()))
        onset += task + length() * rng.uniform(0.75, 1.75)
    return events


def _activity(events: list[Event], label: str, sfreq: float, n: int) -> Floats:
    """The rhythm follows the task with a time constant of 0.2 s."""
    from scipy.signal import lfilter

    active = np.zeros(n)
    for event in events:
        active[to_samples(event.onset, event.duration, sfreq, n)] = event.label == label
    decay = np.exp(-1 / (0.2 * sfreq))
    return lfilter([1 - decay], [1, -decay], active)
