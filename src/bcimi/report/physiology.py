"""What the EEG itself does during the tasks, whatever the decoder: ERD/ERS in time and on the head.

Event-related desynchronisation and synchronisation are changes in power from before the task.
Trials are averaged as logarithms, so no artifact dominates.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter

from bcimi._arrays import Floats
from bcimi._names import REST, channel_key
from bcimi.recording.channels import sensorimotor
from bcimi.recording.cursor_task import find_trials
from bcimi.recording.recording import Recording
from bcimi.report.drawing import BAR, INK, Picture, colour_bar, scalp_map
from bcimi.report.page import Section

SEGMENT, BEFORE, AFTER, LONGEST = 0.5, 1.5, 1.0, 6.0  # seconds
RHYTHMS = {"8-13 Hz": (8, 13), "13-30 Hz": (13, 30)}
MOST_CLASSES, MOST_TRIALS, AVERAGE_REFERENCE = 4, 100, 16
SMOOTHING = (1.5, 1.0)  # standard deviations, in steps of 1/8 s and of 1 Hz
LEAST_RANGE = 60.0  # percent; on a narrower scale, noise would look like a finding


def _onsets(run: Recording) -> list[tuple[float, float, str]]:
    if run.target is None:
        return [event for event in run.events if event.label != REST]
    found = []
    for trial in find_trials(run):
        aim = trial.target - trial.cursor[0]
        axis = int(np.abs(aim).argmax())
        label = (("left", "right"), ("down", "up"))[axis][int(aim[axis] > 0)]
        found.append((trial.start / run.sfreq, (trial.stop - trial.start) / run.sfreq, label))
    return found


def _percent(log_ratio: Floats) -> Floats:
    return 100 * np.expm1(log_ratio)


class TaskSpectra:
    """Each class's mean change in log power, (channels, times, frequencies)."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        keys = [set(map(channel_key, run.ch_names)) for run in runs]
        self.ch_names = [n for n in runs[0].ch_names if all(channel_key(n) in own for own in keys)]
        onsets, sfreq, cue = list(map(_onsets, runs)), runs[0].sfreq, runs[0]._origin.cue
        durations = [duration for own in onsets for _, duration, _ in own]
        self.duration = min(float(np.median(durations or [0])), LONGEST)
        before, after = (BEFORE, AFTER) if cue is None else (min(cue, BEFORE), 0.0)
        length, segment = round((before + self.duration + after) * sfreq), round(SEGMENT * sfreq)
        starts = np.arange(0, length - segment + 1, max(1, segment // 4))
        self.times = (starts + segment / 2) / sfreq - before
        self.frequencies = np.arange(4.0, min(40, 0.45 * sfreq) + 0.5)
        phases = 2 * np.pi * np.outer(np.arange(segment) / sfreq, self.frequencies)
        waves = np.hanning(segment)[:, np.newaxis] * np.hstack([np.cos(phases), np.sin(phases)])
        waves -= waves.mean(axis=0)  # so that an offset leaves nothing
        sums: dict[str, tuple[Floats | float, int]] = {}
        for run, own in (
            zip(runs, onsets, strict=True) if self.duration >= 2 * SEGMENT and self.ch_names else ()
        ):
            data = run.pick(self.ch_names).data
            for onset, _, label in own:
                first, (total, count) = round((onset - before) * sfreq), sums.get(label, (0.0, 0))
                x = data[:, max(first, 0) : first + length]
                if x.shape[1] == length and count < MOST_TRIALS and np.isfinite(x).all():
                    x = x - x.mean(axis=0) if len(x) >= AVERAGE_REFERENCE else x
                    squares = (sliding_window_view(x, segment, axis=1)[:, starts] @ waves) ** 2
                    power = np.add(*np.split(squares, 2, axis=2))
                    sums[label] = total + np.log(power + 1e-9 * power.mean() + 1e-300), count + 1
        self.counts = {label: sums[label][1] for label in sorted(sums)[:MOST_CLASSES]}
        means = {label: np.asarray(sums[label][0]) / count for label, count in self.counts.items()}
        early = self.times <= -SEGMENT / 2
        self.has_baseline = bool(early.any())
        span = early if self.has_baseline else slice(None)
        baseline = np.mean([mean[:, span].mean(axis=1) for mean in means.values()] or [0], axis=0)
        self.changes = {label: mean - baseline[:, np.newaxis] for label, mean in means.items()}

    def on_the_head(self, label: str, band: tuple[int, int]) -> Floats:
        """Return each channel's change in percent, once the task is under way."""
        times = (self.times >= SEGMENT) & (self.times <= self.duration)
        bins = (self.frequencies >= band[0]) & (self.frequencies <= band[1])
        return _percent(self.changes[label][:, times][..., bins].mean(axis=(1, 2)))


def sections(runs: Sequence[Recording]) -> list[Section]:
    """Return the time-frequency maps and the scalp maps; nothing if no task lasts long enough."""
    spectra = TaskSpectra(runs)
    if not spectra.changes or len(spectra.frequencies) < 12:
        return []
    names = spectra.ch_names
    pair = [name for key in ("c3", "c4") for name in names if channel_key(name) == key]
    shown = pair if len(pair) == 2 else (sensorimotor(names) or names)[:2]
    maps = {
        (label, name): _percent(gaussian_filter(own[names.index(name)], SMOOTHING, mode="nearest"))
        for label, own in spectra.changes.items()
        for name in shown
    }
    peak = float(np.clip(np.quantile(np.abs(list(maps.values())), 0.99), LEAST_RANGE, 100))
    heads = {
        f"{label}, {name}": spectra.on_the_head(label, band)
        for name, band in RHYTHMS.items()
        for label in spectra.changes
    }
    most = max(LEAST_RANGE / 2, *(float(np.abs(values).max()) for values in heads.values()))
    against = "the time before the task" if spectra.has_baseline else "the mean of all trials"
    reference = ", against the average reference" * (len(names) >= AVERAGE_REFERENCE)
    pictures = [
        Picture(
            f"ERD/ERS of {label} at {name}",
            partial(
                _map, spectra, f"{label} at {name} ({spectra.counts[label]} trials)", values, peak
            ),
            height=240,
            right=BAR + 22,
        )
        for (label, name), values in maps.items()
    ]
    return [
        Section(
            "Power through the task (ERD/ERS)",
            f"The change in power from {against}{reference}, over all runs and without any "
            "decoder. Imagining a hand lowers power (blue) near 10 and 20 Hz over the opposite "
            "side: the right hand at C3, and the left at C4. The lines mark the task.",
            pictures,
        ),
        Section(
            "Power over the head",
            "The same change during the task, at every channel; a head has its nose up. A peak "
            "at the eyes, the temples or the back points to eye, muscle or visual activity.",
            [
                scalp_map(title, values, runs[0], names, "change (%)", most)
                for title, values in heads.items()
            ],
        ),
    ]


def _map(spectra: TaskSpectra, title: str, values: Floats, peak: float, axes: Axes) -> None:
    extent = *spectra.times[[0, -1]], *spectra.frequencies[[0, -1]]
    image = axes.imshow(
        values.T,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="none",
        cmap="RdBu_r",
        vmin=-peak,
        vmax=peak,
    )
    for edge in (0, spectra.duration):
        axes.axvline(edge, color=INK, linewidth=0.8)
    axes.set(title=title, xlabel="time from onset (s)", ylabel="frequency (Hz)", xlim=extent[:2])
    colour_bar(axes, image, "change (%)")
