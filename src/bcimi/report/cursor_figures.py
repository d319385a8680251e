"""The cursor comparison in pictures."""

from functools import partial
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bcimi._arrays import Floats
from bcimi.evaluation.cursor import CursorEvaluation
from bcimi.report.drawing import GREY, INK, PALETTE, Painter, Picture, draw
from bcimi.report.page import Section
from bcimi.report.summary import Summary

MOST_PATHS = 24


def sections(result: CursorEvaluation, summary: Summary) -> list[Section]:
    """Return the page's sections, in order."""

    def pictures(painters: dict[str, Painter | Literal[False]]) -> list[Picture]:
        return [
            draw(title, partial(_titled, title, paint, result), height=330)
            for title, paint in painters.items()
            if paint
        ]

    by_window = result.training == "windows"
    searched = bool(result._folds[0].decoder.delay_scores_)
    return [
        Section(
            "Methods",
            "r² is the squared correlation between output and goal. The gain is the geometric "
            "mean, over the folds, of its ratio to multiple regression's.",
            pictures({"Gain over multiple regression": _gains}),
            [summary.table],
        ),
        Section(
            "What calibration found",
            "From training data alone. The map shows each feature's mean place in the ranking, "
            "darker for earlier; near copies of a chosen feature are passed over."
            + (
                " The delay curves are one a fold, and the dotted lines are for no delay."
                * searched
            ),
            pictures({"Ranked features": _features, "r² against delay": searched and _delays}),
        ),
        Section(
            "Cursor paths",
            "Held-out trials of the first fold, coloured by target. The decoder's output is "
            "summed as a velocity, open loop: the user saw the recorded cursor, not this one.",
            pictures({"Recorded": by_window and _recorded, "Decoded": _decoded}),
        ),
    ]


def _titled(title: str, paint: Painter, result: CursorEvaluation, axes: Axes) -> None:
    paint(axes, result)
    axes.set_title(title)


def _gains(axes: Axes, result: CursorEvaluation) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for name, score in list(result.methods.items())[1:]:
        axes.plot([name] * 2, [100 * score.gain_low, 100 * score.gain_high], color=PALETTE[0])
        axes.plot(name, 100 * score.gain, "o", color=INK)
    axes.margins(x=0.15)
    axes.set_ylabel("gain in r² (%), with 95% interval")


def _delays(axes: Axes, result: CursorEvaluation) -> None:
    for fold in result._folds:
        scores = dict(fold.decoder.delay_scores_)
        axes.axhline(scores.pop(None), color=GREY, linestyle=":", linewidth=0.8)
        axes.plot(np.array(list(scores)), list(scores.values()), ".-", color=PALETTE[0], alpha=0.8)
    axes.set(xlabel="delay (s)", ylabel="r² in the inner folds")


def _features(axes: Axes, result: CursorEvaluation) -> None:
    decoder = result._folds[0].decoder
    merit = np.mean([1 / np.sqrt(1 + np.argsort(fold.order)) for fold in result._folds], axis=0)
    axes.imshow(
        merit.reshape(len(decoder.electrodes_), -1),
        cmap="Blues",
        aspect="auto",
        interpolation="none",
    )
    axes.set_yticks(range(len(decoder.electrodes_)), decoder.electrodes_)
    axes.set_xticks(range(len(decoder.centers))[::2], [f"{c:g}" for c in decoder.centers][::2])
    axes.set_xlabel("frequency (Hz)")


def _recorded(axes: Axes, result: CursorEvaluation) -> None:
    test = result._folds[0].test
    for trial in (test.trials[k] for k in np.unique(test.trial_of)[:MOST_PATHS]):
        _path(
            axes,
            trial.cursor[:: max(1, round(test.sfreq / 20))],
            trial.target,
            trial.target - trial.cursor[0],
        )


def _decoded(axes: Axes, result: CursorEvaluation) -> None:
    fold = result._folds[0]
    test, columns = fold.test, ["xy".index(axis) for axis in fold.decoder.axes_]
    paths = {}
    for k in np.unique(test.trial_of)[:MOST_PATHS]:
        steps = fold.outputs[result.method][test.trial_of == k]
        paths[k] = np.zeros((len(steps) + 1, len(test.trials[k].target)))
        paths[k][1:, columns] = np.cumsum(steps, axis=0)
    reach = np.median([np.linalg.norm(path[-1]) for path in paths.values()]) or 1
    for k, path in paths.items():
        trial = test.trials[k]
        moved = trial.cursor[0] + path * 2 * fold.decoder.scale_ / reach
        _path(axes, moved, trial.target, trial.target - trial.cursor[0])


def _path(axes: Axes, path: Floats, target: Floats, aim: Floats) -> None:
    if len(target) == 1:  # one axis is drawn against the share of the trial
        path = np.column_stack([path, np.linspace(0, 1, len(path))])
        target, aim = np.append(target, 1), np.append(aim, 0.5)
    colour = colormaps["turbo"](0.5 + np.arctan2(aim[1], aim[0]) / (2.2 * np.pi))
    axes.plot(*path.T, color=colour, linewidth=1)
    axes.plot(*target, "s", color=colour, markersize=9, markeredgecolor=INK)
    axes.set_aspect("equal", "datalim")
