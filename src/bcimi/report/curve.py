"""A learning curve, in words and a picture."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.evaluation.scores.paired import mean_interval
from bcimi.evaluation.study import LearningCurve, scores_of
from bcimi.report import cohort
from bcimi.report.scores import LABELS, chance_of, shown
from bcimi.report.summary import Summary, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.drawing import Picture
    from bcimi.report.page import Section

TITLE = "a learning curve"


def rows(result: LearningCurve) -> list[dict[str, Any]]:
    """For `to_dataframe`."""
    return [
        {"subject": row["subject"], "decoder": name, "n_trials": count, result.score: score} | row
        for count, cohorts in result.cohorts.items()
        for name, one in cohorts.items()
        for row, score in zip(cohort.rows(one), scores_of(one, result.score), strict=True)
    ]


def _tables(result: LearningCurve) -> dict[str, Floats]:
    """Return (counts, subjects) by decoder, of those subjects who have every score, if any do."""
    names = next(iter(result.cohorts.values()))
    tables = {
        n: np.array([scores_of(own[n], result.score) for own in result.cohorts.values()])
        for n in names
    }
    whole = np.isfinite(list(tables.values())).all(axis=(0, 1))
    return {name: table[:, whole] if whole.any() else table for name, table in tables.items()}


def _means(table: Floats) -> Floats:
    return np.array([mean_interval(row[np.isfinite(row)]) for row in table])


def summarise(result: LearningCurve) -> Summary:
    """Give the curve's ends."""
    tables, counts, show = _tables(result), list(result.cohorts), shown(result.score)
    means = {name: _means(table) for name, table in tables.items()}
    ends = (f"{show(own[0, 0])} to {show(own[-1, 0])} for {name}" for name, own in means.items())
    headline = f"From {counts[0]} to {counts[-1]} calibration trials, the {LABELS[result.score]} "
    headline += f"goes from {', and '.join(ends)}."

    def cell(mean: float, low: float, high: float) -> str:
        return show(mean) + f" ({show(low)} to {show(high)})" * bool(np.isfinite(low))

    lines = [[str(n), *(cell(*own[k]) for own in means.values())] for k, n in enumerate(counts)]
    subjects = next(iter(tables.values())).shape[1]
    finding = f"Means and 95% t intervals over {subjects} subject(s), on the same test data."
    return Summary(headline, [finding], Table(["trials", *means], lines))


def figures(result: LearningCurve) -> dict[str, "Picture"]:
    """Return those that `plot` draws one at a time."""
    from bcimi.report.drawing import Picture

    return {"curve": Picture("The learning curve", partial(_curve, result), height=340)}


def overview(result: LearningCurve) -> list["Picture"]:
    """Return the picture of `plot`."""
    return list(figures(result).values())


def sections(result: LearningCurve) -> list["Section"]:
    """Return the page's section."""
    from bcimi.report.page import Section

    return [Section("The curve", "The mean over subjects, and its 95% interval.", overview(result))]


def _curve(result: LearningCurve, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY, PALETTE, legend_above

    counts = list(result.cohorts)
    for k, (name, table) in enumerate(_tables(result).items()):
        (mean, low, high), colour = _means(table).T, PALETTE[k % len(PALETTE)]
        axes.fill_between(counts, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(counts, mean, "o-", color=colour, label=name)
    if (level := chance_of(result.score, result.cohorts[counts[0]][name])) is not None:
        axes.axhline(level, color=GREY, linestyle=":", label="chance")
    axes.set(xlabel="calibration trials", ylabel=LABELS[result.score], xticks=counts)
    legend_above(axes)
