"""The stages that remove mains hum and fill gaps. Signals are as in `stages`."""

from typing import Any

import numpy as np

from bcimi.reference.checks import Floats


def _project(differences: Floats, wave: Floats) -> tuple[Any, Floats]:
    """Return each row's complex amplitude along a wave, and the energy that this explains.

    It is least squares, with a ridge for a wave near half the sampling rate.
    """
    steps = np.diff(wave)
    energy, image = np.vdot(steps, steps).real, np.sum(steps**2)
    along, ridged = differences @ steps.conj(), 1.02 * energy
    found = 2 * (ridged * along - (along * image).conj()) / (ridged**2 - abs(image) ** 2)
    return found, (found * along.conj()).real


class _Line:
    """Whether many channels hold a steady tone near one frequency, piece by piece."""

    def __init__(self, angle: float, channels: int) -> None:
        self.angle, self.latest = angle, np.zeros(channels, complex)
        self.lagged, self.power = np.zeros(channels, complex), np.zeros(channels)

    def update(self, differences: Floats, offsets: Any, keep: float, floor: float) -> None:
        found, explained = _project(differences, wave := np.exp(1j * self.angle * offsets))
        total = np.square(differences).sum(axis=1)
        leakage = floor * total * 2 / np.sum(np.abs(np.diff(wave)) ** 2)
        self.lagged = keep * self.lagged + found * self.latest.conj()
        self.power = keep * self.power + np.abs(found) ** 2 + leakage
        self.latest, self.energies = found, (explained, total)

    def is_strong(self, share: float) -> bool:
        return bool(4 * np.sum(self.energies[0] > share * self.energies[1]) > len(self.power))

    def is_steady(self, coherence: float) -> bool:
        return bool(4 * np.sum(np.abs(self.lagged) > coherence * self.power) > len(self.power))


class _Hum:
    """Each channel's complex amplitude and its slope, and its harmonics' ratios to that.

    Each ratio has a slow fit, and a quick one of what that leaves.
    """

    def __init__(self, line: _Line, angle: float, length: int, harmonics: int, least: float):
        self.line, self.angle, self.pieces = line, angle, 0
        self.amplitudes = line.latest * np.exp(1j * angle * length)
        self.slopes = 0 * self.amplitudes
        orders = np.arange(2, harmonics + 1)
        self.orders = orders[np.abs(np.angle(np.exp(1j * orders * line.angle))) > least]
        shape = 2, len(self.orders), len(line.latest)
        self.cross, self.weight = np.zeros(shape, complex), np.zeros(shape)
        self.total, self.count = np.zeros(shape), np.zeros((2, 1, 1))

    def carriers(self) -> Floats:
        sizes = np.abs(self.amplitudes)
        return sizes * (self.amplitudes / np.where(sizes > 0, sizes, 1)) ** self.orders[:, None]

    def noises(self) -> tuple[Floats, Floats]:
        explained = np.abs(self.cross) ** 2 / np.where(self.weight > 0, self.weight, 1)
        return np.maximum(self.total - explained, 0) / np.maximum(self.count, 1), explained

    def overtones(self, significance: float) -> Floats:
        noise, explained = (own.sum(axis=2, keepdims=True) for own in self.noises())
        ratios = noise / np.where(explained > 0, explained, 1)
        gains = np.cumprod(np.maximum(1 - np.reshape([significance, 1], (2, 1, 1)) * ratios, 0), 0)
        return gains * self.cross / np.where(self.weight > 0, self.weight, 1) * self.carriers()


