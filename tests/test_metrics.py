import numpy as np
import pytest
from sklearn.metrics import roc_auc_score
from support import rng

from bcimi import mutual_information
from bcimi.information.auc import auc_by_trial
from bcimi.metrics import auc, information, score_events


@pytest.mark.parametrize("digits", [0, 9], ids=["ties", "no ties"])
def test_auc_matches_scikit_learn(digits):
    y = rng().random(500) < 0.3
    score = np.round(rng(1).normal(size=500) + y, digits)
    assert auc(y, score) == pytest.approx(roc_auc_score(y, score))
    assert auc(y, score, order=[True, False]) == pytest.approx(1 - roc_auc_score(y, score))
    # scikit-learn maps the partial area from [0.005, 0.1] to [0.5, 1].
    area = 0.005 + (2 * roc_auc_score(y, score, max_fpr=0.1) - 1) * 0.095
    labels = np.where(y, "go", "rest")
    assert auc(labels, score, order=["rest", "go"], max_fpr=0.1) == pytest.approx(area / 0.1)
    assert auc(labels, -score, order=["go", "rest"], max_fpr=0.1) == pytest.approx(area / 0.1)


def test_pairs_are_weighted_by_their_samples():
    y = rng().choice(3, 400, p=[0.6, 0.3, 0.1])
    score = rng(1).normal(size=400) + y
    pairs = [(y != out, top) for out, top in ((2, 1), (1, 2), (0, 2))]
    areas = [roc_auc_score(y[kept] == top, score[kept]) for kept, top in pairs]
    assert auc(y, score) == pytest.approx(np.average(areas, weights=[k.sum() for k, _ in pairs]))


def test_the_papers_scale_and_chance():
    y = np.arange(30) % 3
    assert auc(y, y, scale="paper") == pytest.approx(2 / 3)
    assert auc(y, 0 * y, scale="paper") == pytest.approx(1 / 3)
    assert auc(y, 0 * y, max_fpr=0.1) == pytest.approx(0.05)


def test_probabilities_rank_a_pair_by_their_ratio():
    proba = [[0.2, 0.1, 0.7], [0.45, 0.5, 0.05]]
    assert auc(["a", "b"], proba, order=list("abc")) == 1
    assert auc(["a", "b"], proba, order=list("bac")) == 0


def test_auc_by_trial_is_auc():
    trials, score = rng().integers(0, 20, 300), rng(1).integers(0, 30, 300).astype(float)
    places = rng(2).integers(0, 3, (5, 20))
    expected = [auc(labelling[trials], score) for labelling in places]
    assert auc_by_trial(score, trials, places) == pytest.approx(expected)


def test_information_is_bounded_where_the_objective_is_not():
    y = np.arange(2000) % 2
    for distance in (10, 100, 1e9):
        z = rng().normal(size=2000) + distance * y
        assert 0.98 < information(y, z) <= 1
        assert mutual_information(z, y, base=2) > 2


@pytest.mark.parametrize(("distance", "bits"), [(0, 0), (1, 0.1607), (2, 0.4859), (4, 0.9128)])
def test_information_comes_near_the_true_value(distance, bits):
    y = np.arange(20_000) % 2
    z = rng().normal(size=len(y)) + distance * y
    assert information(y, z) == pytest.approx(bits, abs=0.015)
    assert information(y, -1e200 * z) == pytest.approx(information(y, z))


def test_windows_of_one_trial_do_not_vouch_for_each_other():
    trial = np.repeat(np.arange(16), 100)
    z = rng().normal(size=16)[trial] + 0.01 * rng(1).normal(size=1600)
    assert information(trial % 2, z) > 0.1
    assert information(trial % 2, z, groups=trial) < 0.02
    assert information(trial % 2, np.ones(1600)) == 0


@pytest.mark.parametrize("metric", [auc, information])
def test_bad_scores_are_refused(metric):
    for y, score, message in [
        ([0, 1], [0, np.nan], "NaN"),
        ([1, 1], [0, 1], "one class"),
        ([0, 1, 1], [0, 1], "2 labels"),
        ([0, 1], np.zeros((2, 2, 2)), "samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            metric(y, score)


def test_events_are_hits_mistakes_or_false():
    truth = [(10, 4, "a"), (20, 4, "b"), (30, 4, "a"), (40, 4, "b"), (58, 4, "a")]
    found = [(5, 0, "a"), (12, 0, "a"), (14, 0, "b"), (22, 0, "a"), (34.5, 0, "a"), (36, 0, "b")]
    score = score_events(truth, found, 60)
    assert (score.trials, score.hits, score.wrong, score.false_events) == (4, 2, 1, 2)
    assert (score.latencies, score.latency) == ((2, 4.5), 3.25)
    assert score.false_per_minute == pytest.approx(2 / (38 / 60))
    assert (score + score).hits == 4
    spared = score_events(truth, found, 60, ignore=[(4, 7)])
    assert (spared.trials, spared.false_events, spared.rest_minutes) == (3, 1, 32 / 60)
