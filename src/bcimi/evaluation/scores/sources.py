"""The signatures of motor cortex, vision, eyes and muscle, as measures of each segment."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcimi._arrays import Bools, Floats
from bcimi._names import REST, channel_key
from bcimi.evaluation.scores.effects import Contrast, centred
from bcimi.evaluation.scores.segments import POTENTIALS, Segments
from bcimi.parts.prior_effects import hand_of
from bcimi.recording.channels import sensorimotor, standard_positions

RHYTHMS, SLOW, FAST = ((8, 13), (13, 30)), (1, 4), (35, 75)  # Hz
REGIONS = {
    "posterior": r"(ppo|po|poo|o|oi|i)(\d+h?|z)|p[z12]",
    "parietal": r"(cpp|p)(\d+h?|z)",
    "centroparietal": r"cp(\d+h?|z)",
    "ocular": r"(fp|afp|af|n)(\d+h?|z)|f(7|8|9|10)|.*eog.*",
    "temporal": r"(ft|t|tp)\d+|.*emg.*",
}
KEPT = 1 / 3  # the least share of an effect that must show before the regression, and late
SURVIVES = 2 / 3  # and the least share of a motor effect that the regression must leave
BROADBAND = 0.75  # with so much of its effect above 35 Hz too, a change is no rhythm's


@dataclass(frozen=True)
class Measure:
    """One band or potential, at some channels. Arrays have a column for each."""

    name: str
    channels: list[int]
    values: Floats  # (segments, channels): log power or microvolts, after any regression
    raw: Floats | None = None  # before that regression
    late: Floats | None = None  # in each segment's second half
    is_power: bool = True


class Sources:
    """`used` are the decoder's channels. The others serve only to be regressed out."""

    def __init__(self, segments: Segments, ch_names: Sequence[str], used: Bools) -> None:
        self._segments, self.ch_names, self._used = segments, list(ch_names), used
        keys, live = list(map(channel_key, ch_names)), np.abs(segments.spectra).any(axis=(0, 2))
        self._at = {
            name: live & [bool(re.fullmatch(pattern, key)) for key in keys]
            for name, pattern in REGIONS.items()
        }
        self._at |= {"all": live, "central": live & np.isin(ch_names, sensorimotor(ch_names))}
        # The hindmost row stands for vision. Central channels must lie before it.
        rows = (name for name in list(REGIONS)[:3] if self._at[name].any())
        self.hindmost = next(rows, "")
        self._at["hind"] = self._at.get(self.hindmost, ~np.ones_like(live))
        self._at["central"] &= ~self._at["hind"]
        self._fast = self._centred(segments.log_power(segments.band(*FAST)))
        self._potentials = segments.potentials
        self._sides = np.sign(np.nan_to_num(standard_positions(ch_names)[:, 0]).round(2))

    def measures(self, source: str) -> Iterator[Measure]:
        """Yield what would show that source, at those of the decoder's channels that lie there."""
        at = self._at
        if source == "motor":
            yield from self._rhythms(at["central"], at["hind"] | at["ocular"] | at["temporal"])
        elif source == "visual":
            yield from self._rhythms(at["hind"], at["central"] | at["ocular"])
            yield from self._slow_potentials(at["hind"], POTENTIALS[:3])
        elif source == "eyes":
            yield from self._slow_potentials(at["ocular"], POTENTIALS)
            yield from self._power(at["ocular"], SLOW)
        else:
            yield from self._power(at["all"], FAST)

    def fits(self, source: str, measure: Measure, contrast: Contrast) -> Bools:
        """Tell at which of the measure's channels its change has that source's signature."""
        effect, rows = contrast.effect(measure.values), measure.channels
        if source == "muscle":  # which tightens for a task
            return np.asarray((effect > 0) | (contrast.names[0] != REST))
        if not measure.is_power:
            return self._peaks_there(measure, contrast)
        raw = effect if measure.raw is None else contrast.effect(measure.raw)
        fitting = contrast.effect(self._fast[:, rows]) / (raw + 1e-12) < BROADBAND
        fitting &= raw / (effect + 1e-12) > KEPT
        if source == "motor" and measure.late is not None:
            fitting &= contrast.effect(measure.late) / (effect + 1e-12) > KEPT
            fitting &= effect / (raw + 1e-12) > SURVIVES
            fitting &= self._falls(measure, contrast, effect)
        return np.asarray(fitting)

    def _falls(self, measure: Measure, contrast: Contrast, effect: Floats) -> Bools:
        """Power falls from rest. Between hands, it is lower on the side opposite the hand."""
        if contrast.names[0] == REST:
            return effect < 0
        falls, resting = np.ones(len(effect), bool), self._segments.labels == REST
        if resting.any():
            means = [measure.values[own].mean(axis=0) for own in (contrast.first, contrast.second)]
            falls = np.minimum(*means) < measure.values[resting].mean(axis=0)
        hands = list(map(hand_of, contrast.names))
        if set(hands) == {"left", "right"}:
            falls &= effect * self._sides[measure.channels] * (-1) ** (hands[1] == "left") > 0
        return falls

    def _peaks_there(self, measure: Measure, contrast: Contrast) -> Bools:
        """A potential spreads over the whole head, and belongs to where it is largest."""
        window = [_window_name(own) for own in POTENTIALS].index(measure.name)
        sizes = np.abs(contrast.change(self._potentials[..., window]))
        return np.full(len(measure.channels), sizes[measure.channels].max() >= sizes.max())

    def _rhythms(self, here: Bools, others: Bools) -> Iterator[Measure]:
        segments, rows = self._segments, np.flatnonzero(here & self._used).tolist()
        for low, high in RHYTHMS if rows else ():
            if (spectra := segments.band(low, high)).size:
                left = _residuals(spectra[:, rows], spectra[:, others])
                powers = segments.log_power(left), segments.log_power(spectra[:, rows])
                late = segments.log_power(left, late=True)
                yield Measure(f"{low}-{high} Hz", rows, *map(self._centred, (*powers, late)))  # type: ignore[arg-type]

    def _power(self, here: Bools, band: tuple[int, int]) -> Iterator[Measure]:
        rows, spectra = np.flatnonzero(here & self._used).tolist(), self._segments.band(*band)
        if rows and spectra.size:
            high = min(band[1], self._segments.frequencies[-1])
            values = self._centred(self._segments.log_power(spectra[:, rows]))
            yield Measure(f"{band[0]}-{high:.0f} Hz", rows, values)

    def _slow_potentials(self, here: Bools, windows: Sequence[Any]) -> Iterator[Measure]:
        rows = np.flatnonzero(here & self._used).tolist()
        for k, window in enumerate(windows if rows else ()):
            yield Measure(_window_name(window), rows, self._potentials[:, rows, k], is_power=False)

    def _centred(self, values: Floats) -> Floats:
        return centred(values, self._segments.runs, self._segments.labels)


def _window_name(window: tuple[float, float]) -> str:
    return "potential at {:g}-{:g} s".format(*window)


def _residuals(spectra: Any, others: Any) -> Any:
    """Subtract the least-squares prediction. Loud frames count for less, so no artifact sets it."""
    if not others.size:
        return spectra
    power = (np.abs(others) ** 2).sum(axis=(1, 2), dtype=float)
    weights = 1 / np.maximum(power, np.median(power) + 1e-30)
    x, y = (
        own.swapaxes(0, 1).reshape(own.shape[1], -1).astype(complex) for own in (others, spectra)
    )
    weighted = x.conj() * np.repeat(weights, spectra.shape[2])
    gram = (weighted @ x.T).real
    gram += 1e-4 * np.trace(gram) / len(gram) * np.eye(len(gram))
    return spectra - np.linalg.solve(gram, (weighted @ y.T).real).T @ others
