"""The evaluation of a continuous decoder with classes, in pictures."""

from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from bcimi._arrays import Floats
from bcimi._names import REST
from bcimi.evaluation.folds.outputs import HeldOut
from bcimi.evaluation.results.control import LOW_FPR, ControlEvaluation
from bcimi.evaluation.scores.windows import ScoredWindows
from bcimi.information.auc import class_pairs, roc_curve
from bcimi.recording.selection import in_classes
from bcimi.report import calibration_figures, drawing
from bcimi.report.control import methods_table
from bcimi.report.drawing import GREY, PALETTE, THIRD, Picture
from bcimi.report.page import Section
from bcimi.report.summary import Table, number, share

MOST_TRACES, MOST_CURVES = 3, 6
Signed = list[tuple[ScoredWindows, int]]


def overview(result: ControlEvaluation) -> list[Picture]:
    """Return the pictures of `plot`."""
    traces, by_class, curves = _pictures(result)
    return [traces[0], *by_class, *curves[:3]]


def sections(result: ControlEvaluation) -> list[Section]:
    """Return the page's sections about the decoder."""
    traces, by_class, curves = _pictures(result)
    baselines = (
        " The baselines are those of the decoder's paper, and p is from a paired t-test of the "
        "folds' AUCs against the first row. The second AUC counts only thresholds with few false "
        "positives, as a self-paced BCI needs."
    )
    several = len(result.methods) > 1
    return [
        Section(
            "The control signal",
            "Held-out output over the true states; white is rest. Each point looks back over its "
            "window, so the signal lags. Triangles are commands, and crosses are rejected windows.",
            traces,
        ),
        *_trade_off_sections(result),
        Section(
            "The signal by class",
            "Its distribution in windows that lie within one state, and its mean course around a "
            "task's onset, with one standard deviation. Well-calibrated probabilities lie on the "
            "diagonal.",
            by_class,
        ),
        Section(
            "ROC curves",
            "Each pair of states, as a mean over the folds. The diagonal is chance, and the shaded "
            "strip holds false-positive rates up to 10%." + baselines * several,
            curves,
            [methods_table(result)] * several,
        ),
        Section("Folds", "Each calibration by itself.", tables=[_fold_table(result)]),
        *calibration_figures.sections(result),
    ]


def _pictures(result: ControlEvaluation) -> tuple[list[Picture], list[Picture], list[Picture]]:
    own = next(
        folds
        for folds in result._scored.values()
        if folds[0].fold.decoder is result.folds[0].decoder
    )
    colours = drawing.class_colours(result.classes)
    # A control signal's sign is arbitrary, so each fold is turned to agree with the first.
    ranks = [np.argsort([fold.classes.index(label) for label in fold.order]) for fold in own]
    signed = [
        (fold, 1 if (r - r.mean()) @ ranks[0] >= 0 else -1)
        for fold, r in zip(own, ranks, strict=True)
    ]
    parts = [(part, sign) for fold, sign in signed for part in fold.fold.outputs]
    traces = [
        drawing.control_trace(
            part, in_classes(part.recording, result.classes).events, sign, colours
        )
        for part, sign in parts[:MOST_TRACES]
    ]
    by_class = [
        Picture("Histogram by class", partial(_histogram, signed=signed, colours=colours), THIRD),
        Picture("Mean course by class", partial(_course, signed=signed, colours=colours), THIRD),
    ]
    if own[0].proba is not None:
        by_class.append(Picture("Reliability", partial(_reliability, folds=own), THIRD))
    pairs = sorted(combinations(result.classes, 2), key=lambda pair: REST not in pair)
    curves = [
        Picture(
            f"ROC of {a} and {b}",
            partial(_roc, methods=result._scored, pair=(a, b)),
            THIRD if len(pairs) > 1 else drawing.HALF,
        )
        for a, b in pairs[:MOST_CURVES]
    ]
    return traces, by_class, curves


def _trade_off_sections(result: ControlEvaluation) -> list[Section]:
    if not any(events.commands for events in result.trade_off.values()):
        return []
    rows = [
        [
            f"{setting:g}",
            share(events.caught),
            share(events.useful),
            number(events.false_per_minute, 1),
            number(events.latency, 1, " s"),
        ]
        for setting, events in result.trade_off.items()
    ]
    table = Table(["false_events", "caught", "useful", "false a minute", "latency"], rows)
    text = (
        "A lower threshold catches more trials, and more of its commands are mistakes. Each point "
        "is the same held-out EEG with another value of false_events; the ring is this decoder's."
    )
    picture = Picture("Useful commands against trials caught", partial(_trade_off, result))
    return [Section("Choosing the threshold", text, [picture], [table])]


