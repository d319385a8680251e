"""A ridge classifier of overlapping windows, with its cross-validation in closed form.

It regresses on some windows' shares of each class, with the classes equally weighted. `rows` are
the windows to learn from, in rising order, and `truth` is theirs. The offset is a feature of 1.
It also regresses on any `more` columns, with the same weights, and gives those after the classes.
It computes in the precision of its table.
"""

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from bcimi._arrays import Floats, Integers

# The penalty keeps the condition number under a few thousand, so single precision is good to 1e-4.
# It takes over from so many multiply-adds on, where it saves more than converting costs.
SINGLE_FROM = 2e8


class Ridge:
    """What the forms in the windows and in the features share."""

    _rows: Integers
    _table: Floats  # of all windows

    def held_out(self, groups: Integers, indices: Integers, overlap: float) -> Floats:
        """Predict each group of windows as if it, and all that overlap it, had been left out.

        `groups` and `indices` rise; the second says when each window was. `overlap` counts windows.
        """
        edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1))
        when = indices[self._rows]
        firsts = np.searchsorted(when, indices[edges[:-1]] - overlap, "right")
        ends = np.searchsorted(when, indices[edges[1:] - 1] + overlap)
        each = zip(np.split(self._table, edges[1:-1]), map(slice, firsts, ends), strict=True)
        return np.vstack([own @ self._without(out) for own, out in each])

    def _without(self, out: slice) -> Floats:
        """Return the weights of the table's columns, with some of the `rows` left out."""
        raise NotImplementedError


class KernelRidge(Ridge):
    """For many features. `kernel` is x x' + 1, of all windows."""

    def __init__(
        self, kernel: Floats, rows: Integers, truth: Floats, ridge: float, *more: Floats
    ) -> None:
        self._table, self._rows = kernel.take(rows, 1) if len(rows) < len(kernel) else kernel, rows
        own = self._table[rows]
        own[np.diag_indices(len(rows))] += _penalties(truth, ridge)
        self._inverse = _inverse(own)
        self._duals = get_blas_funcs("symm", [own])(1.0, self._inverse, np.hstack([truth, *more]))

    @property
    def duals(self) -> Floats:
        """Each window's weights, (windows, classes)."""
        duals = np.zeros((len(self._table), self._duals.shape[1]))
        duals[self._rows] = self._duals
        return duals

    def _without(self, out: slice) -> Floats:
        missed, duals = _solve(self._inverse[out, out], self._duals[out]), self._duals.copy()
        duals[: out.start] -= self._inverse[: out.start, out] @ missed
        duals[out.stop :] -= self._inverse[out, out.stop :].T @ missed
        duals[out] = 0
        return duals


class FeatureRidge(Ridge):
    """For many windows. It works where the normal equations are the identity."""

    def __init__(
        self, x: Floats, rows: Integers, truth: Floats, ridge: float, *more: Floats
    ) -> None:
        gains = (_penalties(truth, ridge)[:, np.newaxis] ** -0.5).astype(x.dtype)
        white = np.ones((len(x), x.shape[1] + 1), x.dtype)
        white[:, :-1], self._rows = x, rows
        own = white[rows]
        own *= gains
        (normal := own.T @ own)[np.diag_indices(len(own.T))] += 1
        # Multiplying by the factor's inverse is twice as fast as solving with the factor.
        self._whitener = get_lapack_funcs("trtri", [x])(_cholesky(normal), overwrite_c=True)[0]
        multiply = get_blas_funcs("trmm", [x])
        self._table = multiply(1.0, self._whitener, white.T, trans_a=True, overwrite_b=True).T
        self._own = np.multiply(self._table.take(rows, 0, own, "clip"), gains, out=own)
        self._truth = gains * np.hstack([truth, *more]).astype(x.dtype)
        self._weights = self._own.T @ self._truth

    def coefficients(self) -> Floats:
        """Return (classes, features + 1). The offsets come last."""
        return np.asarray(self._whitener @ self._weights, float).T

    def _without(self, out: slice) -> Floats:
        """Woodbury's identity serves where fewer windows are left out than there are features."""
        x = self._own[out]
        right = self._weights - x.T @ self._truth[out]
        if len(x) < len(right):
            return right + x.T @ _solve(_from_identity(x @ x.T), x @ right)
        return _solve(_from_identity(x.T @ x), right)


def _penalties(truth: Floats, ridge: float) -> Floats:
    return ridge * truth @ truth.mean(axis=0) * truth.shape[1]


def _cholesky(matrix: Floats) -> Floats:
    """Return the upper factor, in place of a symmetric matrix."""
    root, failed = get_lapack_funcs("potrf", [matrix])(matrix.T, overwrite_a=True)
    if failed:
        raise ValueError("the features are out of range, so no regression can be fitted to them")
    return np.asarray(root)


def _inverse(matrix: Floats) -> Floats:
    """Return the upper triangle of its inverse, in place of a positive definite matrix."""
    return np.asarray(get_lapack_funcs("potri", [matrix])(_cholesky(matrix), overwrite_c=True)[0])


def precision_for(rows: int, columns: int) -> type:
    """Return the type in which to regress on such a table."""
    return np.float32 if rows * columns * min(rows, columns) > SINGLE_FROM else np.float64


def in_precision_for_size(x: Floats) -> Any:
    """Return a table in that type."""
    return x.astype(precision_for(*x.shape), copy=False)


def _from_identity(matrix: Floats) -> Floats:
    matrix *= -1
    matrix.flat[:: len(matrix) + 1] += 1
    return matrix.T


def _solve(upper: Floats, right: Floats) -> Floats:
    return np.asarray(get_lapack_funcs("posv", [upper])(upper, right)[1]) if len(right) else right


def triangle_gains(x: Floats, sizes: tuple[int, ...], diagonals: float, later: float) -> Floats:
    """Return the scales that give each matrix of centred features its share of a variance of 1.

    Those as large as the first get 1, and their diagonals `diagonals` more. The others get `later`.
    """
    variances = np.einsum("ij,ij->j", x, x).astype(float) / len(x)
    squares, start = 1 / (variances + 1e-24), 0
    for n in sizes:
        diagonal = np.eye(n)[np.triu_indices(n)]
        own = slice(start, start := start + len(diagonal))
        whole, alone = (w / (w @ (variances[own] + 1e-24)) for w in (2 - diagonal, diagonal))
        squares[own] = whole + diagonals * alone if n == sizes[0] else later * whole
    return np.sqrt(squares / (squares @ variances))
