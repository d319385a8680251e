import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import rng

from bcimi import (
    MaxMutualInformation,
    MutualInformationSelector,
    OrthogonalRanking,
    WeightedRBFSVR,
    mutual_information,
)
from bcimi.information.joint import joint_information


@parametrize_with_checks(
    [
        MaxMutualInformation(),
        MaxMutualInformation(n_components=2),
        MutualInformationSelector(),
        OrthogonalRanking(),
        WeightedRBFSVR(),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def spread_coded(n=600):
    """The classes differ a little in the first feature's mean, and much in the second's spread."""
    y = np.arange(n) % 2
    X = rng().normal(size=(n, 3))
    X[:, 0] += 0.3 * y
    X[:, 1] = X[:, 1] * (1 + 5 * y) + 0.8 * y
    return X, y


def test_starts_at_lda():
    y = np.arange(300) % 3
    X = rng().normal(size=(300, 4)) @ rng(1).normal(size=(4, 4)) + rng(2).normal(size=(3, 4))[y]
    ours = MaxMutualInformation(max_iter=0).fit_transform(X, y)[:, 0]
    theirs = LinearDiscriminantAnalysis().fit_transform(X, y)[:, 0]
    assert abs(np.corrcoef(ours, theirs)[0, 1]) == pytest.approx(1, abs=1e-10)


def test_climbs_to_what_lda_cannot_see():
    X, y = spread_coded()
    model = MaxMutualInformation().fit(X, y)
    z = model.transform(X)[:, 0]
    assert abs(np.corrcoef(z, X[:, 1])[0, 1]) > 0.99
    assert (np.diff(model.history_) >= 0).all()
    assert model.history_[-1] == pytest.approx(mutual_information(z, y))
    assert model.history_[-1] > 2 * model.history_[0]
    assert len(model.history_) == model.n_iter_ + 1
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=1e-9)
    assert z[y == 1].mean() > z[y == 0].mean()


def test_warns_if_stopped_early():
    with pytest.warns(ConvergenceWarning):
        MaxMutualInformation(max_iter=1).fit(*spread_coded())


def test_units_copies_and_constants_change_nothing():
    X, y = spread_coded()
    spoiled = np.column_stack([X * [1e-12, 1, 1e12] + [0, 1e3, 0], X[:, 0], np.ones(len(X))])
    got, expected = (MaxMutualInformation().fit_transform(table, y) for table in (spoiled, X))
    assert_allclose(got, expected, atol=1e-7)


def test_probabilities_come_near_the_true_ones():
    y = (rng().random(6000) < 0.25).astype(int)
    x = rng(1).normal(size=6000) + 2 * y
    proba = MaxMutualInformation().fit(x[:3000, None], y[:3000]).predict_proba(x[3000:, None])
    true = 1 / (1 + 3 * np.exp(2 - 2 * x[3000:]))
    assert log_loss(y[3000:], proba) < log_loss(y[3000:], true) + 0.01


def test_a_feature_that_is_the_label():
    y = np.arange(40) % 2
    model = MaxMutualInformation().fit(y[:, None], y)
    assert model.score(y[:, None], y) == 1
    assert np.isfinite(model.history_).all()


def test_constant_features_and_one_class_are_refused():
    with pytest.raises(ValueError, match="constant"):
        MaxMutualInformation().fit(np.ones((8, 2)), np.arange(8) % 2)
    with pytest.raises(ValueError, match="one class"):
        MaxMutualInformation().fit(np.eye(8), np.ones(8))


def test_selection_keeps_the_best_of_one_group():
    y = np.arange(400) % 2
    X = rng().normal(size=(400, 6)) + np.outer(y, [1.5, 0, 0, 1.3, 0, 1.2])
    X[:, 1] = 7
    free = MutualInformationSelector(k=2).fit(X, y)
    assert free.get_support(indices=True).tolist() in ([0, 3], [0, 5])
    assert free.scores_[:2] == pytest.approx([mutual_information(X[:, 0], y), 0])
    grouped = MutualInformationSelector(k=2, groups=list("aaabbb")).fit(X, y)
    assert grouped.get_support(indices=True).tolist() == [3, 5]
    with pytest.raises(ValueError, match="groups"):
        MutualInformationSelector(groups=[1, 2]).fit(X, y)


def test_two_dimensions_part_a_triangle_that_one_cannot():
    y = np.arange(900) % 3
    X = rng().normal(size=(900, 5))
    X[:, :2] += 4 * np.array([[0, 0], [1, 0], [0.5, 0.87]])[y]
    line, plane = (MaxMutualInformation(n_components=k).fit(X[:600], y[:600]) for k in (1, 2))
    assert plane.score(X[600:], y[600:]) > 0.93 > 0.85 > line.score(X[600:], y[600:])
    assert_allclose(np.cov(plane.transform(X[:600]).T, ddof=0), np.eye(2), atol=1e-9)


def test_joint_information_extends_the_papers_and_has_its_gradient():
    z, y = rng().normal(size=(40, 2)), np.arange(40) % 2
    assert joint_information(z[:, :1], y, "zhang")[0] == pytest.approx(
        mutual_information(z[:, 0], y)
    )
    steps = 1e-5 * np.eye(80).reshape(80, 40, 2)
    ahead, behind = ([joint_information(z + s * d, y, "zhang")[0] for d in steps] for s in (1, -1))
    assert_allclose(
        joint_information(z, y, "zhang")[1].ravel(), np.subtract(ahead, behind) / 2e-5, atol=1e-8
    )


def test_more_starts_leave_a_local_peak():
    y = np.arange(600) % 2
    X = rng().normal(size=(600, 2)) * np.column_stack([np.ones(600), 1 + 9 * y])
    X = np.vstack([X, X * [1, -1]]) + np.outer(np.tile(y, 2), [1, 0])  # LDA's start has no gradient
    one, several = (MaxMutualInformation(n_starts=k).fit(X, np.tile(y, 2)) for k in (1, 4))
    assert several.history_[-1] > 2 * one.history_[-1]
