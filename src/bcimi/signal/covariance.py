"""Covariances of band-passed EEG, without storing the bands."""

import numpy as np

from bcimi._arrays import Floats, Integers, Samples, as_finite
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


def window_products(
    trials: Samples, sos: Floats | None, ends: range, hops: int, centred: bool = False
) -> Floats:
    """Return (trials, windows, bands, channels, channels), as `reference.trials` defines them.

    A window has `hops` of the steps between the `ends`. No `sos` is one unfiltered band.
    """
    sos, n = np.empty((1, 0, 6)) if sos is None else np.ascontiguousarray(sos), trials.shape[1]
    if trials.strides[2] != trials.itemsize or not trials.flags.aligned:
        trials = np.array(trials, order="C")
    out = np.empty((len(trials), len(ends), len(sos), n, n))
    if not native.trial_products(trials, sos, ends.start, ends.step, hops, centred, out):
        as_finite(trials, "X")  # unless the sum of finite samples overflowed
    return out


def trial_covariances(trials: Samples, sos: Floats | None = None) -> Floats:
    """Return (trials, bands, channels, channels). A flat channel gives exactly zero."""
    times = trials.shape[2]
    return window_products(trials, sos, range(times, times + 1, times), 1, centred=True)[:, 0]


def tangent_vectors(
    covariances: Floats, view: Integers, whiteners: Floats, shrinkage: float
) -> Floats:
    """Return (windows, bands, entries), as `reference.tangent` defines them. NaN without power."""
    vectors = np.empty((*covariances.shape[:2], len(view) * (len(view) + 1) // 2))
    covariances, whiteners = np.ascontiguousarray(covariances), np.ascontiguousarray(whiteners)
    native.tangent_vectors(covariances, view.astype(np.int64), whiteners, shrinkage, vectors)
    return vectors


def window_tangents(
    x: Floats,
    sos: Floats,
    window: int,
    step: int,
    rows: Integers,
    views: list[tuple[Integers, Floats]],
    shrinkage: float,
    vectors: Floats,
    powers: Floats,
) -> None:
    """Go from (channels, times) straight to tangent vectors, for views with their whiteners.

    Window k fills row `rows[k]`, unless that is negative, of `vectors`, (rows, views' entries), and
    of `powers`, (rows, bands, channels).
    """
    own = [(view.astype(np.int64), np.ascontiguousarray(whiteners)) for view, whiteners in views]
    sos, places = np.ascontiguousarray(sos), rows.astype(np.int64)
    native.window_tangents(sos, x, window, step, places, own, shrinkage, vectors, powers)
