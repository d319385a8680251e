"""The kernels behind CSP, separability and the joint mapping, against their twins."""

import numpy as np
import pytest
from scipy import signal
from sklearn.mixture import GaussianMixture

import bcimi
from bcimi._core import native
from bcimi.information import mixtures
from bcimi.reference import mixtures as plain
from bcimi.reference import trials as twin
from bcimi.signal.covariance import trial_covariances, window_products

SOS = bcimi.FilterBank.constant_q(128).sos[:3].copy()


def noise(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape)


@pytest.mark.parametrize("channels", [1, 2, 3, 5, 8, 22, 37])
@pytest.mark.parametrize("sos", [None, SOS])
@pytest.mark.parametrize("centred", [False, True])
def test_window_products_match_the_twin(isa, channels, sos, centred):
    x, ends = noise(7, channels, 203) + 50, range(13, 204, 19)
    np.testing.assert_allclose(
        window_products(x, sos, ends, 3, centred),
        twin.window_products(x, sos, ends, 57, centred),
        atol=1e-10,
    )


@pytest.mark.parametrize("times", [2, 7, 64, 1001])
def test_trial_covariances_match_numpy_and_scipy(isa, times):
    x = noise(5, 6, times) + 1e4
    expected = [np.cov(trial, bias=True) for trial in x]
    np.testing.assert_allclose(trial_covariances(x)[:, 0], expected, atol=1e-10)
    expected = [np.cov(trial, bias=True) for trial in signal.sosfilt(SOS[1], x - x[..., :1])]
    np.testing.assert_allclose(trial_covariances(x, SOS)[:, 1], expected, atol=1e-10)


@pytest.mark.parametrize("times", [63, 64, 257, 777])
@pytest.mark.parametrize("channels", [1, 3, 4, 9, 13, 22, 37])
def test_unfiltered_trials_of_any_shape_match_numpy(isa, channels, times):
    x = noise(3, channels, times) + 1e4
    x[1, -1] = 7.3
    found = trial_covariances(x)[:, 0]
    expected = [np.atleast_2d(np.cov(trial, bias=True)) for trial in x]
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert not found[1, -1].any()


@pytest.mark.parametrize("sos", [None, SOS])
def test_single_precision_and_views_give_what_their_copies_do(isa, sos):
    x = noise(9, 12, 300).astype(np.float32)
    for view in (x, x[::-2, 1::3, 5:], x[..., ::2], x.astype(float)[:, ::-1]):
        copy = np.array(view, float, order="C")
        np.testing.assert_array_equal(trial_covariances(view, sos), trial_covariances(copy, sos))


@pytest.mark.parametrize("sos", [None, SOS])
@pytest.mark.parametrize("where", [(0, 0, 0), (4, 2, 100), (2, 1, 37)])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_one_pass_finds_a_bad_sample(isa, sos, where, bad):
    x = noise(5, 3, 101)
    x[where] = bad
    with pytest.raises(ValueError, match=r"NaN|inf"):
        trial_covariances(x, sos)


@pytest.mark.parametrize("channels", [3, 22])
@pytest.mark.parametrize(
    "make", [lambda: bcimi.CSP(n_components=2), lambda: bcimi.FilterBankCSP(128, n_components=2)]
)
def test_fit_transform_is_fit_then_transform(monkeypatch, make, channels):
    x, y = noise(40, channels, 256), np.arange(40) % 2
    expected = make().fit(x, y).transform(x)
    np.testing.assert_allclose(make().fit_transform(x, y), expected, atol=1e-10)
    monkeypatch.setattr("bcimi.learning.components.MOST_KEPT", 1)
    np.testing.assert_allclose(make().fit_transform(x, y), expected, atol=1e-8)
    frame = make().set_output(transform="pandas").fit_transform(x, y)
    assert list(frame.columns) == list(make().fit(x, y).get_feature_names_out())


def lumps(problems, n, seed):
    """Rows with one to four modes."""
    rng = np.random.default_rng(seed)
    modes = rng.integers(1 + np.arange(problems)[:, None] % 4, size=(problems, n))
    return 3 + 6 * modes + rng.normal(size=(problems, n))


@pytest.mark.parametrize("n", [12, 41, 70, 333])
def test_mixtures_and_their_divergence_match_the_twin(isa, n):
    samples = lumps(23, n, 0), lumps(23, 90, 1)
    ours, theirs = ([module.fit_mixtures(x) for x in samples] for module in (mixtures, plain))
    for name in ("weights", "means", "variances"):
        np.testing.assert_allclose(getattr(ours[0], name), getattr(theirs[0], name), atol=1e-8)
    for nodes in (33, 200):
        expected = plain.divergence(*theirs, nodes)
        np.testing.assert_allclose(mixtures.divergence(*ours, nodes), expected, rtol=1e-7)


def test_mixtures_of_far_outliers_and_ties_match_the_twin(isa):
    x = lumps(8, 3000, 3)
    x[:4, 0] += [30, 100, 300, 3000]
    x[4:, :2000] = 3
    ours, theirs = mixtures.fit_mixtures(x), plain.fit_mixtures(x)
    for name in ("weights", "means", "variances"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-8)


def test_two_clear_modes_are_fitted_as_scikit_learn_does():
    x = lumps(2, 2000, 2)[1:]
    ours, theirs = mixtures.fit_mixtures(x), GaussianMixture(2, random_state=0).fit(x.T)
    np.testing.assert_allclose(ours.means[0, :2], np.sort(theirs.means_[:, 0]), atol=0.01)
    assert not ours.weights[0, 2:].any()


@pytest.mark.parametrize("n", [1, 5, 64, 701])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 7])
def test_kernel_sums_in_several_dimensions_match_the_twin(isa, n, dimensions):
    u = 2 * noise(n, dimensions)
    u[0] += 100  # its kernels underflow
    logs, expected = plain.joint_log_density(u)
    pull = np.empty_like(u)
    assert native.joint_log_density(u, pull) == pytest.approx(logs, abs=1e-9)
    np.testing.assert_allclose(pull, expected, atol=1e-11)
