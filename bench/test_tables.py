"""The estimators of feature tables, beside scikit-learn's nearest, on four features a channel."""

import numpy as np
import pytest
from limits import tenfold
from scipy import linalg, optimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.linear_model import orthogonal_mp_gram
from sklearn.preprocessing import scale
from sklearn.svm import SVR
from test_kde import numba_entropy

import bcimi

LARGE = [pytest.param(5000, 4 * n, marks=tenfold) for n in (3, 22, 64)]
sizes = pytest.mark.parametrize(("count", "width"), [(500, 12), (500, 88), (500, 256), *LARGE])


def table(count, width):
    """Return features, classes and an output. Only the first three features tell of them."""
    rng, y = np.random.default_rng(0), np.arange(count) % 3
    X = rng.normal(size=(count, width))
    X[:, :3] += np.outer(y, [1.5, 1.2, 1])
    return X, y, X[:, :3] @ [1, -1, 2] + rng.normal(size=count)


def race_fit(race, estimator, X, y, peer, peer_name):
    work = f"{type(estimator).__name__}.fit, {len(X):,} x {X.shape[1]}"
    race(work, ours=lambda: estimator.fit(X, y), peer=peer, peer_name=peer_name, target=1, rounds=3)


@sizes
def test_selector(race, count, width):
    X, y, _ = table(count, width)
    ours, theirs = bcimi.MutualInformationSelector(), SelectKBest(mutual_info_classif, k=3)
    np.testing.assert_array_equal(ours.fit(X, y).get_support(), theirs.fit(X, y).get_support())
    race_fit(race, ours, X, y, lambda: theirs.fit(X, y), "SelectKBest")


@sizes
def test_mapping(race, count, width):
    X, y, _ = table(count, width)

    def peer():
        centred = X - X.mean(axis=0)
        white = linalg.solve_triangular(linalg.cholesky(np.cov(X.T)), centred.T, trans="T").T
        start = LinearDiscriminantAnalysis().fit(white, y).scalings_[:, 0]

        def loss(r):
            value, slopes = numba_entropy(z := white @ r, kept)
            for own in (y == c for c in range(3)):
                entropy, pull = numba_entropy(z[own], kept)
                value -= own.mean() * entropy
                slopes[own] -= own.mean() * pull
            return -value, -slopes @ white

        return white @ optimize.minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-4).x

    ours, kept = bcimi.MaxMutualInformation(), np.empty(count * count // 2)
    assert abs(np.corrcoef(ours.fit_transform(X, y)[:, 0], peer())[0, 1]) > 0.99
    race_fit(race, ours, X, y, peer, "SciPy, Numba")


@sizes
def test_ranking(race, count, width):
    X, _, y = table(count, width)

    def peer():  # matching pursuit has the same cost, and nearly the same criterion
        z = scale(X)
        return orthogonal_mp_gram(z.T @ z, z.T @ scale(y), n_nonzero_coefs=width, return_path=True)

    ours = bcimi.OrthogonalRanking().fit(X, y)
    assert ours.order_[0] == np.flatnonzero(peer()[:, 0])[0]
    race_fit(race, ours, X, y, peer, "matching pursuit")


@sizes
def test_weighted_svr(race, count, width):
    X, _, y = table(count, width)
    ours = bcimi.WeightedRBFSVR().fit(X, y)
    used = ours.weights_ > 0
    u = scale(X[:, used]) * np.sqrt(ours.weights_[used] / ours.weights_.sum())

    def peer():  # it is given our ranking
        return SVR(gamma=0.5).fit(u, scale(y))

    np.testing.assert_allclose((ours.predict(X) - y.mean()) / y.std(), peer().predict(u), atol=0.01)
    race_fit(race, ours, X, y, peer, "libsvm")
