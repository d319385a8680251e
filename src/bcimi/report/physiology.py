"""What the EEG itself does during the tasks, whatever the decoder: ERD/ERS in time and on the head.

Event-related desynchronisation and synchronisation are changes in power from before the task.
Trials are averaged as logarithms, so no artifact dominates.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter

from bcimi._arrays import Floats
from bcimi._names import channel_key
from bcimi.recording.channels import sensorimotor
from bcimi.recording.cursor_task import task_events
from bcimi.recording.recording import Recording
from bcimi.report.drawing import BAR, INK, Picture, colour_bar, scalp_map
from bcimi.report.page import Section

SEGMENT, BEFORE, AFTER, LONGEST = 0.5, 1.5, 1.0, 6.0  # seconds
RHYTHMS = {"8-13 Hz": (8, 13), "13-30 Hz": (13, 30)}
MOST_CLASSES, MOST_TRIALS, AVERAGE_REFERENCE = 4, 100, 16
SMOOTHING = (1.0, 1.5)  # standard deviations, in steps of 1 Hz and of 1/8 s
LEAST_RANGE = 60.0  # percent; on a narrower scale, noise would look like a finding


def _percent(log_ratio: Floats) -> Floats:
    return 100 * np.expm1(log_ratio)


class TaskSpectra:
    """Each class's trials with the time around them, and how their power changes."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        keys = [set(map(channel_key, run.ch_names)) for run in runs]
        self.ch_names = [n for n in runs[0].ch_names if all(channel_key(n) in own for own in keys)]
        onsets, self._sfreq, cue = list(map(task_events, runs)), runs[0].sfreq, runs[0]._origin.cue
        durations = [duration for own in onsets for _, duration, _ in own]
        self.duration = min(float(np.median(durations or [0])), LONGEST)
        self._before, after = (BEFORE, AFTER) if cue is None else (min(cue, BEFORE), 0.0)
        length = round((self._before + self.duration + after) * self._sfreq)
        self._segment = segment = round(SEGMENT * self._sfreq)
        self._starts = np.arange(0, length - segment + 1, max(1, segment // 4))
        self.times = (self._starts + segment / 2) / self._sfreq - self._before
        self.frequencies = np.arange(4.0, min(40, 0.45 * self._sfreq) + 0.5)
        self.has_baseline = bool((self.times <= -SEGMENT / 2).any())
        trials: dict[str, list[Floats]] = {}
        enough = self.duration >= 2 * SEGMENT and self.ch_names and len(self.frequencies) >= 12
        for run, own in zip(runs, onsets, strict=True) if enough else ():
            data = run.pick(self.ch_names).data
            for onset, _, label in own:
                first = round((onset - self._before) * self._sfreq)
                x = data[:, max(first, 0) : first + length]
                if x.shape[1] == length and np.isfinite(x).all():
                    trials.setdefault(label, []).append(x)
        self.trials = {label: trials[label][:MOST_TRIALS] for label in sorted(trials)}
        self._maps: dict[str, dict[str, Floats]] = {}

    def at_channel(self, label: str, name: str) -> Floats:
        """Return the change in percent, (frequencies, times), by MNE's Morlet wavelets."""
        if name not in self._maps:
            self._maps[name] = self._changes(partial(self._wavelets, self.ch_names.index(name)))
        return _percent(gaussian_filter(self._maps[name][label], SMOOTHING, mode="nearest"))

    def on_the_head(self, label: str, band: tuple[int, int]) -> Floats:
        """Return each channel's change in percent, once the task is under way."""
        times = (self.times >= SEGMENT) & (self.times <= self.duration)
        bins = (self.frequencies >= band[0]) & (self.frequencies <= band[1])
        return _percent(self._everywhere[label][:, bins][..., times].mean(axis=(1, 2)))

    @cached_property
    def _everywhere(self) -> dict[str, Floats]:
        """One product of matrices serves all channels, which wavelets would take seconds for."""
        phases = 2 * np.pi * np.outer(np.arange(self._segment) / self._sfreq, self.frequencies)
        waves = np.hanning(self._segment)[:, np.newaxis] * np.hstack(
            [np.cos(phases), np.sin(phases)]
        )
        waves -= waves.mean(axis=0)  # so that an offset leaves nothing

        def powers(trials: list[Floats]) -> Iterator[Floats]:
            for x in map(_referenced, trials):
                squares = (
                    sliding_window_view(x, self._segment, axis=1)[:, self._starts] @ waves
                ) ** 2
                yield np.add(*np.split(squares, 2, axis=2)).swapaxes(1, 2)

        return self._changes(powers)

    def _wavelets(self, row: int, trials: list[Floats]) -> Any:
        from mne.time_frequency import tfr_array_morlet

        x, margin = np.array([_referenced(own)[[row]] for own in trials]), self._segment
        x = np.pad(x - x.mean(axis=2, keepdims=True), ((0, 0), (0, 0), (margin, margin)), "reflect")
        rows = slice(margin + margin // 2, None, max(1, margin // 4))
        options = {"n_cycles": SEGMENT * self.frequencies, "decim": rows, "verbose": "error"}
        power = tfr_array_morlet(x, self._sfreq, self.frequencies, output="power", **options)
        return power[:, 0, :, : len(self.times)]

    def _changes(self, powers: Callable[[list[Floats]], Iterable[Floats]]) -> dict[str, Floats]:
        """Return each class's mean log power, (..., times), less that of all before the task."""
        means = {
            label: np.asarray(sum(np.log(p + 1e-9 * p.mean() + 1e-300) for p in powers(trials)))
            / len(trials)
            for label, trials in self.trials.items()
        }
        span = self.times <= -SEGMENT / 2 if self.has_baseline else slice(None)
        baseline = np.mean([mean[..., span].mean(axis=-1) for mean in means.values()], axis=0)
        return {label: mean - baseline[..., np.newaxis] for label, mean in means.items()}


def _referenced(x: Floats) -> Floats:
    return x - x.mean(axis=0) if len(x) >= AVERAGE_REFERENCE else x


def figures(runs: Sequence[Recording], asked: str = "") -> dict[str, Picture]:
    """Return the time-frequency maps by name: of C3 and C4, and any other that is asked for."""
    spectra = TaskSpectra(runs)
    other = [
        name
        for name in spectra.ch_names
        if channel_key(name) == channel_key(asked.rpartition(" ")[2])
    ]
    found = _maps(spectra, list(spectra.trials), _shown(spectra.ch_names))
    for label in spectra.trials:
        if other and asked.rpartition(" ")[0] == f"erd {label}" and asked not in found:
            (found[asked],) = _maps(spectra, [label], other[:1]).values()
    return found


def sections(runs: Sequence[Recording]) -> list[Section]:
    """Return the time-frequency maps and the scalp maps; nothing if no task lasts long enough."""
    spectra = TaskSpectra(runs)
    if not (labels := list(spectra.trials)[:MOST_CLASSES]):
        return []
    names = spectra.ch_names
    heads = {
        f"{label}, {name}": spectra.on_the_head(label, band)
        for name, band in RHYTHMS.items()
        for label in labels
    }
    most = max(LEAST_RANGE / 2, *(float(np.abs(values).max()) for values in heads.values()))
    against = "the time before the task" if spectra.has_baseline else "the mean of all trials"
    reference = ", against the average reference" * (len(names) >= AVERAGE_REFERENCE)
    pictures = list(_maps(spectra, labels, _shown(names)).values())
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


def _shown(names: list[str]) -> list[str]:
    pair = [name for key in ("c3", "c4") for name in names if channel_key(name) == key]
    return pair if len(pair) == 2 else (sensorimotor(names) or names)[:2]


def _maps(spectra: TaskSpectra, labels: list[str], names: list[str]) -> dict[str, Picture]:
    """They share one scale."""
    every = [(label, name) for label in labels for name in names]
    return {
        f"erd {label} {name}": Picture(
            f"ERD/ERS of {label} at {name}",
            partial(_map, spectra, label, name, every),
            height=240,
            right=BAR + 22,
        )
        for label, name in every
    }


def _map(
    spectra: TaskSpectra, label: str, name: str, every: list[tuple[str, str]], axes: Axes
) -> None:
    sizes = np.abs([spectra.at_channel(*own) for own in every])
    peak = float(np.clip(np.quantile(sizes, 0.99), LEAST_RANGE, 100))
    grid, values = (spectra.times, spectra.frequencies), spectra.at_channel(label, name)
    levels = np.linspace(-peak, peak, 16)
    image = axes.contourf(*grid, values.clip(-peak, peak), levels, cmap="RdBu_r")
    for edge in (0, spectra.duration):
        axes.axvline(edge, color=INK, linewidth=0.8)
    axes.set_title(f"{label} at {name} ({len(spectra.trials[label])} trials)")
    axes.set(xlabel="time from onset (s)", ylabel="frequency (Hz)", xlim=spectra.times[[0, -1]])
    colour_bar(axes, image, "change (%)")
