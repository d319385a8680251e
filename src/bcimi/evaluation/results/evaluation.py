"""What every result offers."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any, ClassVar

from bcimi._arrays import Floats
from bcimi._display import display
from bcimi.evaluation.folds.outputs import FoldResult
from bcimi.evaluation.scores.chance import Chance, Interval
from bcimi.evaluation.scores.verdict import Verdict
from bcimi.recording.recording import Recording

NOT_JSON = {"json": False}  # a field's metadata


class Presentable:
    """Tables, figures and pages. A subclass names its kind in `_KIND`."""

    _KIND: ClassVar[str]

    def to_dataframe(self) -> Any:
        """Return the scores as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each fold of an evaluation, each decoder of a comparison, or each subject of a
            cohort.
        """
        return display("result table", self)

    def plot(self) -> Any:
        """Draw the main figures.

        Returns
        -------
        matplotlib.figure.Figure
            Made by pyplot, so that a notebook shows it.
        """
        return display("result figure", self)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the verdict, the figures and their provenance as one self-contained page.

        Parameters
        ----------
        path : path-like
            An HTML file. It is written whole or not at all, and never over a recording.
        """
        display("result page", self, path)

    def _repr_html_(self) -> str:
        return str(display("result summary", self).as_html())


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
