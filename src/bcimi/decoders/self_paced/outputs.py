"""A self-paced decoder's last stages: the scale of its control signal, and its events."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers, check_number
from bcimi._names import REST
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced.recipe import Mapped
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, affine, commands, task_probability

PAPERS_FALSE_POSITIVES = 0.1


@dataclass(frozen=True)
class Outputs:
    """The control signal is (z - origin) gain."""

    stages: list[Stage]
    origin: float
    gain: float
    class_order: list[str]


def calibrate_outputs(
    calibration: Calibration,
    mapped: Mapped,
    timing: dict[str, int],
    false_events: float | bool | None,
) -> Outputs:
    """Scale the signal to the calibration's rest, and set the threshold for events."""
    classes, rest = calibration.classes, calibration.classes.index(REST)
    z, proba = (apply(mapped.from_features, mapped.table, "present", k) for k in ("z", "proba"))
    codes, resting = mapped.codes, mapped.codes == rest
    means = [z[codes == c].mean() for c in range(len(classes)) if c != rest]
    origin = float(z[resting].mean())
    rises = means[-1] >= (means[0] if len(means) > 1 else origin)
    gain = (1 if rises else -1) / max(float(z[resting].std()), 0.1)

    allowed = None
    if false_events is not None and false_events is not False:
        rate = check_number(false_events, "false_events, unless it is False,", closed=True)
        allowed = (
            rate * resting.sum() * calibration.windows.step / calibration.recordings[0].sfreq / 60
        )
    threshold = choose_threshold(
        proba[resting], mapped.window_indices[resting], rest, timing, allowed
    )
    stages = [
        affine(gain, -origin * gain, name="control", inputs=["z"]),
        task_probability(len(classes), rest),
        *commands("task", rest=rest, threshold=threshold, **timing),
    ]
    return Outputs(stages, origin, gain, class_order(gain * z[:, 0], codes, classes))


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
