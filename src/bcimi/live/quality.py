"""Each electrode's signal in a word, for the person who puts on the cap. It is not an impedance."""

from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.live.sources import Chunk, log
from bcimi.recording.options import numbered

SPAN, BAND, MAINS = 2.0, (5.0, 40.0), (50.0, 60.0)  # seconds, and Hz
FLAT, NOISY, HUM = 0.3, 50.0, 20.0  # microvolts RMS: in the band, and at the mains' frequency
PATIENCE = 4.0  # seconds for which an electrode must be bad to count as failing
STUCK = 0.5  # the share of samples that repeat the one before


class Quality:
    """Judges the latest seconds."""

    def __init__(self) -> None:
        self._recent: list[Chunk] = []

    def add(self, chunk: Chunk) -> None:
        """Take the next samples."""
        self._recent = [chunk] if chunk.restarts else [*self._recent, chunk]
        lengths = np.cumsum([own.data.shape[1] for own in reversed(self._recent)])
        del self._recent[: -1 - int(lengths.searchsorted(SPAN * chunk.sfreq))]

    def electrodes(self) -> list[dict[str, Any]]:
        """Return each one's name, state and RMS in the band; none before half a second has come."""
        if not self._recent:
            return []
        latest, x = self._recent[-1], np.hstack([chunk.data for chunk in self._recent])
        if x.shape[1] < max(latest.sfreq / 2, 4):
            return []
        names = latest.ch_names or numbered(len(x))
        each = zip(names, *judge(x, latest.sfreq), latest._left_out(), strict=True)
        return [{"name": n, "state": state, "rms": rms} for n, state, rms, why in each if not why]


class Failures:
    """Names the electrodes that have gone bad, and stayed so, since the cues began."""

    def __init__(self, electrodes: list[dict[str, Any]]) -> None:
        self._first = {own["name"]: own["state"] for own in electrodes}
        self._since: dict[str, float] = {}
        self.failing: dict[str, str] = {}

    def update(self, electrodes: list[dict[str, Any]], moment: float) -> None:
        """Take the latest verdicts, and warn of each new failure."""
        states = {own["name"]: own["state"] for own in electrodes}
        bad = {n: state for n, state in states.items() if state not in ("good", self._first.get(n))}
        self._since = {name: self._since.get(name, moment) for name in bad}
        lasting = {name: bad[name] for name in bad if moment - self._since[name] >= PATIENCE}
        for name in [name for name in lasting if name not in self.failing]:
            log.warning("%s has gone bad (%s); pause with Space, and check it", name, bad[name])
        self.failing = lasting


def judge(x: Floats, sfreq: float) -> tuple[list[str], list[float]]:
    """Return each row's state, and its RMS in the band."""
    known, n = np.abs(x) < 1e100, x.shape[1]
    level = np.where(known, x, 0).sum(axis=1, keepdims=True) / np.maximum(
        known.sum(axis=1, keepdims=True), 1
    )
    x, taper, ramp = np.where(known, x - level, 0), np.hanning(n), np.linspace(-1, 1, n)
    spectrum = np.fft.rfft(taper * (x - np.outer(x @ ramp / (ramp @ ramp), ramp)))
    power, frequencies = (
        2 * np.abs(spectrum) ** 2 / (n * taper @ taper),
        np.fft.rfftfreq(n, 1 / sfreq),
    )
    rms = np.sqrt(power @ ((BAND[0] <= frequencies) & (frequencies <= BAND[1])))
    hum = np.sqrt(power @ (np.abs(np.subtract.outer(frequencies, MAINS)).min(axis=1) <= 2))
    tests = {
        "missing": known.mean(axis=1) < 0.9,
        "flat": (rms < FLAT) | ((np.diff(x) == 0).mean(axis=1) > STUCK),
        "mains hum": hum > np.maximum(HUM, rms),
        "noisy": rms > NOISY,
    }
    return np.select(list(tests.values()), list(tests), "good").tolist(), rms.round(1).tolist()
