import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import cross_val_predict
from support import rng

from bcimi import metrics

Y = np.arange(40_000) % 2
OUTPUTS = rng().normal(size=(len(Y), 3)) + np.outer(2 * Y - 1, [0, 1, 2])


@pytest.mark.parametrize("convention", ["paper", "competition"])
def test_gaussian_outputs_give_the_known_snr_and_bits(convention):
    assert_allclose(metrics.snr(Y, OUTPUTS, convention=convention), [0, 1, 4], rtol=0.03, atol=1e-3)
    bits = metrics.information_course(Y, OUTPUTS, convention=convention)
    assert_allclose(bits, np.log2([1, 2, 5]) / 2, atol=0.02)
    assert metrics.snr(Y, 0 * Y, convention=convention) == 0


def test_only_the_competitions_punish_a_bias():
    assert metrics.snr(Y, OUTPUTS[:, 1] + 1) == pytest.approx(1, abs=0.03)
    assert metrics.snr(Y, OUTPUTS[:, 1] + 1, convention="competition") == pytest.approx(
        0.5, abs=0.02
    )


def test_squashing_raises_the_papers_bits_but_not_the_bounded():
    squashed = np.tanh(2 * OUTPUTS[:, 2])
    assert metrics.information_course(Y, squashed) > 1.8
    assert 0.88 < metrics.information_course(Y, squashed, convention="bounded") < 0.93


def test_error_and_kappa():
    assert_allclose(metrics.error_rate(Y, OUTPUTS), [0.5, 0.1587, 0.0228], atol=0.006)
    assert metrics.error_rate([0, 1, 1], [0, 0, 0]) == 0.5
    y = rng().choice(3, 200, p=[0.6, 0.3, 0.1])
    scores = rng(1).normal(size=(200, 3, 2)) + np.eye(3)[y][..., None]
    expected = [cohen_kappa_score(y, said) for said in scores.argmax(axis=1).T]
    assert_allclose(metrics.kappa(y, scores), expected)
    with pytest.raises(ValueError, match=r"\(trials, 3, times\)"):
        metrics.error_rate(y, scores[:, 0])


def test_rates():
    assert_allclose(metrics.transfer_rate([0.2, 0.5, 0.9, 1], 2), [0, 0, 0.531, 1], atol=1e-3)
    assert metrics.transfer_rate(1, 4, seconds=6) == pytest.approx(20)
    assert_allclose(metrics.bits_per_second([1, 1, 1], [2, 3.1, 5], cue=3), [np.nan, np.nan, 0.5])


def test_lda_error_matches_scikit_learn():
    y = np.arange(100) % 2
    features = rng().normal(size=(100, 4, 9)) + 0.3 * y[:, None, None]
    lda, times = LinearDiscriminantAnalysis(), features.transpose(1, 0, 2)
    held_out = [(cross_val_predict(lda, x, y, cv=10) != y).mean() for x in times]
    assert_allclose(metrics.lda_error(y, features), held_out)
    assert_allclose(
        metrics.lda_error(y, features, folds=None), [1 - lda.fit(x, y).score(x, y) for x in times]
    )