def _trade_off(result: ControlEvaluation, axes: Axes) -> None:
    points = {
        k: (100 * e.caught, 100 * e.useful) for k, e in result.trade_off.items() if e.commands
    }
    axes.plot(*np.transpose(list(points.values())), ".-", color=PALETTE[0])
    own = 100 * result.events.caught, 100 * result.events.useful
    axes.plot(*own, "o", color=PALETTE[1], fillstyle="none", markersize=10)
    labelled = np.array([np.inf, np.inf])
    for setting, point in points.items():
        if np.abs(labelled - point).max() > 8:
            axes.annotate(f"{setting:g}", point, (5, 5), textcoords="offset points")
            labelled = np.array(point)
    axes.set(xlabel="trials caught (%)", ylabel="useful commands (%)", xlim=(0, 102), ylim=(0, 108))


def _fold_table(result: ControlEvaluation) -> Table:
    rows = [
        [
            f["fold"],
            number(f["auc"], 3),
            share(f["caught"]),
            share(f["useful"]),
            number(f["false_per_minute"], 1),
            str(f["windows"]),
            str(f["rejected"]),
        ]
        for f in result.fold_scores
    ]
    return Table(["fold", "AUC", "caught", "useful", "false a minute", "windows", "rejected"], rows)


def _roc(axes: Axes, methods: dict[str, list[ScoredWindows]], pair: tuple[str, str]) -> None:
    negative, positive = sorted(pair, key=lambda label: label != REST)
    curves: dict[str, list[tuple[Floats, Floats]]] = {}
    for method, folds in methods.items():
        for fold in folds:
            for low, high, below, above in class_pairs(fold.labels, fold.control, fold.order):
                if {low, high} == set(pair):
                    sides = (below, above) if low == negative else (-above, -below)
                    curves.setdefault(method, []).append(roc_curve(*sides))
    drawing.paint_roc(axes, curves, LOW_FPR)
    axes.set_title(f"{positive} against {negative}")


def _histogram(axes: Axes, signed: Signed, colours: dict[str, str]) -> None:
    control = np.concatenate([sign * fold.control for fold, sign in signed])
    labels = np.concatenate([fold.labels for fold, _ in signed])
    edges = np.histogram_bin_edges(control, 30)
    for label, colour in colours.items():
        if (labels == label).any():
            density = np.histogram(control[labels == label], edges, density=True)[0]
            axes.stairs(density, edges, fill=True, color=colour, alpha=0.25)
            axes.stairs(density, edges, color=colour, linewidth=1.4, label=label)
    axes.set(xlabel="control", ylabel="density")
    drawing.legend_above(axes)


def _course(axes: Axes, signed: Signed, colours: dict[str, str]) -> None:
    parts = [
        (part, sign) for fold, sign in signed for part in fold.fold.outputs if len(part.decoding)
    ]
    tasks = [
        event.duration
        for part, _ in parts
        for event in part.recording.events
        if event.label != REST
    ]
    length = float(np.median(tasks or [0]))
    offsets = np.linspace(-1, length + 3, 65)
    axes.axvspan(0, length, color=GREY, alpha=0.15, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    for label, colour in colours.items():
        courses = [
            sign * _control_at(part, event.onset + offsets)
            for part, sign in parts
            for event in in_classes(part.recording, list(colours)).events
            if event.label == label != REST
        ]
        if courses:
            drawing.mean_and_spread(axes, offsets, courses, colour, label)
    axes.set(xlabel="time from onset (s); the task is shaded", ylabel="control")
    drawing.legend_above(axes)


def _control_at(part: HeldOut, times: Floats) -> Floats:
    control = np.where(part.decoding.valid, part.decoding.control, np.nan)
    return np.interp(times, part.decoding.times, control, left=np.nan, right=np.nan)


def _reliability(axes: Axes, folds: list[ScoredWindows]) -> None:
    proba = np.concatenate([np.asarray(fold.proba) for fold in folds])
    truth = np.eye(proba.shape[1])[np.concatenate([fold.codes for fold in folds])]
    bins = np.array_split(np.argsort(proba, axis=None), min(10, len(proba)))
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.plot(
        *([side.ravel()[own].mean() for own in bins] for side in (proba, truth)),
        "o-",
        color=PALETTE[0],
    )
    axes.set(title="Held-out probabilities", xlabel="stated", ylabel="share that came true")
