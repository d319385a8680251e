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


def tangent_vectors(
    covariances: Floats, view: Integers, whiteners: Floats, shrinkage: float
) -> Floats:
    """Return (windows, bands, entries), as `reference.tangent` defines them. NaN without power."""
    vectors = np.empty((*covariances.shape[:2], len(view) * (len(view) + 1) // 2))
    covariances, whiteners = np.ascontiguousarray(covariances), np.ascontiguousarray(whiteners)
    native.tangent_vectors(covariances, view.astype(np.int64), whiteners, shrinkage, vectors)
    return vectors
