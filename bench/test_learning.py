"""The kernels of the slower fits, beside the plain forms that they stand for."""

import numpy as np
from sklearn.svm import SVR

from bcimi._core import native
from bcimi.information import mixtures
from bcimi.information.joint import gaussian_kernel
from bcimi.learning.svr import solve_svr
from bcimi.reference import mixtures as plain

FIVEFOLD = {"target": 5, "rounds": 3}


def test_svr(race):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(800, 40)) / 6
    y, kernel = 4 * x[:, :1] + 0.7 * rng.normal(size=(800, 1)), gaussian_kernel(x, x)

    def peer():
        return SVR(kernel="precomputed", C=3).fit(kernel, y[:, 0])

    duals, intercept = solve_svr(kernel, y, 3, 0.1)
    np.testing.assert_allclose(kernel @ duals[:, 0] + intercept, peer().predict(kernel), atol=5e-3)
    work = "SVR on a given kernel, n = 800"
    race(work, ours=lambda: solve_svr(kernel, y, 3, 0.1), peer=peer, peer_name="libsvm", **FIVEFOLD)


def test_mixtures(race):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(2, 1000, 70)) + 3 * rng.integers(2, size=(2, 1000, 70))

    def by(module):
        return lambda: module.divergence(*map(module.fit_mixtures, samples), 33)

    np.testing.assert_allclose(by(mixtures)(), by(plain)(), atol=1e-6)
    work = "mixtures and divergence, 1,000 pairs of 70"
    race(work, ours=by(mixtures), peer=by(plain), peer_name="NumPy", **FIVEFOLD)


def test_joint_density(race):
    u, pull = 3 * np.random.default_rng(0).normal(size=(1000, 2)), np.empty((1000, 2))

    def peer():
        halves = np.square(u).sum(axis=1) / 2
        kernel = np.exp(u @ u.T - halves - halves[:, None])
        w = 1 / kernel.sum(axis=1, keepdims=True)
        sums = kernel @ np.hstack([w, u, w * u])
        return (1 + sums[:, :1]) * u - w * sums[:, 1:3] - sums[:, 3:]

    def ours():
        return native.joint_log_density(u, pull)

    ours()
    np.testing.assert_allclose(pull, peer(), atol=1e-9)
    work = "KDE and gradient in 2 dimensions, n = 1,000"
    race(work, ours=ours, peer=peer, peer_name="NumPy", **FIVEFOLD)
