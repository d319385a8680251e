"""What every result offers."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from bcimi._arrays import Floats
from bcimi._display import display
from bcimi.evaluation.folds.outputs import FoldResult
from bcimi.evaluation.results.origin import Origin, find_origin
from bcimi.evaluation.scores.chance import Chance, Interval
from bcimi.evaluation.scores.verdict import SIGNIFICANT, Verdict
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
            cohort. With several decoders or numbers of trials, a subject has a row for each.
        """
        return display("result table", self)

    def to_latex(self) -> str:
        """Return the main table, as ``print`` shows it, for a paper.

        Returns
        -------
        str
            A ``tabular``, which needs the booktabs package.
        """
        return str(display("result summary", self).table.as_latex())

    def methods_text(self) -> str:
        """Describe what was really run, for a paper's methods.

        Returns
        -------
        str
            A paragraph on the data, the fitted decoders, the protocol and the statistics, and its
            numbered references. Add where the recordings come from.
        """
        return str(display("result methods", self))

    def figure_names(self) -> list[str]:
        """Return the figures that `plot` draws one at a time.

        Returns
        -------
        list of str
            Such as "confusion", "origin", "erd left C4", "pattern left" or "subjects".
        """
        return list(display("result figures", self))

    def plot(self, figure: str | None = None, *, ax: Any = None) -> Any:
        """Draw the main figures, or one by name. The result's ``savefig`` writes PDF or SVG.

        Parameters
        ----------
        figure : str, default=None
            One of `figure_names`, or the first words of several. "erd CLASS CHANNEL" takes any
            channel. None draws the main ones.
        ax : matplotlib.axes.Axes, default=None
            Where to draw a single figure. None makes a new one.

        Returns
        -------
        matplotlib.figure.Figure
            That of `ax`; or else made by pyplot, so that a notebook shows it.
        """
        return display("result figure", self, figure, ax)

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
    origin : Origin
        Where the signal seems to come from: its `verdict`, and the `evidence`.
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
    def origin(self) -> Origin:
        """Where the signal seems to come from."""
        return self._origin

    @cached_property
    def _origin(self) -> Origin:
        return find_origin(self._runs, self.folds, self.chance.p <= SIGNIFICANT)

    @property
    def bad_channels(self) -> list[str]:
        """Those that some fold left out."""
        return list(dict.fromkeys(name for fold in self.folds for name in fold.bad_channels))
