"""The switch's evaluation in pictures."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bcimi.decoders.switch.decoder import CLASSES, EntropySwitch
from bcimi.evaluation.auc import roc_curve
from bcimi.evaluation.held_out import HeldOut
from bcimi.evaluation.switch import ENTROPY, FEW_FALSE, OURS, SwitchEvaluation
from bcimi.report import drawing
from bcimi.report.drawing import FULL, GREY, INK, PALETTE, draw
from bcimi.report.page import Section
from bcimi.report.summary import Summary
from bcimi.signal.filter_design import uniform_bands

COLOURS = drawing.class_colours(CLASSES)


def sections(result: SwitchEvaluation, summary: Summary) -> list[Section]:
    """Return the page's sections, in order."""
    first = result._folds[0]
    part = first[OURS][1].parts[0]
    found = [
        Section(
            "Scores",
            "TPR / FPR are the true- and false-positive rates at the calibrated threshold, as in "
            "the paper's Table I. The paper's three methods use no labels, and the same windows as "
            "this switch. On the ROC, the shaded strip holds false-positive rates up to 2%.",
            [draw("ROC curves", partial(_roc, result=result), height=340)],
            [summary.table],
        ),
        Section(
            "The switch",
            "Held-out output over the true states. It is on above zero; triangles are events.",
            [drawing.control_trace(part, 1, COLOURS, "control (SD)")],
        ),
    ]
    if ENTROPY in first:
        switch = first[ENTROPY][0]
        count = max(switch.udi_, key=lambda n: switch.udi_[n].max())
        found.append(
            Section(
                "The paper's entropy",
                "The paper expects entropy to dip during a task in one band, drawn dark here. Its "
                "search adds bands until the best index stops rising; one line a fold.",
                [
                    draw(
                        "Each band's entropy",
                        partial(_bands, switch, count, part),
                        FULL,
                        110 + 45 * count,
                    ),
                    draw("The index by number of bands", partial(_index, result=result)),
                ],
            )
        )
    return found


def _roc(axes: Axes, result: SwitchEvaluation) -> None:
    curves = {
        name: [
            roc_curve(*(t.control[t.codes == c] for c in (0, 1)))
            for _, t in (f[name] for f in result._folds)
        ]
        for name in result.methods
    }
    drawing.paint_roc(axes, curves, FEW_FALSE)


def _bands(switch: EntropySwitch, count: int, part: HeldOut, axes: Axes) -> None:
    bands = uniform_bands(switch.sfreq_, count)
    run = part.recording.pick(switch.ch_names_).crop(0, drawing.LONGEST_TRACE)
    entropies = switch._features.values("entropy", bands, run.data)
    entropies -= np.nanmedian(entropies, axis=1, keepdims=True)
    spacing = 1.5 * np.nanquantile(np.abs(entropies), 0.99)
    times = switch.windows_.ends(0, run.data.shape[1]) / run.sfreq
    drawing.shade_events(axes, run.events, COLOURS)
    for k, row in enumerate(entropies):
        chosen = tuple(bands[k]) == switch.band_
        axes.plot(times, k + row / spacing, color=INK if chosen else GREY, linewidth=1)
    axes.set_yticks(range(count), [f"{low:.0f}-{high:.0f}" for low, high in bands])
    axes.set(
        xlabel="time (s)", ylabel="band (Hz)", xlim=(0, run.duration), ylim=(-1.5, count - 0.2)
    )
    axes.set_title(f"Entropy about each band's median; one row is {spacing:.2g} nats")


def _index(axes: Axes, result: SwitchEvaluation) -> None:
    for fold in result._folds:
        udi = fold[ENTROPY][0].udi_
        axes.plot(list(udi), [indices.max() for indices in udi.values()], ".-", color=PALETTE[0])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="number of bands", ylabel="best band's index (nats)", ylim=(0, None))
