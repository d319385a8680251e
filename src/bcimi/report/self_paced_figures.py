"""The self-paced evaluation in pictures."""

from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bcimi._arrays import Floats
from bcimi.decoders.self_paced.published import BandFeatures
from bcimi.decoders.self_paced.tangent import PowerChanges
from bcimi.evaluation.auc import class_pairs, roc_curve
from bcimi.evaluation.held_out import HeldOut
from bcimi.evaluation.self_paced import SelfPacedEvaluation
from bcimi.evaluation.self_paced_fold import LOW_FPR, OURS, FoldResult
from bcimi.recording.events import REST
from bcimi.report import drawing
from bcimi.report.drawing import GREY, PALETTE, THIRD, Picture, draw
from bcimi.report.page import Section
from bcimi.report.summary import Summary, Table, number
from bcimi.signal.filter_design import as_bands

MOST_TRACES, MOST_CURVES = 3, 6
CONTROL = "control (SD of rest)"


def sections(result: SelfPacedEvaluation, summary: Summary) -> list[Section]:
    """Return the page's sections, in order."""
    folds, colours = result._folds, drawing.class_colours(result.classes)
    # A control signal's sign is arbitrary, so each fold is turned to agree with the first.
    means = [fold.signals[OURS].training_means for fold in folds]
    signs = [1 if (own - own.mean()) @ means[0] >= 0 else -1 for own in means]
    signed = list(zip(folds, signs, strict=True))
    traces = [(part, sign) for fold, sign in signed for part in fold.test.parts][:MOST_TRACES]
    pairs = sorted(combinations(result.classes, 2), key=lambda pair: REST not in pair)
    return [
        Section(
            "Scores",
            "Four ways to map the same features to a control signal. The second AUC counts only "
            "thresholds with few false positives, as a self-paced BCI needs. p is from a paired "
            "t-test of the folds' AUCs against the first row.",
            tables=[summary.table, _fold_table(folds)],
        ),
        Section(
            "ROC curves",
            "Each pair of states, as a mean over the folds. The diagonal is chance, and the shaded "
            "strip holds false-positive rates up to 10%.",
            [
                draw(f"ROC of {a} and {b}", partial(_roc, folds=folds, pair=(a, b)), THIRD)
                for a, b in pairs[:MOST_CURVES]
            ],
        ),
        Section(
            "The control signal",
            "Held-out output over the true states; white is rest. Each point looks back over "
            f"{folds[0].decoder.window:g} s, so the signal lags. Triangles are detected events, "
            "and crosses are rejected windows.",
            [drawing.control_trace(part, sign, colours, CONTROL) for part, sign in traces],
        ),
        Section(
            "The signal by class",
            "Its distribution in windows that lie within one state, and its mean course around a "
            "task's onset, with one standard deviation.",
            [
                draw("Histogram by class", partial(_histogram, signed=signed, colours=colours)),
                draw("Mean course by class", partial(_course, signed=signed, colours=colours)),
            ],
        ),
        Section(
            "What calibration found",
            "One line a fold. The ascent's objective is measured on training "
            "data and is not a score. "
            + (
                "Well-calibrated probabilities lie on the diagonal."
                if isinstance(folds[0].decoder.features_, PowerChanges)
                else "Dots mark the band that each fold chose."
            ),
            [
                draw("Convergence of the ascent", partial(_convergence, folds=folds)),
                draw("Reliability", partial(_reliability, folds=folds))
                if isinstance(folds[0].decoder.features_, PowerChanges)
                else draw("Information by band", partial(_bands, folds=folds)),
            ],
        ),
        _patterns(folds[0]),
    ]


def _fold_table(folds: list[FoldResult]) -> Table:
    rows = [
        [
            fold.name,
            number(fold.auc(), 3),
            "several"
            if isinstance(fold.decoder.features_, PowerChanges)
            else "{:.1f}-{:.1f} Hz".format(*fold.decoder.band_),
            str(len(fold.test.codes)),
            str(fold.test.rejected),
        ]
        for fold in folds
    ]
    return Table(["fold", "AUC", "band", "windows", "rejected"], rows)


def _roc(axes: Axes, folds: list[FoldResult], pair: tuple[str, str]) -> None:
    negative, positive = sorted(pair, key=lambda label: label != REST)
    curves: dict[str, list[tuple[Floats, Floats]]] = {}
    for fold in folds:
        labels = fold.decoder.classes_[fold.test.codes]
        for method, signal in fold.signals.items():
            for low, high, below, above in class_pairs(labels, signal.control, signal.order):
                if {low, high} == set(pair):
                    sides = (below, above) if low == negative else (-above, -below)
                    curves.setdefault(method, []).append(roc_curve(*sides))
    drawing.paint_roc(axes, curves, LOW_FPR)
    axes.set_title(f"{positive} against {negative}")


