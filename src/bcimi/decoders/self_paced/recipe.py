"""What the two ways to calibrate a self-paced decoder share."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced.commands import HeldOutProba
from bcimi.engine.stages import Stage
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.recording.events import UNKNOWN
from bcimi.signal.covariance import class_products


@dataclass(frozen=True)
class Mapped:
    """Stages from the EEG to the mapping's output "z" and to "proba", cut in two at "features"."""

    to_features: list[Stage]
    from_features: list[Stage]  # which know them as "present"
    mapping_input: str  # the name of the stage that the mapping takes
    mapping: MaxMutualInformation
    table: Floats  # the features of the calibration's windows
    codes: Integers  # their classes
    window_indices: Integers  # of those windows, counted through all the runs
    held_out: HeldOutProba | None = None
    memories: tuple[RidgeMemory, ...] = ()  # for an update


def class_covariances(calibration: Calibration, sos: Floats) -> Floats:
    """Return each class's mean covariance of unit trace, (bands, classes, channels, channels)."""
    windows, n_classes = calibration.windows, len(calibration.classes)
    sums = sum(
        class_products(run.data, sos, codes, n_classes, windows.length, windows.step)
        for run, codes in zip(calibration.recordings, calibration.codes, strict=True)
    )
    codes = np.concatenate(calibration.codes)
    return sums / np.bincount(codes[codes != UNKNOWN])[:, np.newaxis, np.newaxis]


def thinned(codes: Integers, most: int) -> Bools:
    """Keep about `most` of the labelled windows, evenly, and at least 20 of a class."""
    counts, wanted = np.bincount(codes[codes != UNKNOWN]), np.zeros(len(codes), bool)
    stride = -(-counts.sum() // most)
    for c, count in enumerate(counts):
        wanted[np.flatnonzero(codes == c)[:: max(1, min(stride, count // 20))]] = True
    return wanted
