"""A comparison of decoders, in words and pictures."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bcimi.evaluation.comparison import Comparison, Difference
from bcimi.report.scores import CHANCE, LABELS, shown
from bcimi.report.summary import VERDICTS, Summary, Table, p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.drawing import Picture
    from bcimi.report.page import Section

TITLE = "decoders compared"


def rows(result: Comparison) -> list[dict[str, Any]]:
    """For `to_dataframe`."""
    found = []
    for name, one in result.results.items():
        row = {
            "decoder": name,
            "verdict": one.verdict.level,
            "skill": one.verdict.skill,
            "p": one.chance.p,
        }
        row |= {score: value for score, (value, _) in one._draws.items()}
        for score, own in result.differences.get(name, {}).items():
            row |= {
                f"{score}_difference": own.mean,
                f"{score}_difference_low": own.low,
                f"{score}_difference_high": own.high,
            }
        found.append(row)
    return found


def summarise(result: Comparison) -> Summary:
    """Name a decoder as best only if the paired test bears that out."""
    verdicts, scores = (
        [one.verdict for one in result.results.values()],
        list(result[result.reference].intervals),
    )
    verdict = max(verdicts, key=lambda own: (own.level in ("weak", "usable", "good"), own.skill))
    who = f" at best. None is ahead of all others in {LABELS[scores[0]]}, beyond chance"
    if result.best:
        verdict = result[result.best].verdict
        who = f" with {result.best}, which is ahead in {LABELS[scores[0]]}"
    elif verdict.level == "none":
        who = " with any of them"
    differing = [
        f"{name} has {'a higher' if own.mean > 0 else 'a lower'} {_lower(score)}"
        for name, differences in result.differences.items()
        for score, own in differences.items()
        if own.low > 0 or own.high < 0
    ]
    contrast = (
        f"Against {result.reference}, {'; '.join(differing)}."
        if differing
        else "No difference between them is beyond its 95% interval."
    )
    table = Table(
        ["decoder", "verdict", *(LABELS[score] for score in scores), "p"],
        [
            [
                name,
                one.verdict.level,
                *(shown(s)(one._draws[s][0]) for s in scores),
                p_value(one.chance.p),
            ]
            for name, one in result.results.items()
        ],
    )
    findings = [
        contrast + " The intervals are not corrected for the number of comparisons.",
        f"All are scored on the same held-out EEG, {result.protocol}. Each p is against chance.",
    ]
    return Summary(f"{VERDICTS[verdict.level]}{who}.", findings, table, verdict)


def _lower(score: str) -> str:
    return LABELS[score] if score in CHANCE or score == "error" else f"share of {LABELS[score]}"


def overview(result: Comparison) -> list["Picture"]:
    """Return one picture a score."""
    from bcimi.report.drawing import HALF, Picture

    height = 90 + 46 * len(result.results)
    return [
        Picture(LABELS[s], partial(_scores, result, s), HALF, height)
        for s in result[result.reference].intervals
    ]


def figures(result: Comparison) -> dict[str, "Picture"]:
    """Return those that `plot` draws one at a time."""
    return dict(zip(result[result.reference].intervals, overview(result), strict=True))


def _scores(result: Comparison, score: str, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY, INK, PALETTE

    for k, (name, one) in enumerate(result.results.items()):
        interval, folds = one.intervals[score], [fold[score] for fold in one.fold_scores]
        axes.plot([interval.low, interval.high], [-k, -k], color=INK, linewidth=1.2)
        axes.plot(folds, [-k - 0.2] * len(folds), ".", color=PALETTE[0], alpha=0.7)
        axes.plot(one._draws[score][0], -k, "o", color=INK)
        axes.text(0.01, 0.2 - k, name[:50], transform=axes.get_yaxis_transform())
    first = result[result.reference]
    if (
        chance := 1 - 1 / len(first.classes) if score == "error" else CHANCE.get(score)
    ) is not None:
        axes.axvline(chance, color=GREY, linestyle=":")
    axes.set(title=LABELS[score], yticks=[], ylim=(0.4 - len(result.results), 0.7))
    axes.set_xlabel(
        "mean and 95% interval; blue dots are folds" + ", dotted is chance" * (chance is not None)
    )


def sections(result: Comparison) -> list["Section"]:
    """Return the page's sections about the decoders."""
    from bcimi.report.page import Section

    def cell(score: str, own: Difference) -> str:
        show = shown(score)
        return (
            f"{'+' * bool(own.mean > 0)}{show(own.mean)} ({show(own.low)} to {show(own.high)})"
            if np.isfinite(own.mean)
            else "-"
        )

    scores = list(result[result.reference].intervals)
    lines = [[name, *(cell(s, own[s]) for s in scores)] for name, own in result.differences.items()]
    text = f"Each decoder less {result.reference}, with a 95% interval from a paired bootstrap."
    table = Table(["decoder", *(LABELS[score] for score in scores)], lines)
    return [Section("Paired differences", text, overview(result), [table])]
