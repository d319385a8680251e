"""A cohort's results, by subject and as a group."""

import math
from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bcimi.evaluation.cohort import Cohort
from bcimi.evaluation.scores.verdict import SIGNIFICANT
from bcimi.report.scores import LABELS, chance_of, shown
from bcimi.report.summary import Summary, Table, p_value, share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.drawing import Picture
    from bcimi.report.page import Section

TITLE = "a cohort"


def rows(result: Cohort) -> list[dict[str, Any]]:
    """For `to_dataframe`."""
    found = []
    for record in result.subjects:
        row = {"subject": record["subject"]}
        if "failure" not in record:
            row |= {"verdict": record["verdict"]["level"], "skill": record["verdict"]["skill"]}
            row |= {name: record[name] for name in result.group["scores"]}
            row |= {
                name: record["events"][name] for name in ("caught", "useful") if "auc" in record
            }
            row["p"], row["origin"] = record["chance"]["p"], record.get("origin", {}).get("verdict")
        found.append(
            {k: math.nan if v is None else v for k, v in row.items()}
            | {"failure": record.get("failure", "")}
        )
    return found


def summarise(result: Cohort) -> Summary:
    """Lead with how many people have control, on the scale of a single report."""
    group, table = result.group, rows(result)
    names = [name for name in LABELS if any(name in row for row in table)]
    (name, main), lines = next(iter(group["scores"].items())), []
    for row in table:
        cells = [shown(score)(row.get(score, math.nan)) for score in names]
        lines.append(
            [row["subject"], row.get("verdict", "failed"), *cells, p_value(row.get("p", math.nan))]
        )
    means = [
        np.ma.masked_invalid([row.get(score, math.nan) for row in table]).mean() for score in names
    ]
    lines.append(
        [
            "mean",
            "",
            *(
                shown(s)(float(np.ma.filled(m, math.nan)))
                for s, m in zip(names, means, strict=True)
            ),
            "",
        ]
    )
    levels = [f"{level} for {count}" for level, count in group["verdicts"].items() if count]
    headline = (
        f"{group['above_chance']} of {group['subjects']} subjects score above chance. "
        f"The verdict on their control is {', '.join(levels)}."
    )
    show = shown(name)
    findings = [
        f"The mean {LABELS[name]} is {show(main['mean'])} (95% interval {show(main['low'])} to "
        f"{show(main['high'])}). Each subject is tested on held-out EEG, {protocol_of(result)}. "
        "By chance, one in twenty passes.",
        on_origins(result),
    ]
    if group["failed"]:
        findings.append(f"{group['failed']} could not be evaluated; the warnings say why.")
    header = ["subject", "verdict", *(LABELS[score] for score in names), "p"]
    return Summary(headline, findings, Table(header, lines))


def protocol_of(result: Cohort) -> str:
    """Return the most common one, in words."""
    counts = Counter(record["protocol"] for record in result.subjects if "protocol" in record)
    return "most " * (len(counts) > 1) + str(counts.most_common(1)[0][0])


def on_origins(result: Cohort) -> str:
    """Return where the signals seem to come from."""
    found = [f"{k} for {count}" for k, count in result.group.get("origins", {}).items() if count]
    return f"The signal's origin is {', '.join(found) or 'unknown'}."


def figures(result: Cohort) -> dict[str, "Picture"]:
    """Return those that `plot` draws one at a time."""
    return {"subjects": overview(result)[0]}


def overview(result: Cohort) -> list["Picture"]:
    """Return the picture of `plot`."""
    from bcimi.report.drawing import FULL, Picture

    return [Picture("Each subject's score", partial(_subjects, result), FULL)]


def _subjects(result: Cohort, axes: "Axes") -> None:
    from bcimi.report.drawing import GREY, INK, PALETTE, legend_above, subject_ticks

    name, score = next(iter(result.group["scores"].items()))
    done = sorted((r for r in result.subjects if "failure" not in r), key=lambda r: r[name])
    colours = [PALETTE[0] if record["chance"]["p"] <= SIGNIFICANT else GREY for record in done]
    ends = np.array([[r["intervals"][name][end] for r in done] for end in ("low", "high")], float)
    axes.vlines(range(len(done)), ends[0], ends[1], colors=colours, linewidth=1)
    axes.scatter(range(len(done)), [record[name] for record in done], c=colours)
    axes.axhline(score["mean"], color=INK, linewidth=0.8, label="mean")
    axes.axhline(chance_of(name, result) or 0, color=INK, linestyle=":", label="chance")
    limits = np.array([record["chance"]["limit"] for record in done], float)
    axes.plot(1 - limits if name == "error" else limits, "_", color=INK, ms=12, label="p = 0.05")
    subject_ticks(axes, [record["subject"] for record in done])
    axes.set_ylabel(LABELS[name])
    legend_above(axes)


def sections(result: Cohort) -> list["Section"]:
    """Return the page's sections."""
    from bcimi.report.page import Section

    found = [
        Section(
            "Subjects",
            "With 95% intervals. Blue is above that subject's level of chance, the dash.",
            overview(result),
        )
    ]
    if gains := result.group.get("gains"):
        methods = dict.fromkeys(name for own in gains.values() for name in own)
        lines = [[name, *(_gain(own.get(name)) for own in gains.values())] for name in methods]
        text = (
            "The geometric mean of the ratios of r², less 1, over all subjects' folds, with its "
            "95% interval. One that an r² near 0 makes meaningless is left out."
        )
        table = Table(["method", *(f"over {name}" for name in gains)], lines)
        found.append(Section("Gains", text, tables=[table]))
    return found


def _gain(own: dict[str, float] | None) -> str:
    if own is None or not own["high"] - own["low"] < 10:
        return "-"
    return f"{own['gain']:+.0%} ({share(own['low'])} to {share(own['high'])})"
