"""The tangent vectors of cued trials, as the stage "tangent_scores" computes them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.learning.ridge import precision_for
from bcimi.signal.covariance import SINGLE_SHRINKAGE, tangent_vectors, window_products

View = dict[str, Any]  # the parameters of that stage


def view_size(view: View) -> int:
    """Return the length of its tangent vectors, all bands together."""
    return len(view["sos"]) * len(view["view"]) * (len(view["view"]) + 1) // 2


def trial_features(
    views: Sequence[View], trials: Floats, lost: Floats | None, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return (trials, kernels, entries), the windows' weighted mean, and their powers.

    The first is in single precision if it is large.
    """
    edges, (count, kernels) = np.cumsum([0, *map(view_size, views)]), views[0]["basis"].shape
    precision = precision_for(len(weights), kernels * edges[-1])
    precision = precision if views[0]["shrinkage"] >= SINGLE_SHRINKAGE else np.float64
    x: Floats = np.empty((len(weights), kernels, edges[-1]), precision)
    basis, weights = views[0]["basis"].astype(precision), weights.astype(precision)
    means, powers = np.zeros((count, edges[-1])), []
    vectors: Floats = np.empty(0)
    starts = np.linspace(edges[:-1], edges[1:], len(views[0]["sos"]), False, dtype=np.intp)
    for rows, covariances in _covariances(views[0], trials):
        if len(vectors) != len(covariances):
            vectors = np.empty((len(covariances), count, edges[-1]), precision)
        outputs = np.hsplit(vectors.reshape(-1, edges[-1]), edges[1:-1])
        for view, out in zip(views, outputs, strict=True):
            _map(view, covariances, None if lost is None else lost[rows], out)
        if np.isnan(vectors[..., starts]).any():  # no signal counts as the centre
            vectors = np.nan_to_num(vectors)
        np.matmul(basis.T, vectors, out=x[rows])
        means += np.tensordot(weights[rows], vectors, 1)
        powers.append(np.einsum("twbii->twbi", covariances).copy())
    return x, means, np.concatenate(powers)


def _covariances(view: View, trials: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield a few trials' at a time, which then stay in the cache."""
    count, hop, sos = len(view["basis"]), view["hop"], view["sos"]
    ends = range(view["first"], view["first"] + count * hop, hop)
    batch = 8 * max(1, (1 << 13) // (count * len(sos) * trials.shape[1] ** 2))
    for rows in (slice(k, k + batch) for k in range(0, len(trials), batch)):
        yield rows, window_products(trials[rows], sos, ends, view["length"] // hop)


def _map(view: View, covariances: Floats, lost: Floats | None, out: Floats) -> None:
    """A lost channel gets back the variance that its prediction misses, as in the engine."""
    channels = view["view"].astype(np.intp)
    if lost is not None and lost.any():
        covariances, missed = covariances.copy(), view["variances"] * lost[:, None, None, channels]
        traces = covariances[..., channels, channels].sum(axis=3, keepdims=True)
        covariances[..., channels, channels] += traces * missed
    flat = covariances.reshape(-1, *covariances.shape[2:])
    tangent_vectors(flat, channels, view["whiteners"], view["shrinkage"], out=out)
