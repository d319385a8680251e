"""The stages that other libraries' classifiers need. Signals and tables are as in `stages`."""

from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcimi.reference.checks import Floats


def sample_covariance(x: Floats, *, window: int, step: int, shrinkage: str) -> Floats:
    """(1 - a) S + a trace(S) / n I, where a is noise / |S - trace(S) / n I|^2, and at most 1."""
    rows = []
    for y in sliding_window_view(x, window, axis=1)[:, ::step].swapaxes(0, 1):
        y = y - y.mean(axis=1, keepdims=True)
        s = y @ y.T / window
        target = np.trace(s) / len(s) * np.eye(len(s))
        noise = {
            "none": 0,
            "oas": (np.sum(s**2) + np.trace(s) ** 2) / (window + 1),
            "ledoit-wolf": sum(np.sum((np.outer(v, v) - s) ** 2) for v in y.T) / window**2,
        }[shrinkage]
        share = noise / distance if noise < (distance := np.sum((s - target) ** 2)) else 1
        rows.append(np.where(np.isfinite(y).all(), (1 - share) * s + share * target, np.nan))
    return np.reshape(rows, (len(rows), -1))


def log_map(x: Floats, *, whiteners: Floats, distances: bool) -> Floats:
    """The upper triangle of each log(W C W), weighted to keep its norm; or that norm squared."""
    n = whiteners.shape[1]
    matrices = whiteners @ x.reshape(-1, 1, n, n) @ whiteners
    known = np.isfinite(matrices).all(axis=(2, 3), keepdims=True)
    values, axes = np.linalg.eigh(np.where(known, matrices, 0))
    logs = axes * np.log(np.where(values > 0, values, np.nan))[:, :, None] @ axes.swapaxes(2, 3)
    rows, columns = np.triu_indices(n)
    vectors = logs[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    return np.sum(vectors**2, axis=2) if distances else vectors.reshape(len(x), -1)


def one_vs_one(x: Floats, *, classes: int, coupled: bool) -> Floats:
    """Votes with a tie-breaking margin, or Wu, Lin and Weng's (2004) coupled probabilities."""
    out, others = np.full((len(x), classes), np.nan), ~np.eye(classes, dtype=bool)
    for k in np.flatnonzero(np.isfinite(x).all(axis=1)):
        margins, votes = np.zeros((classes, classes)), np.zeros(classes)
        for (i, j), score in zip(combinations(range(classes), 2), x[k], strict=True):
            margins[i, j], margins[j, i] = score, -score
            votes[j if score < 0 else i] += 1
        total = margins.sum(axis=1)
        pairwise = np.clip(1 / (1 + np.exp(-margins)), 1e-7, 1 - 1e-7) * others
        out[k] = _coupled(pairwise) if coupled else votes + total / (3 * np.abs(total) + 3)
    return out


def _coupled(r: Floats) -> Floats:
    """Their Algorithm 2, from r[i, j] = P(i | i or j)."""
    q, p = np.diag(np.sum(r**2, axis=0)) - r * r.T, np.full(len(r), 1 / len(r))
    for _ in range(100):
        if np.abs(q @ p - p @ q @ p).max() < 0.005 / len(r):
            break
        for t in range(len(r)):
            p[t] += (p @ q @ p - q[t] @ p) / q[t, t]
            p /= p.sum()
    return p
