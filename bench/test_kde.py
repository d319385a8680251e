"""KDE entropy with its gradient."""

import numba
import numpy as np
import pytest
from KDEpy import FFTKDE
from limits import arithmetic

import bcimi

FAST_OPERATIONS = 110  # a point: two sets of moments, three polynomials, and scaling


@numba.njit(fastmath=True)
def numba_entropy(z, kept):
    """Each pair's exponential is taken once, and kept for the gradient in memory that is reused."""
    n = len(z)
    zeta = (4 / (3 * n)) ** 0.1
    width = np.sqrt(zeta * z.var() * n / (n - 1))
    u = (z - z.mean()) / width
    sums, pull = np.ones(n), np.zeros(n)
    at = 0
    for i in range(n):
        total = 0.0
        for j in range(i):
            k = np.exp(-0.5 * (u[i] - u[j]) ** 2)
            kept[at + j] = k
            total += k
            sums[j] += k
        sums[i] += total
        at += i
    weights = 1 / sums
    at = 0
    for i in range(n):
        total, row = 0.0, kept[at : at + i]
        for j in range(i):
            term = row[j] * (u[i] - u[j]) * (weights[i] + weights[j])
            total += term
            pull[j] -= term
        pull[i] += total
        at += i
    entropy = np.log(n * width * np.sqrt(2 * np.pi)) - np.log(sums).mean()
    return entropy, (pull / n + (1 - (pull * u).mean()) * zeta * u / (n - 1)) / width


def kdepy_entropy(z):
    """The value alone. The grid is even, so it is read by index and not by search."""
    width = np.sqrt((4 / (3 * len(z))) ** 0.1 * z.var(ddof=1))
    grid, density = FFTKDE(bw=width).fit(z).evaluate(1024)
    position = (z - grid[0]) / (grid[1] - grid[0])
    below = position.astype(np.intp)
    return -np.log(density[below] + (position - below) * np.diff(density)[below]).mean()


def sample(n):
    return np.random.default_rng(0).normal(size=n)


@pytest.mark.parametrize(("method", "target"), [("exact", 5), ("fast", None)])
def test_beside_numba(race, method, target):
    z = sample(4000)
    kept = np.zeros(len(z) * (len(z) - 1) // 2)

    def ours():
        return bcimi.kde_entropy(z, method=method, gradient=True)

    for got, expected in zip(ours(), numba_entropy(z, kept), strict=True):
        np.testing.assert_allclose(got, expected, rtol=0, atol=1e-12)
    race(
        f"KDE entropy and gradient, {method}, n = 4,000",
        ours=ours,
        reference=lambda: bcimi.reference.kde_entropy(z, gradient=True),
        peer=lambda: numba_entropy(z, kept),
        peer_name="Numba, all pairs",
        target=target,
        limits=[arithmetic(4000**2 / 2 * 33 if method == "exact" else 4000 * FAST_OPERATIONS)],
    )


def test_beside_kdepy(race):
    z = sample(100_000)
    assert bcimi.kde_entropy(z) == pytest.approx(kdepy_entropy(z), abs=1e-4)
    race(
        "KDE entropy and gradient, fast, n = 100,000",
        ours=lambda: bcimi.kde_entropy(z, gradient=True),
        peer=lambda: kdepy_entropy(z),
        peer_name="KDEpy, value only",
        target=4,
        limits=[arithmetic(len(z) * FAST_OPERATIONS)],
    )
