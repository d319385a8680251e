"""Decoders compared across subjects, in words and pictures."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bcimi.evaluation.scores.paired import PairedTest, mean_interval
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.evaluation.study import CohortComparison, scores_of
from bcimi.report import cohort
from bcimi.report.scores import LABELS, chance_of, shown
from bcimi.report.summary import Summary, Table, number, p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.drawing import Picture
    from bcimi.report.page import Section

TITLE = "decoders compared across subjects"
MOST_PAIRS = 6


def rows(result: CohortComparison) -> list[dict[str, Any]]:
    """For `to_dataframe`."""
    return [
        {"subject": row["subject"], "decoder": name, result.score: score} | row
        for name, one in result.cohorts.items()
        for row, score in zip(cohort.rows(one), scores_of(one, result.score), strict=True)
    ]


def summarise(result: CohortComparison) -> Summary:
    """A decoder is said to lead only where the corrected test says so."""
    label, show, first = LABELS[result.score], shown(result.score), next(iter(result.cohorts))
    leads = [
        "{} is ahead of {}".format(
            *(test.decoder, test.reference)[:: 1 if test.difference > 0 else -1]
        )
        for test in result.tests
        if test.p_corrected <= SIGNIFICANT
    ]
    group = result[first].group
    headline = f"In {label} over {group['subjects']} subjects, "
    headline += (
        f"{'; '.join(leads)}." if leads else "no decoder differs from another beyond chance."
    )
    against = {test.decoder: test for test in result.tests if test.reference == first}
    lines = []
    for name, one in result.cohorts.items():
        scores = scores_of(one, result.score)
        mean, low, high = mean_interval(scores[np.isfinite(scores)])
        cells = _cells(result, against[name]) if name in against else ["", "", ""]
        lines.append(
            [
                name,
                f"{show(mean)} ({show(low)} to {show(high)})",
                str(one.group["above_chance"]),
                *cells,
            ]
        )
    header = [
        "decoder",
        f"{label} (95% interval)",
        "above chance",
        f"less {first}",
        "effect size",
        "p",
    ]
    findings = [
        "Each p is of a paired permutation test across the subjects, with Holm's correction for "
        f"{len(result.tests)} comparison(s). The effect size is Cohen's d_z. The intervals are not "
        "corrected.",
        f"All are scored on the same held-out EEG, {cohort.protocol_of(result[first])}.",
        *(f"{name}: {cohort.on_origins(one)}" for name, one in result.cohorts.items()),
    ]
    if 2.0 ** (1 - group["subjects"]) * len(result.tests) > SIGNIFICANT:
        findings.insert(0, "With so few subjects, no difference could pass the test.")
    if group["failed"]:
        findings.append(f"{group['failed']} could not be evaluated; the warnings say why.")
    return Summary(headline, findings, Table(header, lines))


def _cells(result: CohortComparison, test: PairedTest) -> list[str]:
    show = shown(result.score)
    difference = f"{show(test.difference)} ({show(test.low)} to {show(test.high)})"
    return [difference, number(test.effect_size), p_value(test.p_corrected)]


def figures(result: CohortComparison) -> dict[str, "Picture"]:
    """Return those that `plot` draws one at a time."""
    from bcimi.report.drawing import FULL, HALF, Picture

    found = {
        "subjects": Picture("Each subject's score", partial(_subjects, result), FULL),
        "scores": Picture("Each decoder's scores", partial(_scores, result), HALF, 340),
        "effects": Picture("The paired differences", partial(_effects, result), HALF, 340),
    }
    for test in result.tests[:MOST_PAIRS]:
        name = f"{test.decoder} against {test.reference}"
        found[f"paired {name}"] = Picture(name, partial(_paired, result, test), HALF, 400)
    return found


def overview(result: CohortComparison) -> list["Picture"]:
    """Return the pictures of `plot`."""
    return list(figures(result).values())[:3]


def sections(result: CohortComparison) -> list["Section"]:
    """Return the page's sections."""
    from bcimi.report.page import Section

    lines = [
        [f"{t.decoder} less {t.reference}", f"{t.wins} of {t.n}", *_cells(result, t)]
        for t in result.tests
    ]
    table, pictures = (
        Table(["pair", "wins", "difference", "effect size", "p"], lines),
        list(figures(result).values()),
    )
    return [
        Section("Subjects", "A filled mark is above that subject's level of chance.", pictures[:2]),
        Section("Paired tests", "Each point is a subject.", pictures[2:], [table]),
    ]


