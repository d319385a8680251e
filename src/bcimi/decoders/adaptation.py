"""The stages that follow the signal without labels, and what a calibration tells them to expect.

A change of class also changes the signal, and must not be taken for a change of day. So what is
expected of each lesson depends on the decoder's own output there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.decoders.windows import Windows
from bcimi.engine.stages import Stage
from bcimi.recording.recording import Recording
from bcimi.signal.covariance import window_products
from bcimi.signal.filter_design import band_sections

BAND = (8.0, 30.0)  # Hz
SHRINKAGE, LOUDEST = 0.1, 2.0
# What the calibration counts for, and the time constant: in seconds, and in cued trials.
PRIOR, HORIZON = 6.0, 120.0
PRIOR_TRIALS, HORIZON_TRIALS = 4.0, 50.0
# The alignment's bound. Trials are few, so there it goes only part of the way.
COUPLING, COUPLING_TRIALS = 0.01, 0.25
# How far one lesson's output is believed, and how likely a long run of one class starts and ends.
RUNS = {"trust": 0.0, "starts": 0.003, "ends": 0.01}
RUNS_OF_TRIALS = {"trust": 0.5, "starts": 0.05, "ends": 0.06}
LEAN = 0.25
TRUST_IN_VELOCITY = 0.7  # with 1, a decoder that is wrong would keep itself so
STEP, LIMIT = 3.0, 4.0  # of a running mean, in standard deviations of the calibration
OPENING = 16.0  # seconds in which the artifact limit may rise on rejected windows
MOST_CHANNELS, MOST_VALUES = 256, 1 << 23


@dataclass(frozen=True)
class Expectation:
    """What a lesson should show is (1, teacher) @ design @ what the calibration's showed."""

    design: Floats  # (1 + teacher's columns, lessons)

    @classmethod
    def of_classes(cls, codes: Integers, n_classes: int) -> Self:
        """From each lesson's class."""
        weights = np.eye(n_classes)[codes].T + 1e-9
        return cls(np.vstack([0 * codes, weights / weights.sum(axis=1, keepdims=True)]))

    @classmethod
    def of_goals(cls, goals: Floats) -> Self:
        """From each lesson's goal for the velocity."""
        slopes = TRUST_IN_VELOCITY * np.linalg.pinv(goals - goals.mean(axis=0))
        return cls(np.vstack([1 / len(goals) - goals.mean(axis=0) @ slopes, slopes]))

    def __call__(self, values: Floats) -> Floats:
        """Take (lessons, ...), and return (1 + outputs, ...)."""
        return np.tensordot(self.design, values, 1)


