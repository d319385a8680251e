"""Covariances of band-passed EEG, without storing the bands."""

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._core import native


def class_products(
    x: Floats, sos: Floats, codes: Integers, n_classes: int, window: int, step: int
) -> Floats:
    """Sum each class's window covariances, each divided by its trace.

    Returns (bands, classes, channels, channels). A window whose code is negative is left out.
    """
    sums = np.empty((len(sos), n_classes, len(x), len(x)))
    native.class_products(np.ascontiguousarray(sos), x, window, step, codes.astype(np.int64), sums)
    return sums