def _chance_line(result: CohortComparison, axes: "Axes", horizontal: bool = True) -> None:
    from bcimi.report.drawing import GREY

    if (level := chance_of(result.score, next(iter(result.cohorts.values())))) is not None:
        (axes.axhline if horizontal else axes.axvline)(
            level, color=GREY, linestyle=":", label="chance"
        )


def _subjects(result: CohortComparison, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY, PALETTE, legend_above, subject_ticks

    table = np.array([scores_of(one, result.score) for one in result.cohorts.values()])
    order = [k for k in np.argsort(table.sum(axis=0)) if np.isfinite(table[:, k]).any()]
    for j, (name, one) in enumerate(result.cohorts.items()):
        x, colour = (
            np.arange(len(order)) + 0.5 * ((j + 0.5) / len(table) - 0.5),
            PALETTE[j % len(PALETTE)],
        )
        filled = [
            colour if one.subjects[k]["chance"]["p"] <= SIGNIFICANT else "white" for k in order
        ]
        axes.scatter(x, table[j, order], c=filled, edgecolors=colour)
        axes.plot([], [], "o", color=colour, label=name)
    axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="not above chance")
    _chance_line(result, axes)
    subject_ticks(axes, [one.subjects[k]["subject"] for k in order])
    axes.set_ylabel(LABELS[result.score])
    legend_above(axes)


def _strip(axes: "Axes", row: int, values: Any, colour: str, name: str) -> None:
    from bcimi.report.drawing import INK

    mean, low, high = mean_interval(values := values[np.isfinite(values)])
    axes.plot(values, np.linspace(-0.3, -0.12, len(values)) - row, ".", color=colour)
    axes.plot([low, high], [-row, -row], color=INK)
    axes.plot(mean, -row, "D", color=INK)
    axes.text(0.01, 0.18 - row, name[:70], transform=axes.get_yaxis_transform())


def _scores(result: CohortComparison, axes: "Axes") -> None:
    from bcimi.report.drawing import PALETTE

    for k, (name, one) in enumerate(result.cohorts.items()):
        _strip(axes, k, scores_of(one, result.score), PALETTE[k % len(PALETTE)], name)
    _chance_line(result, axes, horizontal=False)
    axes.set(title="Subjects, with their mean and its 95% interval", xlabel=LABELS[result.score])
    axes.set(yticks=[], ylim=(0.5 - len(result.cohorts), 0.5))


def _effects(result: CohortComparison, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY

    tests = result.tests[:MOST_PAIRS]
    for k, test in enumerate(tests):
        first, second = (
            scores_of(result[own], result.score) for own in (test.decoder, test.reference)
        )
        name = f"{test.decoder} less {test.reference}: d = {number(test.effect_size)}, "
        name += f"p {'= ' * (test.p_corrected >= 0.001)}{p_value(test.p_corrected)}"
        _strip(axes, k, first - second, GREY, name)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(title="Paired differences", xlabel=f"difference in {LABELS[result.score]}")
    axes.set(yticks=[], ylim=(0.5 - len(tests), 0.5))


def _paired(result: CohortComparison, test: PairedTest, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY, PALETTE

    x, y = (scores_of(result[name], result.score) for name in (test.reference, test.decoder))
    ends = np.nanmin([x, y]) - 0.03, np.nanmax([x, y]) + 0.03
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    axes.plot(x, y, "o", color=PALETTE[0], alpha=0.8)
    axes.set(xlabel=test.reference, ylabel=test.decoder, xlim=ends, ylim=ends, aspect="equal")
    axes.set_title(LABELS[result.score])
