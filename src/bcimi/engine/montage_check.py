"""A warning when a signal has another reference than the calibration, or two electrodes swapped.

Both show in the 8-30 Hz covariance of a stream's first seconds, beside the calibration's.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.model import Model
from bcimi.engine.pipeline import filtered
from bcimi.engine.stages import Stage
from bcimi.signal.covariance import segment_covariances

SEGMENT, SEGMENTS, FEWEST_CHANNELS = 2.0, 10, 4  # the first in seconds
REFERENCE_RATIO, MOST_LEFT = 10.0, 2.0  # docs/cleaning.md defines them


class MontageCheck:
    """Judges once. It warns, and changes no output, so its limits do not travel in a model."""

    def __init__(self, model: Model) -> None:
        self._model, self._aligned = model, model.stage("aligned")
        self._length = round(SEGMENT * model.sfreq)
        self.done = model.for_anyone or len(self._aligned.get("usual", ())) < FEWEST_CHANNELS
        self._waiting: list[Floats] = []
        self._count, self.ready = 0, False

    def __call__(self, x: Floats) -> None:
        """Take (channels, times)."""
        if not self.ready:
            self._waiting.append(x[:, : SEGMENTS * self._length - self._count].copy())
            self._count += self._waiting[-1].shape[1]
            self.ready = self._count == SEGMENTS * self._length

    def judge(self, lost: Sequence[str]) -> None:
        """Warn, once it is `ready`. A channel that went bad counts only for a clear swap."""
        x, self._waiting, self._count, self.ready = np.hstack(self._waiting), [], 0, False
        names, stages = self._model.ch_names, _cleaning(self._model.stages)
        if (now := self._covariance(filtered(stages, x) if stages else x)) is None:
            return
        self.done, sound = True, ~np.isin(names[: len(now)], lost)
        usual, learned = self._aligned["usual"], self._aligned["learned"]

        def said(own: Floats) -> str:
            message = difference(usual, own, names, clear_swap=bool(lost))
            if message or not lost or any(stage.kind == "mix" for stage in stages):
                return message
            return difference(usual, own * np.outer(sound, sound), names)

        if (message := said(now)) and said(
            learned @ now @ learned.T
        ):  # which it may have adapted to
            warnings.warn(message, stacklevel=4)

    def start_trial(self) -> None:
        """No segment may span two trials."""
        if spare := self._count % self._length:
            self._waiting, self._count = [np.hstack(self._waiting)[:, :-spare]], self._count - spare

    def _covariance(self, x: Floats) -> Floats | None:
        """Return the mean over the quieter segments."""
        segments = np.split(x, SEGMENTS, axis=1)
        if len(whole := [own for own in segments if np.isfinite(own).all()]) < SEGMENTS / 2:
            return None
        each = segment_covariances(whole, self._aligned["sos"][np.newaxis])[:, 0]
        traces = np.einsum("sii->s", each)
        if not 0 < (usual := np.median(traces)) < 1e200:
            return None
        return np.asarray(each[traces <= 2 * usual].mean(axis=0))


def _cleaning(stages: Sequence[Stage]) -> list[Stage]:
    """Return those before "aligned", without the repair, which could hide a swap."""
    before = stages[: [stage.name for stage in stages].index("aligned")]
    kinds = "remove_hum", "fill_gaps", "filter", "mix"
    kept = (own for own in before if own.kind in kinds and own.name != "high-pass")
    return [own.changed(name=None, inputs=None) for own in kept]


def difference(
    usual: Floats, now: Floats, ch_names: Sequence[str], clear_swap: bool = False
) -> str:
    """Return what a warning should say of two covariances, if anything."""
    powers = np.array([usual.diagonal(), now.diagonal()])
    used = np.flatnonzero((powers > 1e-9 * powers.max(axis=1, keepdims=True)).all(axis=0))
    if len(used) < FEWEST_CHANNELS:
        return ""
    usual, now = usual[np.ix_(used, used)], now[np.ix_(used, used)]
    if not clear_swap and reference_ratio(usual, now) > max(REFERENCE_RATIO, len(used)):
        return (
            "the signal seems to have another reference than the calibration; use the same one, "
            "or calibrate with an average reference (--reference average)"
        )
    gain, left, pair = best_swap(usual, now)
    likely = gain > (0.3 if len(used) <= 16 else 0.15) and (left < MOST_LEFT or not clear_swap)
    first, second = (ch_names[used[k]] for k in pair)
    swapped = f"{first} and {second} seem to be swapped; check their leads and the channels' names"
    return swapped * likely


def _regularised(covariance: Floats) -> Floats:
    return covariance + 1e-3 * covariance.diagonal().mean() * np.eye(len(covariance))


def _traces(a: Floats, b: Floats) -> Floats:
    return np.array([np.vdot(np.linalg.inv(a), b), np.vdot(np.linalg.inv(b), a)])


def reference_ratio(usual: Floats, now: Floats) -> float:
    """Return the divergence of the channels' mean, given their differences, over one of those's.

    A reference adds one signal to every channel, so it leaves their differences as they are.
    """
    n = len(usual)
    differences = np.linalg.qr(np.eye(n, n - 1) - 1 / n)[0]
    usual, now = _regularised(usual), _regularised(now)
    part = _traces(differences.T @ usual @ differences, differences.T @ now @ differences)
    scales = np.sqrt(part[::-1] / part)  # which bring both to one gain
    return float((scales @ (_traces(usual, now) - part) - 2) / (scales @ part / (n - 1) - 1.5))


def best_swap(usual: Floats, now: Floats) -> tuple[float, float, tuple[int, ...]]:
    """Return the share of the divergence that a swap removes, what is left a channel, and the swap.

    It is Jeffreys's of the correlation matrices, plus 1 a channel for sampling and drift.
    """
    a, b = (_regularised(c / np.sqrt(np.outer(c.diagonal(), c.diagonal()))) for c in (usual, now))

    def apart(m: Any) -> Any:
        return np.add.outer(m.diagonal(), m.diagonal()) - m - m.T

    inverses = np.linalg.inv(a), np.linalg.inv(b)
    changes = sum(
        apart(inverse) * apart(other) - 2 * apart(inverse @ other)
        for inverse, other in zip(inverses, (b, a), strict=True)
    )
    before = np.vdot(inverses[0], b) + np.vdot(inverses[1], a) - len(a)
    pair = np.unravel_index(np.argmin(changes), a.shape)
    change = float(np.min(changes))
    return -change / float(before), float(before + change) / len(a), tuple(sorted(map(int, pair)))
