"""Burg(16) on short windows."""

import numba
import numpy as np
from limits import arithmetic, reading

import bcimi

FIT_OPERATIONS = 15 * 56 * 3 + 64 * 8 + 16 * 16


@numba.njit(fastmath=True)
def numba_burg(x, order):
    """The denominator is updated, not summed again, and every loop vectorises."""
    count, n = x.shape
    a, residual = np.zeros((count, order)), np.empty(count)
    forward, b, old = np.empty(n), np.empty(n), np.empty(order)
    for w in range(count):
        mean, power = x[w].sum() / n, 0.0
        for t in range(n):
            forward[t] = b[t] = x[w, t] - mean
            power += b[t] * b[t]
        total, power = 2 * power, power / n
        for m in range(order):
            pairs, f = n - 1 - m, forward[m + 1 :]
            total -= forward[m] ** 2 + b[pairs] ** 2
            cross = 0.0
            for t in range(pairs):
                cross += f[t] * b[t]
            k = 2 * cross / total
            for t in range(pairs):
                f[t], b[t] = f[t] - k * b[t], b[t] - k * f[t]
            for i in range(m):
                old[i] = a[w, i]
            for i in range(m):
                a[w, i] -= k * old[m - 1 - i]
            a[w, m] = k
            total *= 1 - k * k
            power *= 1 - k * k
        residual[w] = power
    return a, residual


def test_beside_numba(race):
    x = np.random.default_rng(0).normal(size=(16_000, 64))
    for got, expected in zip(bcimi.burg(x, 16), numba_burg(x, 16), strict=True):
        np.testing.assert_allclose(got, expected, atol=1e-11)
    race(
        "Burg(16), 16,000 windows of 64",
        ours=lambda: bcimi.burg(x, 16),
        reference=lambda: bcimi.reference.burg(x, 16),
        peer=lambda: numba_burg(x, 16),
        peer_name="Numba",
        target=4,
        limits=[arithmetic(len(x) * FIT_OPERATIONS), reading(x)],
    )


def test_spectrum(race):
    x = np.random.default_rng(0).normal(size=(10, 12_856))
    race(
        "Burg(16) with 17 bins, 16,000 windows",
        ours=lambda: bcimi.burg_spectrum(x, 160),
        reference=lambda: bcimi.reference.burg_spectrum(x, 160),
        limits=[arithmetic(16_000 * (FIT_OPERATIONS + 95 * 35 + 17 * 15))],
    )
