"""The cued evaluation in pictures: the three panels of Schloegl et al.'s Figure 2."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from bcimi._arrays import Floats
from bcimi.evaluation.results.trials import TrialEvaluation
from bcimi.report import drawing
from bcimi.report.drawing import GREY, INK, PALETTE, THIRD, Picture
from bcimi.report.page import Section
from bcimi.report.summary import Table, number, share


def overview(result: TrialEvaluation) -> list[Picture]:
    """Return the pictures of `plot`. A plain classifier has no time course."""
    if len(result.courses.times) == 1:
        return [Picture("The output by class", partial(_outputs, result))]
    panels = {"Error": _error, "Signed distance": _distance, "Information": _information}
    return [
        Picture(title, partial(_panel, result, title, paint), THIRD, 320)
        for title, paint in panels.items()
    ]


def sections(result: TrialEvaluation) -> list[Section]:
    """Return the page's sections about the decoder."""
    title, text = "The output", "Each held-out trial's log odds at its end, by its true class."
    if len(result.courses.times) > 1:
        title, text = (
            "Through the trial",
            (
                "The solid line is the cue, and the dashed one the decision. Before the cue the "
                "error should sit at chance and the information at zero. The middle panel has "
                "each class's mean output and one standard deviation. The paper's and the "
                "competitions' bits assume Gaussian outputs; the bounded estimate does not, and "
                "cannot pass 1 bit for two classes."
            ),
        )
    rows = [
        [f["fold"], share(f["error"]), str(f["trials"]), number(f["decision_time"], 1, " s")]
        for f in result.fold_scores
    ]
    folds = Table(["fold", "error", "trials", "decides after"], rows)
    return [
        Section(title, text, overview(result)),
        Section("Folds", "Each calibration by itself.", tables=[folds]),
    ]


def _own_scores(result: TrialEvaluation, c: int) -> Floats:
    """Return (trials, times) for one class: the distance, or its score less the others'."""
    own = result._outputs[result._codes == c]
    return own if own.ndim == 2 else own[:, c] - np.delete(own, c, axis=1).mean(axis=1)


def _outputs(result: TrialEvaluation, axes: Axes) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for c, colour in enumerate(map(drawing.class_colours(result.classes).get, result.classes)):
        own = _own_scores(result, c)[:, 0]
        axes.plot(own, c + np.linspace(-0.25, 0.25, len(own)), ".", color=colour)
    axes.set_yticks(range(len(result.classes)), [label[:8] for label in result.classes])
    axes.set_xlabel(
        f"log odds of {result.classes[1] if len(result.classes) == 2 else 'the own class'}"
    )


def _panel(result: TrialEvaluation, title: str, paint: drawing.Painter, axes: Axes) -> None:
    paint(axes, result)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axvline(result.decision_time, color=GREY, linewidth=0.8, linestyle="--")
    axes.set(title=title, xlabel="time from cue (s)")
    axes.legend(handlelength=1, fontsize=8, frameon=True, edgecolor="none", framealpha=0.8)


def _error(axes: Axes, result: TrialEvaluation) -> None:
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


def _distance(axes: Axes, result: TrialEvaluation) -> None:
    times, colours = result.courses.times, drawing.class_colours(result.classes)
    axes.axhline(0, color=GREY, linewidth=0.6)
    reach = 1e-9
    for c, label in enumerate(result.classes):
        own = _own_scores(result, c)
        drawing.mean_and_spread(axes, times, own, colours[label], label)
        after = own[:, times > 0]  # the first estimates of a trial are wild, so they set no limit
        reach = max(reach, (np.abs(after.mean(axis=0)) + after.std(axis=0)).max())
    axes.set_ylim(-1.3 * reach, 1.3 * reach)
    axes.set_ylabel("distance" if len(result.classes) == 2 else "own score less the others'")


def _information(axes: Axes, result: TrialEvaluation) -> None:
    found = result.courses
    axes.plot(found.times, found.bits, color=INK, linewidth=1.8, label="paper")
    axes.plot(found.times, found.bits_competition, "--", color=PALETTE[4], label="competitions")
    axes.plot(found.times, found.bits_bounded, color=PALETTE[2], linewidth=0.8, label="bounded")
    axes.set_ylabel("bits a trial")
    axes.set_ylim(top=max(0.5, axes.get_ylim()[1]))  # or noise would look like a peak
