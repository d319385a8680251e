"""A cohort's results, by subject and as a group."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from bcimi.report.summary import Summary, Table, number, p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bcimi.report.page import Section

# Each decoder's scores, the main one first.
SCORES = {
    "self-paced": ("auc", "auc_from_proba", "auc_sensorimotor", "bits"),
    "cued": ("error", "kappa", "peak_bits"),
    "switch": ("auc",),
    "cursor": ("r2",),
}


def group_of(records: list[dict[str, Any]], decoder: str) -> dict[str, Any]:
    """Return each score's mean over the subjects, with its 95% t interval."""
    done = [record for record in records if "failure" not in record]
    scores = {}
    for name in SCORES[decoder]:
        if values := [record[name] for record in done if record[name] is not None]:
            mean = float(np.mean(values))
            half = (
                stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
                if len(values) > 1
                else np.nan
            )
            scores[name] = {"mean": mean, "low": mean - half, "high": mean + half}
    above = sum(record["chance"]["p"] <= 0.05 for record in done)
    return {
        "subjects": len(done),
        "above_chance": above,
        "failed": len(records) - len(done),
        "scores": scores,
    }


def summarise(result: dict[str, Any]) -> Summary:
    """Lead with how many people have control."""
    group, rows = result["group"], []
    names, main = list(group["scores"]), next(iter(group["scores"].values()))
    for record in result["subjects"]:
        cells = ["-" if record.get(name) is None else number(record[name], 3) for name in names]
        rows.append(
            [
                record["subject"],
                *cells,
                "failed" if "failure" in record else p_value(record["chance"]["p"]),
            ]
        )
    rows.append(["mean", *(number(score["mean"], 3) for score in group["scores"].values()), ""])
    headline = (
        f"{group['above_chance']} of {group['subjects']} subjects score above chance. The mean "
        f"{names[0]} is {main['mean']:.2f} (95% interval {number(main['low'])} to "
        f"{number(main['high'])})."
    )
    findings = [
        "Each subject is calibrated and tested on their own runs, held out. By luck, one in "
        "twenty passes."
    ]
    if group["failed"]:
        findings.append(f"{group['failed']} could not be evaluated; the warnings say why.")
    return Summary(headline, findings, Table(["subject", *names, "p"], rows))


def sections(result: dict[str, Any], summary: Summary) -> list["Section"]:
    """Return the page's sections."""
    from bcimi.report.drawing import FULL, GREY, PALETTE, draw
    from bcimi.report.page import Section

    name, score = next(iter(result["group"]["scores"].items()))
    done = sorted((r for r in result["subjects"] if "failure" not in r), key=lambda r: r[name])

    def paint(axes: "Axes") -> None:
        colours = [PALETTE[0] if record["chance"]["p"] <= 0.05 else GREY for record in done]
        axes.scatter(range(len(done)), [record[name] for record in done], c=colours)
        axes.axhline(score["mean"], color=GREY, linewidth=0.8)
        every = len(done) // 14 + 1
        axes.set_xticks(range(0, len(done), every), [r["subject"][:12] for r in done[::every]])
        axes.set_ylabel(name)

    text = "Blue marks those above chance, and the line is the mean."
    return [Section("Subjects", text, [draw("Each subject's score", paint, FULL)], [summary.table])]
