"""A self-paced decoder's last stages: the scale of its control signal, and its events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._names import REST, listed
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced.commands import CommandRule
from bcimi.decoders.self_paced.recipe import Mapped
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine, commands, task_probability

PAPERS_FALSE_POSITIVES = 0.1
LEAST_SPREAD = 0.1  # of rest, which is the control signal's unit


@dataclass(frozen=True)
class Control:
    """The control signal is (z - origin) gain."""

    stage: Stage
    origin: float
    gain: float
    class_order: list[str]


def mapped_control(mapped: Mapped, classes: list[str]) -> Control:
    """Scale the mapping's output to the calibration's rest."""
    z = apply(mapped.from_features, mapped.table, "present", "z")[:, 0]
    codes, rest = mapped.codes, classes.index(REST)
    means = [z[codes == c].mean() for c in range(len(classes)) if c != rest]
    origin = float(z[codes == rest].mean())
    rises = means[-1] >= (means[0] if len(means) > 1 else origin)
    gain = (1 if rises else -1) / max(float(z[codes == rest].std()), LEAST_SPREAD)
    stage = affine(gain, -origin * gain, name="control", inputs=["z"])
    return Control(stage, origin, gain, class_order(gain * z, codes, classes))


def axis_weights(axis: Sequence[str], classes: list[str]) -> Floats:
    """Return what takes the first task's probability from the second's."""
    tasks = [label for label in classes if label != REST]
    if len(set(names := list(map(str, axis))) & set(tasks)) != 2:
        raise ValueError(f"axis must name two of the tasks ({listed(tasks)}), but is {axis!r}")
    first, second = np.eye(len(classes))[list(map(classes.index, names))]
    return np.asarray(second - first)


def axis_control(
    mapped: Mapped, classes: list[str], weights: Floats, rule: CommandRule | None
) -> Control:
    """The same for a difference of probabilities; with a rule, of those from its baseline."""
    proba = apply(mapped.from_features, mapped.table, "present", "proba")
    if rule and mapped.held_out:
        near = mapped.held_out.near
        proba = rule.belief(near, np.isfinite(near[:, 0]), "centred")[mapped.window_indices]
    z, resting = proba @ weights, mapped.codes == classes.index(REST)
    origin, gain = float(z[resting].mean()), 1 / max(float(z[resting].std()), LEAST_SPREAD)
    source = "centred" if rule else "proba"
    stage = affine(gain * weights, -origin * gain, name="control", inputs=[source])
    order = sorted(class_order(z, mapped.codes, classes), key=lambda c: weights[classes.index(c)])
    return Control(stage, origin, gain, order)


def threshold_events(
    calibration: Calibration, mapped: Mapped, timing: dict[str, int], rate: float | None
) -> list[Stage]:
    """The paper's detector, on 1 - P(rest). Without a `rate` a minute, it has its threshold too."""
    rest = calibration.classes.index(REST)
    proba, resting = (
        apply(mapped.from_features, mapped.table, "present", "proba"),
        mapped.codes == rest,
    )
    minutes = resting.sum() * calibration.windows.step / calibration.recordings[0].sfreq / 60
    allowed = None if rate is None else rate * minutes
    threshold = choose_threshold(
        proba[resting], mapped.window_indices[resting], rest, timing, allowed
    )
    return [
        task_probability(len(calibration.classes), rest),
        *commands("task", rest=rest, threshold=threshold, **timing),
    ]


def class_order(control: Floats, codes: Integers, classes: list[str]) -> list[str]:
    """Return the classes, from the lowest mean of the control signal to the highest."""
    return [classes[c] for c in np.argsort(np.bincount(codes, control) / np.bincount(codes))]


def choose_threshold(
    proba: Floats, indices: Integers, rest: int, timing: dict[str, int], allowed: float | None
) -> float:
    """Lower the threshold on 1 - P(rest) for as long as rest raises at most `allowed` events.

    `proba` is of the rest's windows, and `indices` says when each was. An `allowed` of None asks
    for the paper's rule.
    """
    task = task_probability(proba.shape[1], rest)
    strengths = apply([task], proba, "proba")[:, 0]
    if allowed is None:
        return float(np.quantile(strengths, 1 - PAPERS_FALSE_POSITIVES))
    # If the calibration was thinned, a window stands for its neighbours too, which errs on the safe
    # side.
    spacing = np.median(np.diff(indices))
    stride = min(int(spacing), max(1, timing["dwell"]))
    breaks = np.flatnonzero(np.diff(indices) > spacing) + 1
    replayed = np.repeat(np.insert(proba, breaks, np.nan, axis=0), stride, axis=0)
    threshold = 1.0
    for level in np.quantile(strengths, np.linspace(1, 0.5, 51)).tolist():
        events = Stage("commands", inputs=["task", "proba"], rest=rest, threshold=level, **timing)
        if (apply([task, events], replayed, "proba") >= 0).sum() > allowed * stride:
            break
        threshold = level
    return threshold
