"""The cued evaluation in pictures: the three panels of Schloegl et al.'s Figure 2."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bcimi.evaluation.cued import CuedEvaluation
from bcimi.report import drawing
from bcimi.report.drawing import GREY, INK, PALETTE, THIRD, draw
from bcimi.report.page import Section
from bcimi.report.summary import Summary


def sections(result: CuedEvaluation, summary: Summary) -> list[Section]:
    """Return the page's sections, in order."""
    panels = {"Error": _error, "Signed distance": _distance, "Information": _information}
    return [
        Section(
            "Scores",
            "The paper's and the competitions' bits come from a signal-to-noise ratio, and assume "
            "Gaussian outputs. The bounded estimate does not, and cannot pass 1 bit for two "
            "classes.",
            tables=[summary.table],
        ),
        Section(
            "Through the trial",
            "The solid line is the cue, and the dashed one the decision. Before the cue the error "
            "should sit at chance and the information at zero. The middle panel has each class's "
            "mean output and one standard deviation.",
            [
                draw(title, partial(_panel, result, title, paint), THIRD, 320)
                for title, paint in panels.items()
            ],
        ),
    ]


def _panel(result: CuedEvaluation, title: str, paint: drawing.Painter, axes: Axes) -> None:
    paint(axes, result)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axvline(result.decision_time, color=GREY, linewidth=0.8, linestyle="--")
    axes.set(title=title, xlabel="time from cue (s)")
    axes.legend(handlelength=1, fontsize=8, frameon=True, edgecolor="none", framealpha=0.8)


def _error(axes: Axes, result: CuedEvaluation) -> None:
    found = result.courses
    axes.axhline(100 - 100 / len(result.classes), color=GREY, linestyle=":")
    axes.plot(found.times, 100 * found.error, color=INK, linewidth=1.8, label="decoder", zorder=3)
    if np.isfinite(found.lda_error).all():
        for errors, colour, label in (
            (found.lda_error, PALETTE[2], "an LDA a moment"),
            (found.lda_error_training, PALETTE[4], "the same, in training"),
        ):
            axes.plot(found.times, 100 * errors, color=colour, linewidth=0.8, label=label)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("error (%)")


def _distance(axes: Axes, result: CuedEvaluation) -> None:
    times, colours = result.courses.times, drawing.class_colours(result.classes)
    axes.axhline(0, color=GREY, linewidth=0.6)
    reach = 1e-9
    for c, label in enumerate(result.classes):
        own = result._outputs[result._codes == c]
        if own.ndim == 3:
            own = own[:, c] - np.delete(own, c, axis=1).mean(axis=1)
        drawing.mean_and_spread(axes, times, own, colours[label], label)
        after = own[:, times > 0]  # the first estimates of a trial are wild, so they set no limit
        reach = max(reach, (np.abs(after.mean(axis=0)) + after.std(axis=0)).max())
    axes.set_ylim(-1.3 * reach, 1.3 * reach)
    axes.set_ylabel("distance" if len(result.classes) == 2 else "own score less the others'")


def _information(axes: Axes, result: CuedEvaluation) -> None:
    found = result.courses
    axes.plot(found.times, found.bits, color=INK, linewidth=1.8, label="paper")
    axes.plot(found.times, found.bits_competition, "--", color=PALETTE[4], label="competitions")
    axes.plot(found.times, found.bits_bounded, color=PALETTE[2], linewidth=0.8, label="bounded")
    axes.set_ylabel("bits a trial")
