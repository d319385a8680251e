"""The SVR solver, and the training sets that the cursor's methods share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.svm import SVR

from bcimi.information.joint import gaussian_kernel
from bcimi.learning import svr
from bcimi.learning.moments import Part, TrainingSet
from bcimi.learning.tables import standardised
from bcimi.reference.svr import solve_svr as twin


def problem(n):
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 4))
    return x, np.sin(x[:, :2]) + 0.3 * rng.normal(size=(n, 2))


@pytest.mark.parametrize("n", [2, 7, 64, 151])
@pytest.mark.parametrize("bound", [0.01, 3.0])
@pytest.mark.parametrize("linear", [False, True])
def test_it_finds_the_optimum_of_the_twin_and_of_libsvm(isa, monkeypatch, n, bound, linear):
    monkeypatch.setattr(svr, "TOLERANCE", 1e-9)
    x, y = problem(n)
    kernel = x @ svr.padded(x).T if linear else gaussian_kernel(x, svr.padded(x))
    (duals, intercepts), square = svr.solve_svr(kernel, y, bound, 0.1), kernel[:, :n]
    ours = (square @ duals + intercepts)[:, 1]
    plain, intercept = twin(square, y[:, 1], bound, 0.1, 1e-9)
    assert_allclose(ours, square @ plain + intercept, atol=1e-6)
    theirs = SVR(kernel="precomputed", C=bound, tol=1e-9).fit(square, y[:, 1])
    assert_allclose(ours, theirs.predict(square), atol=1e-3)  # it keeps the kernel in float32
    assert_allclose(duals.sum(axis=0), 0, atol=1e-10)
    assert np.abs(duals).max() <= bound


def test_the_gaussian_kernel_matches_scipy(isa):
    u, v = problem(37)[0], problem(11)[0]
    assert_allclose(gaussian_kernel(u, v), np.exp(-cdist(u, v, "sqeuclidean") / 2), atol=1e-14)


def test_a_training_set_knows_only_its_own_parts():
    x, y = problem(90)
    x[:60, 3], x[60:] = 7.3, 1e9 * x[60:]
    parts = [Part.of(x, y, np.arange(k, 60, 2)) for k in (0, 1)]
    data, (a, b) = TrainingSet(x, y, parts), (standardised(side[:60])[0] for side in (x, y))
    assert_allclose(np.hstack(data.drawn(None)), np.c_[a, b], atol=1e-12)
    assert_allclose(np.c_[data.gram, data.cross], a.T @ np.c_[a, b] / 60, atol=1e-12)
    few, goals = data.condensed()
    assert_allclose(few.T @ goals / len(few), data.cross, atol=1e-12)
