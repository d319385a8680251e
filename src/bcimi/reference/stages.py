"""The engine's stages, each as a function of its whole input.

A signal is (channels, times), and a table is (windows, features). Window k covers the samples from
k step up to k step + window. NaN or infinity marks a missing value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcimi.reference import adaptive_ar as aar
from bcimi.reference import filters, spacing, tangent
from bcimi.reference.burg import burg_spectrum
from bcimi.reference.checks import Floats

FAULTS = {"missing": 1, "flat": 2, "stuck": 4, "artifact": 8}


def _windows(x: Floats, window: int, step: int) -> Floats:
    """Return (windows, channels, samples)."""
    return sliding_window_view(x, window, axis=1)[:, ::step].swapaxes(0, 1)


def _known(x: Floats) -> Floats:
    return np.where(np.isfinite(x), x, np.nan)


def _rows(values: Floats) -> Floats:
    return values.reshape(len(values), -1)


# From signals to signals.


def subtract_first(x: Floats) -> Floats:
    """Each channel less its first sample, if that is there."""
    return x - np.where(np.isfinite(x[:, :1]), x[:, :1], 0)


def fir(x: Floats, *, taps: Floats) -> Floats:
    """Each channel's own impulse response, as if its first sample had always been there."""
    padded = np.pad(x, [(0, 0), (taps.shape[1] - 1, 0)], "edge")
    return np.einsum("ctk,ck->ct", sliding_window_view(padded, taps.shape[1], 1), taps[:, ::-1])


def mix(x: Floats, *, weights: Floats) -> Floats:
    """Spatial filters, on each group of as many channels as they take."""
    groups = x.reshape(-1, weights.shape[1], x.shape[1])
    return np.einsum("oc,gct->got", weights, groups).reshape(-1, x.shape[1])


def filter(x: Floats, *, sos: Floats) -> Floats:
    """The channels take the cascades in turn."""
    y = np.empty_like(x)
    for k, cascade in enumerate(sos):
        y[k :: len(sos)] = filters.FilterBank(cascade).process(x[k :: len(sos)])[0]
    return y


def square(x: Floats) -> Floats:
    """Each sample's power."""
    return x**2


# From signals to tables.


def channel_checks(
    x: Floats,
    unfiltered: Floats | None = None,
    *,
    window: int,
    step: int,
    watched: Floats,
    repeats: int,
    memory: int,
    limit: float = np.inf,
    learned: Any = (1.0,),
    later: Sequence[tuple[int, Floats]] = (),
    **_: Any,
) -> Floats:
    """The sum of each window's FAULTS, and its largest peak-to-peak range.

    The limit's factor adapts, as in `adaptive_stages`.
    """
    stuck, raw = np.zeros(x.shape[1], bool), (x if unfiltered is None else unfiltered)[watched != 0]
    for t in range(repeats, x.shape[1]):
        stuck[t] = (raw[:, t - repeats : t] == raw[:, t : t + 1]).all(axis=1).any()
    rows = []
    for end in range(window, x.shape[1] + 1, step):
        recent = slice(max(0, end - memory), end)
        missing = not np.isfinite(x[:, recent]).all()
        size = np.nan if missing or window == 1 else np.ptp(x[:, end - window : end], axis=1).max()
        factor = [learned, *(value for t, value in later if t < end)][-1][0]
        found = [missing, size == 0, stuck[recent].any(), size > limit * factor]
        rows.append(
            [sum(bit for bit, has in zip(FAULTS.values(), found, strict=True) if has), size]
        )
    return np.array(rows)


def last_sample(x: Floats, *, window: int, step: int) -> Floats:
    """The signal at each window's end."""
    return x[:, window - 1 :: step].T


def window_power(x: Floats, *, window: int, step: int) -> Floats:
    """Zhang and Guan's eq. 2, before the logarithm."""
    return np.mean(_windows(x, window, step) ** 2, axis=2)


def window_covariance(x: Floats, *, window: int, step: int, sos: Floats) -> Floats:
    """(bands, channels, channels) in each row."""
    return _rows(filters.window_covariances(x, sos, window, step))


def adaptive_ar(x: Floats, *, window: int, step: int, order: int, update: float) -> Floats:
    """(channels, order) in each row."""
    estimates = np.asarray(aar.AdaptiveAR(order, update=update).process(x))
    return _rows(estimates[:, window - 1 :: step].swapaxes(0, 1))


def burg_spectra(x: Floats, *, window: int, step: int, **bins: Any) -> Floats:
    """(channels, bins) in each row. Frequencies are in cycles a sample."""
    return _rows(burg_spectrum(x, 1, window=window, step=step, **bins).swapaxes(0, 1))


def spacing_entropy(x: Floats, *, window: int, step: int, m: int, normalize: bool) -> Floats:
    """Dat et al.'s eq. 6 and 7. A constant window has no entropy."""
    entropies = spacing.spacing_entropy(_windows(x, window, step), m=m, normalize=normalize)
    return np.where(entropies == spacing.OF_A_CONSTANT, np.nan, entropies)


