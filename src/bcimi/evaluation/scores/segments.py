"""Each trial and the rest before it, as short spectra and slow potentials. No decoder is needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcimi._arrays import Bools, Floats, Integers
from bcimi._names import REST
from bcimi.recording.cursor_task import task_events
from bcimi.recording.recording import Recording

FRAME, SETTLING, LONGEST, REBOUND = 1.0, 0.5, 4.0, 0.5  # seconds
HIGHEST, MAINS = 75.0, (50.0, 60.0)  # Hz
BASELINE, POTENTIALS = 0.2, ((0.08, 0.2), (0.2, 0.35), (0.35, 0.6), (0.6, 2.0))  # seconds
MOST_TRIALS = 160


@dataclass(frozen=True)
class Segments:
    """Frames of 1 s overlap by half. Those of a trial start once its task is under way."""

    labels: Any  # each one's task, or rest
    runs: Integers
    spans: Floats  # (segments, 2), in seconds of its run
    potentials: Floats  # (segments, channels, POTENTIALS): means, less that before its start
    spectra: Any  # (frames, channels, frequencies), complex
    frequencies: Floats
    owners: Integers  # each frame's segment
    late: Bools  # whether it lies in its segment's second half

    @classmethod
    def of(cls, runs: dict[int, Recording], ch_names: Sequence[str]) -> Self | None:
        """Return None if no trial lasts a frame. One with a gap or a bad span is left out."""
        trials = [(k, *one) for k, run in runs.items() for one in _with_rests(run)]
        chosen = np.sort(np.random.default_rng(0).permutation(len(trials))[:MOST_TRIALS])
        data, rows = {k: run.pick(ch_names).data for k, run in runs.items()}, []
        for k, label, rest, onset, end in (trials[j] for j in chosen):
            for span in ((REST, rest, onset), (label, onset, end)):
                if found := _measured(runs[k], data[k], *span):
                    rows.append((span[0], k, span[1:], *found))
        if not rows:
            return None
        labels, numbers, spans, potentials, spectra = zip(*rows, strict=True)
        counts, sfreq = list(map(len, spectra)), next(iter(runs.values())).sfreq
        frequencies = np.fft.rfftfreq(round(FRAME * sfreq), 1 / sfreq)[: spectra[0].shape[2]]
        late = np.concatenate([np.arange(count) >= count // 2 for count in counts])
        frames = np.concatenate(spectra), frequencies, np.repeat(np.arange(len(rows)), counts), late
        return cls(*map(np.array, (labels, numbers, spans, potentials)), *frames)  # type: ignore[call-arg]

    def band(self, low: float, high: float) -> Any:
        """Return the spectra within it, but for the mains' frequencies."""
        f = self.frequencies
        hum = np.abs(np.subtract.outer(f, MAINS)).min(axis=1) <= 2.5
        return self.spectra[..., (low <= f) & (f <= high) & ~hum]

    def log_power(self, spectra: Any, late: bool = False) -> Floats:
        """Return (segments, channels). A mean of logarithms has the same bias at any length."""
        power = (spectra.real**2 + spectra.imag**2).sum(axis=2, dtype=float)
        members = (self.owners == np.arange(len(self.labels))[:, np.newaxis]) & (
            self.late | ~np.bool_(late)
        )
        return np.asarray(members @ np.log(power + 1e-30) / members.sum(axis=1, keepdims=True))


def _with_rests(run: Recording) -> list[tuple[str, float, float, float]]:
    """Return each trial's label, and the start of its rest, its onset and its end."""
    found, free = [], BASELINE
    seams = [onset + length for onset, length in run.bad]
    for onset, duration, label in task_events(run):
        free = max([free, *(t + 1 / run.sfreq for t in seams if t <= onset)])
        found.append((label, max(free, onset - LONGEST), onset, onset + min(duration, LONGEST)))
        free = max(free, onset + duration + REBOUND)
    return found


def _measured(run: Recording, x: Floats, label: str, start: float, stop: float) -> Any:
    """Return the potentials and the spectra, or None."""
    sfreq, frame = run.sfreq, round(FRAME * run.sfreq)
    first, last = round(start * sfreq), round(stop * sfreq)
    margin = 0.5 / sfreq
    spoilt = any(t < stop - margin and start + margin < t + length for t, length in run.bad)
    if spoilt or first < 0 or last > x.shape[1] or last - first < frame:
        return None
    joined = any(start - BASELINE < t + length <= start + margin for t, length in run.bad)
    lead = 0 if joined else min(round(BASELINE * sfreq), first)
    own = x[:, first - lead : last]
    if not np.isfinite(own).all():
        return None
    own = (own - own[:, : max(lead, 1)].mean(axis=1, keepdims=True))[:, lead:]
    potentials = [
        own[:, round(a * sfreq) : round(b * sfreq) + 1].mean(axis=1) for a, b in POTENTIALS
    ]
    skipped = min(round(SETTLING * sfreq), own.shape[1] - frame) * (label != REST)
    frames = sliding_window_view(own[:, skipped:], frame, axis=1)[:, :: max(frame // 2, 1)]
    frames = (frames - frames.mean(axis=2, keepdims=True)) * np.hanning(frame)
    count = int(min(HIGHEST, 0.45 * sfreq) * frame / sfreq) + 1
    spectra = np.fft.rfft(frames.swapaxes(0, 1))[..., :count]
    return np.transpose(potentials), spectra.astype(np.complex64)
