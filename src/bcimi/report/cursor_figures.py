"""The evaluation of a cursor decoder, in pictures."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from bcimi._arrays import Floats
from bcimi.evaluation.results.cursor import CursorEvaluation
from bcimi.recording.cursor_task import Trial
from bcimi.report.cursor import methods_table
from bcimi.report.drawing import BAR, GREY, INK, PALETTE, Painter, Picture, colour_bar
from bcimi.report.page import Section

MOST_PATHS = 24


def overview(result: CursorEvaluation) -> list[Picture]:
    """Return the pictures of `plot`."""
    return [
        _picture("Decoded paths", _decoded, result),
        _picture("Streamed r² in each fold", _methods, result),
    ]


def sections(result: CursorEvaluation) -> list[Section]:
    """Return the page's sections about the decoder."""
    (decoded, methods), decoder = overview(result), result.folds[0].decoder
    recorded = [_picture("Recorded paths", _recorded, result)] * (
        result.folds[0].outputs[0].run.cursor is not None
    )
    found = [
        Section(
            "Cursor paths",
            "Held-out trials of the first fold, coloured by target. The streamed velocity is "
            "summed, open loop. Where the targets lie on one axis, the position is drawn against "
            "time.",
            [*recorded, decoded],
        ),
        Section(
            "Methods",
            "r² is the squared correlation between output and goal; x and y split the column "
            "before them. A gain is the geometric mean, over the folds, of the ratio to multiple "
            "regression's. It is left out where an r² near 0 would make the ratio meaningless.",
            [methods],
            [methods_table(result)],
        ),
    ]
    if hasattr(decoder, "ranking_"):
        searched = bool(decoder.delay_scores_)
        text = (
            "From training data alone. The map shows each feature's mean place in the ranking, "
            "darker for earlier; near copies of a chosen feature are passed over."
            + " The delay curves are one a fold, and the dotted lines are for no delay."
            * searched
        )
        pictures = [_picture("Ranked features", _features, result, BAR + 12)]
        pictures += [_picture("r² against delay", _delays, result)] * searched
        found.append(Section("What calibration found", text, pictures))
    return found


def _picture(title: str, paint: Painter, result: CursorEvaluation, right: int = 12) -> Picture:
    return Picture(title, partial(_titled, title, paint, result), height=330, right=right)


def _titled(title: str, paint: Painter, result: CursorEvaluation, axes: Axes) -> None:
    paint(axes, result)
    axes.set_title(title)


def _methods(axes: Axes, result: CursorEvaluation) -> None:
    for k, (name, score) in enumerate(result.methods.items()):
        axes.plot(
            score.fold_r2s_streamed, [-k] * len(score.fold_r2s_streamed), ".", color=PALETTE[0]
        )
        axes.plot(score.r2_streamed, -k, "|", color=INK, markersize=12, markeredgewidth=2)
        axes.text(0.01, 0.25 - k, name, transform=axes.get_yaxis_transform())
    axes.set_xlim(0, max(0.2, axes.get_xlim()[1]))
    axes.set(xlabel="r²; the bar is the mean", yticks=[], ylim=(0.5 - len(result.methods), 0.8))


def _delays(axes: Axes, result: CursorEvaluation) -> None:
    for fold in result.folds:
        scores = dict(fold.decoder.delay_scores_)
        axes.axhline(scores.pop(None), color=GREY, linestyle=":", linewidth=0.8)
        axes.plot(np.array(list(scores)), list(scores.values()), ".-", color=PALETTE[0], alpha=0.8)
    axes.set(xlabel="delay (s)", ylabel="r² in the inner folds")


def _features(axes: Axes, result: CursorEvaluation) -> None:
    decoder = result.folds[0].decoder
    rankings = [
        f.decoder.ranking_ for f in result.folds if f.decoder.electrodes_ == decoder.electrodes_
    ]
    merit = np.mean([1 / np.sqrt(1 + np.argsort(order)) for order in rankings], axis=0)
    table = merit.reshape(len(decoder.electrodes_), -1)
    image = axes.imshow(table, cmap="Blues", aspect="auto", interpolation="none", vmin=0, vmax=1)
    colour_bar(axes, image, "mean of 1 / √rank")
    axes.set_yticks(range(len(decoder.electrodes_)), decoder.electrodes_)
    axes.set_xticks(range(len(decoder.centers))[::2], [f"{c:g}" for c in decoder.centers][::2])
    axes.set_xlabel("frequency (Hz)")


def _recorded(axes: Axes, result: CursorEvaluation) -> None:
    windows = result._scored[0].windows
    trials = [windows.trials[k] for k in np.unique(windows.trial_of)[:MOST_PATHS]]
    every = max(1, round(windows.sfreq / 20))
    _paths(axes, trials, [trial.cursor[::every] for trial in trials], windows.sfreq)


def _decoded(axes: Axes, result: CursorEvaluation) -> None:
    """The velocity has no unit, so the paths are scaled to end about as far out as the targets."""
    scored = result._scored[0]
    windows, columns = scored.windows, ["xy".index(axis) for axis in scored.axes]
    numbers = np.unique(windows.trial_of)[:MOST_PATHS]
    trials, moves = [windows.trials[k] for k in numbers], []
    for k, trial in zip(numbers, trials, strict=True):
        steps = windows.features[windows.trial_of == k]
        moves.append(np.zeros((len(steps) + 1, len(trial.target))))
        moves[-1][1:, columns] = np.cumsum(steps, axis=0)
    distance = np.median([np.linalg.norm(trial.target - trial.cursor[0]) for trial in trials])
    gain = distance / (np.median([np.linalg.norm(move[-1]) for move in moves]) or 1)
    paths = [trial.cursor[0] + gain * move for trial, move in zip(trials, moves, strict=True)]
    _paths(axes, trials, paths, windows.sfreq)


def _paths(axes: Axes, trials: list[Trial], paths: list[Floats], sfreq: float) -> None:
    (varied,) = np.ptp([trial.target for trial in trials], axis=0).nonzero()
    for trial, path in zip(trials, paths, strict=True):
        aim, seconds = trial.target - trial.cursor[0], (trial.stop - trial.start) / sfreq
        if len(varied) == 2:
            colour = colormaps["turbo"](0.5 + np.arctan2(aim[1], aim[0]) / (2.2 * np.pi))
            points, target = path.T, tuple(trial.target)
            axes.set(xlabel="x", ylabel="y")
            axes.set_aspect("equal", "datalim")
        else:
            axis = int(varied[:1].sum())
            colour = to_rgba(PALETTE[int(aim[axis] > 0)])
            points, target = (
                np.array([np.linspace(0, seconds, len(path)), path[:, axis]]),
                (seconds, trial.target[axis]),
            )
            axes.set(xlabel="time from the trial's start (s)", ylabel="xy"[axis])
        axes.plot(*points, color=colour, linewidth=1)
        axes.plot(*target, "s", color=colour, markersize=9, markeredgecolor=INK)