def _histogram(axes: Axes, signed: list[tuple[FoldResult, int]], colours: dict[str, str]) -> None:
    control = np.concatenate([sign * fold.signals[OURS].control for fold, sign in signed])
    labels = np.concatenate([fold.decoder.classes_[fold.test.codes] for fold, _ in signed])
    edges = np.histogram_bin_edges(control, 30)
    for label, colour in colours.items():
        if (labels == label).any():
            density = np.histogram(control[labels == label], edges, density=True)[0]
            axes.stairs(density, edges, fill=True, color=colour, alpha=0.25)
            axes.stairs(density, edges, color=colour, linewidth=1.4, label=label)
    axes.set(xlabel=CONTROL, ylabel="density")
    drawing.legend_above(axes)


def _course(axes: Axes, signed: list[tuple[FoldResult, int]], colours: dict[str, str]) -> None:
    parts = [
        (part, sign) for fold, sign in signed for part in fold.test.parts if len(part.decoding)
    ]
    tasks = [
        event.duration
        for part, _ in parts
        for event in part.recording.events
        if event.label != REST
    ]
    length = float(np.median(tasks))
    offsets = np.linspace(-1, length + 3, 65)
    axes.axvspan(0, length, color=GREY, alpha=0.15, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    for label, colour in colours.items():
        courses = [
            sign * _control_at(part, event.onset + offsets)
            for part, sign in parts
            for event in part.recording.events
            if event.label == label != REST
        ]
        if courses:
            drawing.mean_and_spread(axes, offsets, courses, colour, label)
    axes.set(xlabel="time from onset (s); the task is shaded", ylabel=CONTROL)
    drawing.legend_above(axes)


def _control_at(part: HeldOut, times: Floats) -> Floats:
    control = np.where(part.decoding.valid, part.decoding.control, np.nan)
    return np.interp(times, part.decoding.times, control, left=np.nan, right=np.nan)


def _convergence(axes: Axes, folds: list[FoldResult]) -> None:
    for fold in folds:
        axes.plot(fold.decoder.mapping_.history_ / np.log(2), ".-", color=PALETTE[0], alpha=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Convergence", xlabel="step", ylabel="objective (bits)")


def _bands(axes: Axes, folds: list[FoldResult]) -> None:
    centres = as_bands(folds[0].decoder.bands).mean(axis=1)
    order = np.argsort(centres)
    for fold in folds:
        features = fold.decoder.features_
        assert isinstance(features, BandFeatures)
        scores = features.band_scores / np.log(2)
        axes.plot(centres[order], scores[order], color=PALETTE[0], alpha=0.8)
        axes.plot(centres[features.band], scores[features.band], "o", color=PALETTE[1])
    axes.set_ylim(bottom=0)
    axes.set(title="Choice of band", xlabel="centre (Hz)", ylabel="best features' sum (bits)")


def _reliability(axes: Axes, folds: list[FoldResult]) -> None:
    proba = np.concatenate([fold.proba for fold in folds])
    truth = np.eye(proba.shape[1])[np.concatenate([fold.test.codes for fold in folds])]
    bins = np.array_split(np.argsort(proba, axis=None), min(10, len(proba)))
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.plot(
        *([side.ravel()[own].mean() for own in bins] for side in (proba, truth)),
        "o-",
        color=PALETTE[0],
    )
    axes.set(title="Held-out probabilities", xlabel="stated", ylabel="share that came true")


def _patterns(fold: FoldResult) -> Section:
    decoder, features = fold.decoder, fold.decoder.features_
    if isinstance(features, BandFeatures):
        titles = [" against ".join(pair) for pair in decoder.classes_[features.pairs].tolist()]
        what = "Where the chosen components show on the head, at {:.1f}-{:.1f} Hz".format(
            *decoder.band_
        )
    else:
        tasks = zip(decoder.classes_[decoder.classes_ != REST], features.bands, strict=True)
        titles = [f"{task} against rest, {low:g}-{high:g} Hz" for task, (low, high) in tasks]
        what = "How each task changes log power, blue for less, in the band where it changes most"

    def picture(pattern: Floats, title: str) -> Picture:
        def paint(axes: Axes) -> None:
            drawing.paint_scalp(axes, pattern, decoder.ch_names_)
            axes.set_title(title, loc="center")

        return draw(f"Scalp pattern for {title}", paint, THIRD, 260)

    return Section(
        "Scalp patterns",
        f"{what}; first fold, nose up. Hand imagery shows near C3 and C4, left and right of the "
        "centre. A pattern at the eyes, the temples or the back points to eye, muscle or visual "
        "activity.",
        list(map(picture, features.patterns[:MOST_CURVES], titles)),
    )
