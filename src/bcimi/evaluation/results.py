"""What every result offers, and the held-out output that it was scored from."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.engine.decoding import Decoding
from bcimi.evaluation.chance import Chance, Interval
from bcimi.evaluation.folds import Stretch
from bcimi.evaluation.verdict import Verdict
from bcimi.recording.recording import Recording

NOT_JSON = {"json": False}  # a field's metadata


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A stretch of a run and its decoding, which is timed from the stretch's start.

    For cued trials there is one a trial, with its `label`.
    """

    run: Recording
    stretch: Stretch
    decoding: Decoding
    label: str | None = None

    @property
    def ends(self) -> Integers:
        """The samples of the stretch up to each window's end."""
        return np.round(self.decoding.times * self.run.sfreq).astype(np.intp)

    @cached_property
    def recording(self) -> Recording:
        """The stretch, cut out."""
        return self.run.crop(self.stretch.start, self.stretch.stop)


@dataclass(frozen=True, eq=False, repr=False)
class FoldResult:
    """One fold's fitted decoder, the stretches that it learned from, and its held-out outputs."""

    name: str
    decoder: Any
    train: list[Stretch]
    outputs: list[HeldOut]
    bad_channels: list[str]

    def __repr__(self) -> str:
        return f"<FoldResult {self.name!r}: {len(self.outputs)} held-out stretch(es)>"


class Presentable:
    """Tables, figures and pages. The words and pictures of each kind of result are in `report`."""

    def to_dataframe(self) -> Any:
        """Return the scores as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each fold of an evaluation, each decoder of a comparison, or each subject of a
            cohort.
        """
        from bcimi.report.presenting import frame_of

        return frame_of(self)

    def plot(self) -> Any:
        """Draw the main figures.

        Returns
        -------
        matplotlib.figure.Figure
            Made by pyplot, so that a notebook shows it.
        """
        from bcimi.report.presenting import figure_of

        return figure_of(self)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the verdict, the figures and their provenance as one self-contained page.

        Parameters
        ----------
        path : path-like
            An HTML file. It is written whole or not at all, and never over a recording.
        """
        from bcimi.report.presenting import save_report

        save_report(self, path)

    def _repr_html_(self) -> str:
        from bcimi.report.presenting import summary_of

        return summary_of(self).as_html()


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Presentable):
    """Held-out scores of one decoder for one person, from `evaluate`.

    Each kind of output has a subclass with its own scores: `ControlEvaluation`, `TrialEvaluation`
    and `CursorEvaluation`.

    Attributes
    ----------
    protocol : str
        How the data were split, in words.
    verdict : Verdict
        Its `level` and `skill`, on the scale that all decoders share.
    chance : Chance
        The permutation test of the main score: its `limit`, `mean`, `p` and `p_below`.
    intervals : dict of str to Interval
        The `low` and `high` ends of some scores' 95% intervals, by a bootstrap over trials. They
        hold for the folds' calibrations as they are.
    fold_scores : list of dict
        Each fold's own scores, as `to_dataframe` has them.
    folds : list of FoldResult
        Each fold's `name`, fitted `decoder`, `train` stretches and held-out `outputs`. An output
        has its `stretch`, `recording` and `decoding`.
    bad_channels : list of str
        Those that some fold left out, in its calibration or for a part of its test.

    Examples
    --------
    >>> import bcimi
    >>> runs = [bcimi.simulate(erd=0.8, random_state=seed) for seed in (1, 2, 3)]
    >>> result = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs)
    >>> len(result.folds), result.chance.p
    (3, 0.001)
    """

    protocol: str
    verdict: Verdict
    chance: Chance
    intervals: dict[str, Interval]
    fold_scores: list[dict[str, Any]]
    folds: list[FoldResult] = field(metadata=NOT_JSON)
    _runs: list[Recording]
    _draws: dict[str, tuple[float, Floats]]  # each score with an interval, and its bootstrap draws

    @property
    def bad_channels(self) -> list[str]:
        """Those that some fold left out."""
        return list(dict.fromkeys(name for fold in self.folds for name in fold.bad_channels))
