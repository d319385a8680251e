"""Covariances of band-passed EEG, without storing the bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Floats, Integers, Samples, as_finite
from bcimi._core import native

SINGLE_SHRINKAGE = 1e-3  # from here on, single precision gives tangent vectors to 1e-4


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
    covariances: Floats,
    view: Integers,
    whiteners: Floats,
    shrinkage: float,
    power_weight: float = 0.0,
    out: Samples | None = None,
) -> Any:
    """Return (windows, bands, entries), as `reference.tangent` defines them. NaN without power.

    They are computed in the precision of `out`, (windows, bands * entries), if that is given.
    Single precision needs positive definite whiteners, and a shrinkage of `SINGLE_SHRINKAGE`.
    """
    shape = *covariances.shape[:2], len(view) * (len(view) + 1) // 2
    vectors = np.empty((shape[0], shape[1] * shape[2])) if out is None else out
    covariances, whiteners = np.ascontiguousarray(covariances), np.ascontiguousarray(whiteners)
    channels = view.astype(np.int64)
    native.tangent_vectors(covariances, channels, whiteners, shrinkage, power_weight, vectors)
    return vectors.reshape(shape)


def window_tangents(
    x: Floats,
    sos: Floats,
    window: int,
    step: int,
    rows: Integers,
    views: list[tuple[Integers, Floats]],
    shrinkage: float,
    power_weight: float,
    vectors: Samples,
) -> None:
    """Go from (channels, times) straight to tangent vectors, for views with their whiteners.

    Window k fills row `rows[k]`, unless that is negative, of `vectors`, (rows, views' entries).
    """
    own = [(view.astype(np.int64), np.ascontiguousarray(whiteners)) for view, whiteners in views]
    sos, targets = np.ascontiguousarray(sos), rows.astype(np.int64)
    native.window_tangents(sos, x, window, step, targets, own, shrinkage, power_weight, vectors)


def segment_covariances(segments: Sequence[Floats], sos: Floats) -> Floats:
    """Return (segments, bands, channels, channels), with each segment filtered by itself."""
    length = segments[0].shape[1]
    batch, whole = max(8, (1 << 17) // segments[0].size), range(length, length + 1, length)
    batches = (np.array(segments[k : k + batch]) for k in range(0, len(segments), batch))
    return np.concatenate([window_products(x, sos, whole, 1)[:, 0] for x in batches])


def unit_trace_mean(covariances: Floats) -> Floats:
    """Return the mean of (segments, bands, channels, channels), each divided by its trace."""
    traces = np.einsum("sbii->sb", covariances)
    weights = 1 / np.where(traces > np.finfo(float).tiny, traces * len(traces), np.inf)
    return np.einsum("sb,sbij->bij", weights, covariances)


def typical_powers(covariances: Floats) -> Floats:
    """Return (bands, 1, 1): the median trace of the segments that have one."""
    traces = np.einsum("sbii->bs", covariances)
    return np.reshape([np.median(t[t > 0]) if t.any() else 1.0 for t in traces], (-1, 1, 1))


def whiteners_of(means: Floats, shrinkage: float) -> Floats:
    """Return the inverse square roots of (bands, n, n), scaled and regularised."""
    variances, axes = np.linalg.eigh(means)
    variances = np.abs(variances / variances.mean(axis=1, keepdims=True)) + shrinkage
    return axes / np.sqrt(variances)[:, np.newaxis] @ axes.transpose(0, 2, 1)


def clip_loud(covariances: Floats, shrinkage: float, loudest: float) -> None:
    """Scale loud segments down and count them for less, in place, as the stage "align" does."""
    mean = covariances.mean(axis=0)
    for _ in range(3):
        floor = shrinkage * mean.diagonal() + 1e-6 * mean.diagonal().mean()
        precision = np.linalg.inv(mean + np.diag(floor))
        powers = covariances.reshape(len(covariances), -1) @ precision.ravel()
        shares = loudest / np.maximum(powers / np.vdot(precision, mean), loudest)
        mean = np.tensordot(shares**2, covariances, 1) / shares.sum()
    for k in np.flatnonzero(shares < 1):
        covariances[k] = shares[k] ** 2 * covariances[k] + (1 - shares[k]) * mean