@dataclass(frozen=True)
class Adaptation:
    """A decoder's adaptive stages. Without any, it cannot adapt."""

    first: list[Stage] = field(default_factory=list)
    last: list[Stage] = field(default_factory=list)
    forgetting: dict[str, float] = field(default_factory=dict)  # in lessons

    @classmethod
    def of_trials(
        cls, trials: Floats, sfreq: float, cue: int, decision: int, codes: Integers, align: bool
    ) -> Self:
        """Each trial is a lesson, from its cue to its decision. Classes count as equally common."""
        length, n = decision + 1 - cue, codes.max() + 1
        kept = _spread(len(trials), trials.shape[1], length)
        forgetting = {"prior": PRIOR_TRIALS, "horizon": HORIZON_TRIALS}
        signals, first = [trials[k, :, cue : decision + 1] for k in kept], []
        if align:
            expectation = Expectation.of_classes(codes[kept], n)
            first = _aligning(signals, sfreq, expectation, coupling=COUPLING_TRIALS, **forgetting)
        lessons = Stage("lessons", name="lessons", inputs=["checks", "proba"], start=cue)
        return cls(
            first, [lessons.changed(length=length, **_runs(np.ones(n), RUNS_OF_TRIALS))], forgetting
        )

    @classmethod
    def of_windows(
        cls,
        runs: Sequence[Recording],
        windows: Windows,
        chosen: Integers,
        expectation: Expectation,
        lessons: Stage,
    ) -> Self:
        """The lessons are windows that do not overlap. Those `chosen` count through all runs."""
        every, sfreq = -(-windows.length // windows.step) * windows.step, runs[0].sfreq
        ends = [windows.ends(0, run.data.shape[1]) for run in runs]
        owners = np.repeat(np.arange(len(runs)), list(map(len, ends)))
        places = zip(owners[chosen].tolist(), np.concatenate(ends)[chosen].tolist(), strict=True)
        signals = [runs[k].data[:, end - windows.length : end] for k, end in places]
        forgetting = {
            "prior": max(PRIOR * sfreq / every, 2),
            "horizon": max(HORIZON * sfreq / every, 10),
        }
        lessons = lessons.changed(name="lessons", start=0, length=windows.length, every=every)
        first = _aligning(signals, sfreq, expectation, coupling=COUPLING, **forgetting)
        return cls(first, [lessons], forgetting)

    def around(self, stages: Sequence[Stage]) -> list[Stage]:
        """Return a decoder's stages, reading the aligned signal. The checks read it as it came."""
        source = "aligned" if self.first else "input"
        own = [s if s.name == "checks" else s.reading("input", source) for s in stages]
        return [*self.first, *own, *self.last]

    def centring(self, values: Floats, expectation: Expectation, name: str) -> Stage:
        """Return the running mean of the stage before, from its values in some lessons."""
        spread = values.std(axis=0)
        return Stage(
            "running_mean",
            name=name,
            learned=0 * spread,
            expected=expectation(values),
            steps=STEP * spread,
            limits=LIMIT * spread,
            **self.forgetting,
        )

    def limit_settings(self, ranges: Floats) -> dict[str, Any]:
        """Return what lets the checks' artifact limit rise, from the valid windows' ranges."""
        if not self.last:
            return {}
        opening = round(OPENING / PRIOR * self.forgetting["prior"])
        typical = float(np.exp(np.log(ranges).mean()))
        return {"learned": np.ones(1), "typical": typical, "opening": opening, **self.forgetting}


def for_classes(
    runs: Sequence[Recording],
    windows: Windows,
    indices: Integers,
    codes: Integers,
    features: Floats,
    rest: int,
    lean: float = LEAN,
) -> tuple[Adaptation, Stage]:
    """Return a continuous classifier's adaptation, and the stage "shifted" that centres its scores.

    The windows with those `indices` had these classes and features. Their expectation leans so far
    towards rest, since a person may rest more than in the calibration. With 1, no length of rest
    changes anything.
    """
    counts = np.bincount(codes, minlength=2).astype(np.float64) + 1
    chosen = choose_lessons(len(codes), windows, len(runs[0].data))
    some, every = (Expectation.of_classes(own, len(counts)) for own in (codes[chosen], codes))
    every = Expectation(
        (1 - lean) * every.design + lean * np.eye(len(counts) + 1, 1) * every.design[1 + rest]
    )
    teacher = Stage("lessons", inputs=["checks", "proba"], **_runs(counts, RUNS))
    adaptation = Adaptation.of_windows(runs, windows, indices[chosen], some, teacher)
    return adaptation, adaptation.centring(features, every, "shifted")


def choose_lessons(count: int, windows: Windows, channels: int) -> Integers:
    """Return the indices of some of so many windows, which overlap little."""
    found = np.arange(0, count, max(1, min(windows.length // windows.step // 2, count // 60)))
    return found[_spread(len(found), channels, windows.length)]


def _aligning(
    signals: list[Floats], sfreq: float, expectation: Expectation, **more: float
) -> list[Stage]:
    """Return the stage "aligned", from some lessons' signals; or none if it would be too large."""
    if (n := len(signals[0])) > MOST_CHANNELS:
        return []
    sos = band_sections(np.minimum(BAND, [0.24 * sfreq, 0.48 * sfreq]), sfreq)
    covariances = _tamed(_covariances(signals, sos))
    means = {"usual": covariances.mean(axis=0), "expected": expectation(covariances)}
    bounds = {"shrinkage": SHRINKAGE, "loudest": LOUDEST}
    settings: dict[str, Any] = {"learned": np.eye(n), "sos": sos[0], **means, **bounds, **more}
    return [Stage("align", name="aligned", inputs=["input"], **settings)] * bool(covariances.any())


def _runs(counts: Floats, settings: dict[str, float]) -> dict[str, Any]:
    return settings | {"usual": counts / counts.sum(), "starts": settings["starts"] / len(counts)}


def _spread(count: int, channels: int, length: int) -> Integers:
    most = max(MOST_VALUES // (channels * max(channels, length)), 64)
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _covariances(signals: list[Floats], sos: Floats) -> Floats:
    """Each lesson is filtered by itself, as the engine does."""
    length = signals[0].shape[1]
    batch, whole = max(8, (1 << 17) // signals[0].size), range(length, length + 1, length)
    batches = (np.array(signals[k : k + batch]) for k in range(0, len(signals), batch))
    return np.concatenate([window_products(x, sos, whole, 1)[:, 0, 0] for x in batches])


def _tamed(covariances: Floats) -> Floats:
    """Scale loud lessons down and count them for less, in place, as the engine does."""
    mean = covariances.mean(axis=0)
    for _ in range(3 if mean.any() else 0):
        floor = SHRINKAGE * mean.diagonal() + 1e-6 * mean.diagonal().mean()
        precision = np.linalg.inv(mean + np.diag(floor))
        powers = covariances.reshape(len(covariances), -1) @ precision.ravel()
        shares = LOUDEST / np.maximum(powers / np.vdot(precision, mean), LOUDEST)
        mean = np.tensordot(shares**2, covariances, 1) / shares.sum()
    if mean.any():
        for k in np.flatnonzero(shares < 1):
            covariances[k] = shares[k] ** 2 * covariances[k] + (1 - shares[k]) * mean
    return covariances
