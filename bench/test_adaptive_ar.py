"""Adaptive AR(10)."""

import numba
import numpy as np
import pytest
from limits import arithmetic, writing

import bcimi

ORDER = 10  # a constant, so that Numba can unroll


@numba.njit(fastmath=True)
def numba_rls(x, update):
    out = np.zeros((*x.shape, ORDER))
    for c in range(x.shape[0]):
        a, h, g, A = np.zeros(ORDER), np.zeros(ORDER), np.zeros(ORDER), np.eye(ORDER)
        for t in range(1, x.shape[1]):
            for i in range(ORDER - 1, 0, -1):
                h[i] = h[i - 1]
            h[0] = x[c, t - 1]
            e, q = x[c, t], 1.0
            for i in range(ORDER):
                total = 0.0
                for j in range(ORDER):
                    total += A[i, j] * h[j]
                g[i] = total
                q += h[i] * total
                e -= a[i] * h[i]
            for i in range(ORDER):
                k = g[i] / q
                a[i] += k * e
                out[c, t, i] = a[i]
                for j in range(i + 1):
                    A[i, j] = A[j, i] = (1 + update) * (A[i, j] - k * g[j])
    return out


@pytest.mark.parametrize(("channels", "target"), [(8, 6), (13, None), (2, 1), (1, 1)])
def test_beside_numba(race, channels, target):
    x = np.random.default_rng(0).normal(size=(channels, 20_000))
    np.testing.assert_allclose(bcimi.AdaptiveAR().process(x), numba_rls(x, 0.007), atol=1e-10)
    race(
        f"adaptive AR(10), {channels} x 20,000 samples",
        ours=lambda: bcimi.AdaptiveAR().process(x),
        reference=channels == 8 and (lambda: bcimi.reference.AdaptiveAR().process(x)),
        peer=lambda: numba_rls(x, 0.007),
        peer_name="Numba",
        target=target,
        limits=[writing(x.size * ORDER), arithmetic(225 * x.size)],
    )
