"""What a reviewer asks of any evaluation: the signal's origin, the confusion, and the patterns."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bcimi._names import REST
from bcimi.evaluation.results.origin import SOURCES, Origin
from bcimi.report.drawing import GREY, INK, PALETTE, Picture, scalp_map
from bcimi.report.page import Section
from bcimi.report.summary import Table, number, p_value, share


def figures(result: Any) -> dict[str, Picture]:
    """Return those that the result has, by name."""
    found = {"origin": Picture("The evidence for each source", partial(_origin, result.origin))}
    if (confusion := getattr(result, "confusion", None)) is not None:
        found["confusion"] = Picture(
            "The confusion matrix", partial(_confusion, confusion), height=340
        )
    return found | _patterns(result)


def sections(result: Any) -> list[Section]:
    """Return the page's."""
    pictures = figures(result)
    lines = [
        [
            source,
            f"{own.measure} at {own.channel}",
            own.contrast,
            f"{own.change:+.0f} {own.unit}".replace("uV", "µV"),
            *(number(d, 1) for d in (own.effect, own.effect_before_regression, own.effect_late)),
            p_value(own.p),
            number(own.follows),
        ]
        for source, own in result.origin.evidence.items()
    ]
    header = ["source", "where", "contrast", "change", "d", "d, raw", "d, late", "p", "follows"]
    text = (
        f"{result.origin.reason} Each row is a source's largest effect with its signature, as "
        "Cohen's d. A rhythm's is after regressing the other regions out; raw is before that, and "
        "late is in the trial's second half. Each p is corrected for all that was looked at. "
        "Follows is the correlation with the decoder's output, within the classes."
    )
    shown = [pictures["origin"]] * bool(lines), [Table(header, lines)] * bool(lines)
    found = [Section("Where the signal comes from", text, *shown)]
    if "confusion" in pictures:
        rows = result.class_scores.itertuples()
        cells = [[name, str(count), *map(share, shares)] for name, count, *shares in rows]
        table = Table(["class", "count", "recall", "precision", "F1"], cells)
        unit = (
            "trials at their decision"
            if result._KIND == "trials"
            else "windows, by their likeliest class"
        )
        found.append(Section("Each class", f"Held-out {unit}.", [pictures["confusion"]], [table]))
    return found


def _origin(origin: Origin, axes: Axes) -> None:
    for k, source in enumerate(SOURCES):
        if not (own := origin.evidence.get(source)):
            axes.text(0, -k, " nothing to see at these channels", color=GREY, va="center")
            continue
        colour = PALETTE[1] if source == origin.verdict else PALETTE[0] if own.significant else GREY
        axes.barh(-k, abs(own.effect), 0.5, color=colour)
        follows = f"; follows {own.follows:.2f}" * bool(np.isfinite(own.follows))
        axes.text(0, 0.33 - k, f" {own.measure} at {own.channel}{follows}", color=INK, fontsize=8)
    largest = max((abs(own.effect) for own in origin.evidence.values()), default=0)
    axes.set_yticks(-np.arange(len(SOURCES)), SOURCES)
    axes.set(title=f"Origin: {origin.verdict}", xlim=(0, max(2, 1.05 * largest)), ylim=(-3.5, 0.7))
    axes.set_xlabel("size of the effect (Cohen's d); grey is within chance")


def _confusion(confusion: Any, axes: Axes) -> None:
    counts, names = confusion.to_numpy(), [label[:7] for label in confusion.index]
    shares, edges = (
        counts / np.maximum(counts.sum(axis=1, keepdims=True), 1),
        np.arange(len(counts) + 1) - 0.5,
    )
    axes.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else INK
        axes.text(column, row, str(count), color=colour, ha="center", va="center")
    axes.set_xticks(range(len(names)), names, rotation=90 * (len(names) > 6))
    axes.set_yticks(range(len(names)), names)
    axes.set(
        title="Confusion", xlabel="decided", ylabel="true", ylim=edges[[-1, 0]], aspect="equal"
    )


def _patterns(result: Any) -> dict[str, Picture]:
    """CSP's components differ from fold to fold, so all are the first fold's."""
    decoder, run = result.folds[0].decoder, result.folds[0].outputs[0].run
    if not all(hasattr(decoder, name) for name in ("patterns_", "ch_names_", "classes_")):
        return {}
    patterns = decoder.patterns_
    tasks = [str(label) for label in decoder.classes_ if label != REST or result._KIND == "trials"]
    by_task = len(tasks) == len(patterns) and not hasattr(decoder, "filters_")
    names = tasks if by_task else [str(k + 1) for k in range(len(patterns))]
    unit, peak = "log power" if by_task else "weight", float(np.nanmax(np.abs(patterns))) or 1.0
    return {
        f"pattern {name}": scalp_map(name, own, run, decoder.ch_names_, unit, peak)
        for name, own in zip(names, patterns, strict=True)
    }
