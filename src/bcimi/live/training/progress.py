"""What a training has shown so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
from scipy.stats import binom, binomtest, norm

from bcimi.recording.selection import TASK

SIGNIFICANT = 0.01  # since there are two scores, and a look at them after every run


@dataclass(frozen=True)
class Choice:
    """The tasks that are cued, and whether they all give one command."""

    tasks: tuple[str, ...]
    merged: bool = False

    @property
    def commands(self) -> list[str]:
        """The decoder's classes besides rest."""
        return [TASK] if self.merged else sorted(self.tasks)


@dataclass(frozen=True)
class Trial:
    """A finished trial, and what the stream made of it. The scores are None without feedback."""

    run: int  # of its day
    label: str
    onset: float  # seconds into its recording
    learned: int = 0  # the day's trials that its decoder had seen
    commands: int = 0  # that its decoder had
    direction: bool | None = None  # whether the bar led the cued way. None for one command
    detected: bool | None = None  # whether a task was more probable than in the rest before
    caught: bool | None = None  # whether the first command was right


@dataclass(frozen=True)
class Uncued:
    """The last stretch of rest. The commands are counted before it sets the threshold."""

    seconds: float  # of valid windows
    false_commands: int
    sensitivity: float | None  # that the threshold was then set for; None if it was too short


@dataclass(frozen=True)
class Score:
    """How many trials were right, and the probability that one is by chance."""

    right: int
    count: int
    chance: float

    @classmethod
    def of(cls, trials: Sequence[Trial], name: str) -> Score:
        """`name` is "direction" or "detected"."""
        scored = [trial for trial in trials if getattr(trial, name) is not None]
        chances = [1 / trial.commands if name == "direction" else 0.5 for trial in scored]
        right = sum(getattr(trial, name) for trial in scored)
        return cls(right, len(scored), float(np.mean(chances)) if scored else np.nan)

    @property
    def share(self) -> float:
        """NaN without trials."""
        return self.right / self.count if self.count else np.nan

    @property
    def p(self) -> float:
        """Of the one-sided binomial test."""
        return float(binom.sf(self.right - 1, self.count, self.chance)) if self.count else 1.0

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval."""
        if not self.count:
            return np.nan, np.nan
        low, high = binomtest(self.right, self.count).proportion_ci(method="wilson")
        return min(low, self.share), max(high, self.share)


def rise(trials: Sequence[Trial], name: str) -> float:
    """Return the one-sided p-value of a rising score, by the Cochran-Armitage test for trend.

    Trials with another number of commands than the last are left out, as their chance differs.
    """
    scored = [trial for trial in trials if getattr(trial, name) is not None]
    right = np.array([getattr(t, name) for t in scored if t.commands == scored[-1].commands], float)
    if len(right) < 3 or not np.ptp(right):
        return 1.0
    return float(norm.sf(np.sqrt(len(right)) * np.corrcoef(np.arange(len(right)), right)[0, 1]))


@dataclass
class Sitting:
    """One recording of a training."""

    file: str
    day: str
    tasks: list[str]
    merged: bool = False
    first_run: int = 1  # of its course, which an earlier sitting may have begun
    start_model: str | None = None  # the file of the model that the day started from
    continues: bool = False  # whether it is learned from together with the sitting before
    inherited: bool = False  # from the training of the model that this one started from
    finished: bool = False
    reliable: bool = False  # whether the day's held-out trials bear its commands out
    has_signal: bool = False  # whether they show any difference at all
    trials: list[Trial] = field(default_factory=list)
    uncued: Uncued | None = None
    models: list[str] = field(default_factory=list)  # the SHA-256 of the last two that it saved

    @property
    def choice(self) -> Choice:
        """As it last stood."""
        return Choice(tuple(self.tasks), self.merged)


@dataclass(frozen=True, repr=False)
class Progress:
    """A person's training so far, as `train` returns it. ``print`` gives its summary.

    Parameters
    ----------
    _sittings : list
        Private.

    Attributes
    ----------
    classes : list of str
        The commands that the latest day's trials bear out: ``["task"]`` for any task against rest,
        and empty if there are none.

    Examples
    --------
    >>> import math
    >>> import bcimi
    >>> source = bcimi.live.FileSource(bcimi.simulate(erd=0.8, duration=240), speed=math.inf)
    >>> bcimi.live.train(source, "trained.bcimi").classes
    ['left', 'right']
    """

    _sittings: list[Sitting]

    @property
    def classes(self) -> list[str]:
        """The commands that this person can use."""
        last = self._sittings[-1:]
        return last[0].choice.commands if last and last[0].reliable else []

    def to_dataframe(self) -> Any:
        """Return a row for each trial.

        Returns
        -------
        pandas.DataFrame
            With its `day`, `file`, `run`, `label` and `onset`; the trials that its decoder had
            `learned` from and that decoder's number of `commands`; and the scores `direction`,
            `detected` and `caught`, which are 1, 0, or NaN without feedback.
        """
        import pandas

        rows = [
            {"day": s.day, "file": s.file} | asdict(t) for s in self._sittings for t in s.trials
        ]
        frame = pandas.DataFrame(rows, columns=["day", "file", *(f.name for f in fields(Trial))])
        return frame.astype(dict.fromkeys(("direction", "detected", "caught"), float))

    def __repr__(self) -> str:
        trials = sum(len(sitting.trials) for sitting in self._sittings)
        return f"<Progress: {trials} trials, commands {self.classes}>"

    def __str__(self) -> str:
        from bcimi.live.training.report import summary_of

        return summary_of(self._sittings).as_text() if self._sittings else "No trial was begun."
