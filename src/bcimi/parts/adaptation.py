"""What the parts that follow a signal without labels share.

They learn from segments: windows that do not overlap, or trials from cue to decision. A change of
class changes the signal too, and must not pass for drift. So what is expected of a segment depends
on the decoder's own output there.
"""

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.parts.calibration import Calibration

MOST_VALUES = 1 << 23


def segment_spacing(data: Calibration) -> int:
    """Return the samples from one segment of continuous EEG to the next."""
    return -(-data.windows.length // data.windows.step) * data.windows.step


def segments_per_second(data: Calibration) -> float:
    """Return how fast continuous EEG brings them."""
    return data.sfreq / segment_spacing(data)


def forgetting(data: Calibration, prior: float, horizon: float) -> dict[str, float]:
    """Return a running mean's settings in segments, from seconds; or from trials, as they are."""
    rate = 1.0 if data.cue is not None else segments_per_second(data)
    return {"prior": max(prior * rate, 2), "horizon": max(horizon * rate, 10)}


def choose_segments(data: Calibration) -> Integers:
    """Return the indices of some usable windows that overlap little, or of some trials."""
    count, n, length = len(data.rows), len(data.ch_names), data.windows.length
    if data.cue is not None:
        length = data.decision + 1 - data.cue
    stride = min(data.windows.length // data.windows.step // 2, count // 60)
    found = np.arange(0, count, max(1, stride))
    most = max(MOST_VALUES // (n * max(n, length)), 64)
    return found[np.sort(np.random.default_rng(0).permutation(len(found))[:most])]


def expectation(data: Calibration, chosen: Integers, trust: float = 1.0) -> Floats:
    """Return E, (1 + outputs, segments): a segment should show (1, output) @ E @ those chosen.

    For classes, E takes each one's mean. For a velocity it is a regression on the goals, with its
    slopes times `trust`.
    """
    if data.classes:
        weights = np.eye(len(data.classes))[data.codes[chosen]].T + 1e-9
        return np.vstack([0 * chosen, weights / weights.sum(axis=1, keepdims=True)])
    goals = np.zeros((len(chosen), 0)) if data.goals is None else data.goals[data.rows[chosen]]
    slopes = trust * np.linalg.pinv(goals - goals.mean(axis=0))
    return np.vstack([1 / len(goals) - goals.mean(axis=0) @ slopes, slopes])
