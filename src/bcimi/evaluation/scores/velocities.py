"""Which of a cursor decoder's held-out windows are scored, and against what goals."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.evaluation.folds.outputs import FoldResult, HeldOut
from bcimi.learning.fitting import TooLittleData
from bcimi.learning.regressions import correlations
from bcimi.recording.cursor_task import Examples, streamed_goals


@dataclass(frozen=True, eq=False)
class ScoredVelocities:
    """A fold's valid windows within trials, with the output as their features."""

    fold: FoldResult
    axes: str
    windows: Examples
    goals: Floats
    trial_means: Examples

    def r2(self, of: str) -> list[float]:
        """Of "windows" or "trials", for x and y. NaN for an axis that did not vary.

        Moving the wrong way counts as 0.
        """
        means = self.trial_means
        sides = (
            (self.windows.features, self.goals)
            if of == "windows"
            else (means.features, means.goals(self.axes, None))
        )
        by_axis = dict(zip(self.axes, np.maximum(correlations(*sides), 0).tolist(), strict=True))
        return [by_axis.get(axis, np.nan) ** 2 for axis in "xy"]

    def towards(self) -> Floats:
        """For each window, 1 if it moves the cursor nearer its goal, 0 if away, or else 0.5."""
        return (1 + np.sign((self.windows.features * self.goals).sum(axis=1))) / 2


def select(results: dict[str, FoldResult], together: bool) -> dict[str, ScoredVelocities]:
    """All are held to the first decoder's goals. `together` keeps the windows valid for all."""
    first, scored = next(iter(results.values())), {}
    common = [
        reduce(np.intersect1d, (out.ends[out.decoding.valid] for out in outs))
        for outs in zip(*(one.outputs for one in results.values()), strict=True)
    ]
    for name, one in results.items():
        axes = "".join(one.decoder.axes_)
        parts = [
            _windows(out, ends if together else None)
            for out, ends in zip(one.outputs, common, strict=True)
        ]
        if not len((windows := Examples.joined(parts)).features):
            raise TooLittleData("its test data have no valid window within a trial")
        means = Examples.joined(
            [
                _trial_means(one.decoder, out, own)
                for out, own in zip(one.outputs, parts, strict=True)
            ]
        )
        scored[name] = ScoredVelocities(
            one, axes, windows, streamed_goals(first.decoder, windows, axes), means
        )
    return scored


def _windows(out: HeldOut, wanted: Integers | None) -> Examples:
    ends, control = out.ends, out.decoding.control
    kept = out.decoding.valid if wanted is None else np.isin(ends, wanted)
    table = np.where(
        kept[:, np.newaxis], control if control.ndim == 2 else control[:, np.newaxis], np.nan
    )
    return Examples.of(out.recording, table, ends, int(ends[:1].sum()))


def _trial_means(decoder: Any, out: HeldOut, windows: Examples) -> Examples:
    """The decoder's own answer for whole trials, if it has one; or else the mean of its output."""
    means = windows.means()
    if not hasattr(decoder, "decode_trial_means") or not len(means.features):
        return means
    own = decoder.decode_trial_means(out.recording)[means.trial_of]
    return replace(means, features=np.where(np.isfinite(own), own, means.features))