def tangent_scores(
    x: Floats,
    lost: Floats | None = None,
    *,
    view: Floats,
    hop: int,
    length: int,
    first: int,
    sos: Floats,
    basis: Floats,
    weights: Floats,
    offsets: Floats,
    variances: Floats | None = None,
    **mapping: Any,
) -> Floats:
    """A row a sample. After first + k hop of them it scores the last `length`; else it is 0."""
    own, out = view.astype(np.intp), np.zeros((x.shape[1], offsets.shape[1]))
    padded = np.pad(x[own], [(0, 0), (length, 0)], "edge")
    bands = filters.FilterBank(sos).process(padded)
    for k, end in enumerate(range(first, x.shape[1] + 1, hop)[: len(basis)]):
        y = bands[..., end : end + length]
        covariances = y @ y.swapaxes(1, 2) / length
        if lost is not None and variances is not None:
            traces = np.einsum("bii->b", covariances)[:, np.newaxis]
            covariances += (traces * variances * lost[own, end - 1])[..., np.newaxis] * np.eye(
                len(own)
            )
        vector = tangent_map(covariances.reshape(1, -1), view=np.arange(float(len(own))), **mapping)
        out[end - 1] = basis[k] @ (weights @ vector[0]) + offsets[k]
    return out


# From tables to tables.


def tangent_map(
    x: Floats, *, view: Floats, whiteners: Floats, shrinkage: float, power_weight: float = 0.0
) -> Floats:
    """Each band's upper triangle, or NaN if the view's channels have no power there."""
    n, channels = round(np.sqrt(x.shape[1] / len(whiteners))), view.astype(np.intp)
    covariances = x.reshape(len(x), -1, n, n)
    traces = covariances[..., channels, channels].sum(axis=2)[..., np.newaxis]
    usable = (traces > 1e-280) & (traces < 1e280)
    harmless = np.where(usable[..., np.newaxis], covariances, np.eye(n))
    vectors = tangent.tangent_vectors(harmless, channels, whiteners, shrinkage, power_weight)
    return _rows(np.where(usable, vectors, np.nan))


def join(*tables: Floats) -> Floats:
    """The tables' columns, in order."""
    return np.hstack(tables)


def log(x: Floats, *, floor: float) -> Floats:
    """Zero and denormal numbers have none."""
    floored = np.maximum(_known(x), floor)
    return np.log(np.where(floored >= np.finfo(float).tiny, floored, np.nan))


def affine(
    *tables: Floats, weights: Floats, offsets: Floats, until: Floats | None = None
) -> Floats:
    """Of the tables side by side. With `until`, each set of weights serves up to that window."""
    x = np.hstack(tables)
    if until is None:
        return np.einsum("wi,oi->wo", x, weights) + offsets
    piece = np.minimum(np.searchsorted(until, np.arange(len(x))), len(until) - 1)
    return np.einsum("wi,woi->wo", x, weights[piece]) + offsets[piece]


def rbf(
    x: Floats,
    *,
    columns: Floats,
    mean: Floats,
    gain: Floats,
    support: Floats,
    weights: Floats,
    offsets: Floats,
) -> Floats:
    """Regression on Gaussian kernels. Any missing feature gives NaN."""
    u = (x[:, columns.astype(np.intp)] - mean) * gain
    kernels = np.array([np.exp(-np.sum((row - support) ** 2, axis=1) / 2) for row in u])
    return np.where(
        np.isfinite(x).all(axis=1, keepdims=True), kernels @ weights.T + offsets, np.nan
    )


def softmax(x: Floats, *, gain: float, offsets: Floats) -> Floats:
    """Of gain x + offsets."""
    logits = _known(gain * x + offsets)
    return np.exp(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))


def lookup(x: Floats, *, knots: Floats, table: Floats) -> Floats:
    """Linear interpolation."""
    return np.column_stack([np.interp(_known(x[:, 0]), knots, row) for row in table])


def gate(x: Floats, checks: Floats, *, faults: Sequence[str]) -> Floats:
    """NaN in the windows that have one of the faults."""
    return np.where(checks[:, :1].astype(int) & sum(FAULTS[name] for name in faults), np.nan, x)


def running_sum(x: Floats, *, first: int, last: int) -> Floats:
    """Over the windows from `first` to `last`, without the missing values."""
    k = np.arange(len(x))[:, np.newaxis]
    return np.cumsum(np.where((first <= k) & (k <= last) & np.isfinite(x), x, 0), axis=0)


def decision(scores: Floats, *, at: int) -> Floats:
    """The best class in one window, and elsewhere -1."""
    decides = (np.arange(len(scores)) == at) & ~np.isnan(scores).any(axis=1)
    return np.where(decides, scores.argmax(axis=1), -1.0)[:, np.newaxis]