def remove_hum(
    x: Floats,
    *,
    sfreq: float,
    mains: Floats,
    harmonics: int,
    piece: float,
    memory: float,
    harmonic_memories: Floats,
    strong: float,
    steady: float,
    floor: float,
    gain: float,
    slope_gain: float,
    significance: float,
    outlier: float,
) -> Floats:
    """Subtract from each piece the hum that the pieces before it predict, if they show any."""
    length, n, y = max(int(piece * sfreq + 0.5), 8), len(x), x.copy()
    offsets, hum = np.arange(length) - (length - 1) / 2, None
    angles = 2 * np.pi * np.asarray(mains) / sfreq
    aliases = np.abs(np.angle(np.exp(1j * angles))) * sfreq / (2 * np.pi)
    lines = [_Line(angle, n) for angle in angles[(aliases > 38) & (aliases < sfreq / 2 - 1)]]
    keep = np.exp(-length / sfreq / memory)
    keep_harmonics = np.exp(-length / sfreq / np.reshape(harmonic_memories, (2, 1, 1)))
    for start in range(0, x.shape[1], length):
        own, predicted = x[:, start : start + length], np.zeros((n, length))
        if hum:
            waves = np.exp(1j * hum.angle * np.outer([1, *hum.orders], offsets))
            envelopes = hum.amplitudes[:, None] + np.outer(hum.slopes, offsets / length)
            overtones, sizes = hum.overtones(significance), np.abs(hum.amplitudes)
            predicted = (envelopes * waves[0] + overtones.sum(axis=0).T @ waves[1:]).real
            for c in np.flatnonzero(sizes <= outlier * np.sort(sizes)[-1 - n // 4]):
                for t in range(start, start + own.shape[1]):  # a stuck channel stays stuck
                    stuck = t > 1 and x[c, t] == x[c, t - 1] == x[c, t - 2]
                    y[c, t] = y[c, t - 1] if stuck else x[c, t] - predicted[c, t - start]
        if own.shape[1] < length:
            break
        present = np.abs(np.diff(own)) < 1e30
        differences = np.where(present, np.diff(own), 0)
        for line in lines:
            line.update(differences, offsets, keep, floor)
        found = [line for line in lines if line.is_strong(strong) or line.is_steady(steady)]
        if hum and hum.line not in found and not hum.line.is_steady(steady / 2):
            hum = None
        best = max(found, key=lambda line: line.power.sum(), default=None)
        if best and (not hum or best.power.sum() > 2 * hum.line.power.sum()):
            turn = np.angle(best.lagged.sum() * np.exp(-1j * best.angle * length))
            angle = best.angle + turn / length * best.is_steady(steady)
            hum = _Hum(best, angle, length, harmonics, 2 * np.pi * 3 / sfreq)
        elif hum:
            residuals = np.where(present, differences - np.diff(predicted), 0)
            errors = np.array([_project(residuals, wave)[0] for wave in waves])
            hum.pieces += 1
            if hum.pieces > 4:  # by when the fundamental has settled
                left = errors[1:] + overtones[1]  # by the slow fit
                limits = 4 * np.sqrt(hum.noises()[0][0]) * (hum.count[0] > 10)
                left *= np.where((np.abs(left) > limits) & (limits > 0), limits / np.abs(left), 1)
                seen = np.array([overtones[0] + left, left])
                carriers = hum.carriers()
                hum.cross = keep_harmonics * hum.cross + seen * carriers.conj()
                hum.weight = keep_harmonics * hum.weight + np.abs(carriers) ** 2
                hum.total = keep_harmonics * hum.total + np.abs(seen) ** 2
                hum.count = keep_harmonics * hum.count + 1
            hum.slopes = hum.slopes + slope_gain * errors[0]
            hum.amplitudes = hum.amplitudes + gain * errors[0] + hum.slopes
            # The phase that all channels' slopes share goes into the frequency, within 2 Hz.
            power = np.vdot(hum.amplitudes, hum.amplitudes).real
            turn = np.vdot(hum.amplitudes, hum.slopes).imag / (power or 1) * slope_gain
            reach = 2 * np.pi * 2 / sfreq
            angle = np.clip(
                hum.angle + turn / length, hum.line.angle - reach, hum.line.angle + reach
            )
            rotation = np.exp(1j * (hum.angle + angle) / 2 * length)
            hum.slopes = (
                hum.slopes - 1j * (angle - hum.angle) * length * hum.amplitudes
            ) * rotation
            hum.amplitudes, hum.angle = hum.amplitudes * rotation, angle
    return y


def fill_gaps(
    x: Floats,
    *,
    sfreq: float,
    longest: float,
    decay: float,
    level: float,
    most: float,
    memory: float,
) -> Floats:
    """Continue each channel through a short gap, from its last sample towards its recent mean."""
    y, span = np.where(np.isfinite(x), x, np.nan), max(int(level * sfreq + 0.5), 1)
    for row, missing in zip(y, ~np.isfinite(x), strict=True):
        missed, length, mean = 0.0, 0, np.nan
        for t in range(len(row)):
            missed = missed * np.exp(-1 / (memory * sfreq)) + missing[t]
            length = (length + 1) * missing[t]
            if length == 1 and t:
                mean = np.nanmean(row[max(t - span, 0) : t])
            if 0 < length <= min(longest * sfreq + 1e-9, t) and missed <= most * memory * sfreq:
                row[t] = mean + np.exp(-1 / (decay * sfreq)) * (row[t - 1] - mean)
    return y
