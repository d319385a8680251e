import numpy as np
import pytest
from scipy.stats import ttest_rel
from support import SEVEN_SETS, altered, rng

from bcimi import SelfPacedDecoder, evaluate, simulate
from bcimi.evaluation.folds.splits import make_folds
from bcimi.learning.baselines import regression_targets

PUBLISHED = SelfPacedDecoder.as_published()


@pytest.mark.parametrize(
    ("n_runs", "n_test", "protocol", "n_folds"),
    [(3, 0, "runs", 3), (1, 0, "runs", 5), (3, 1, "runs", 1)]
    + [(3, n_test, "ten-blocks", 10) for n_test in (0, 1)],
)
def test_training_and_test_lie_a_window_apart(runs, n_runs, n_test, protocol, n_folds):
    folds, _ = make_folds(runs[:n_runs], n_test, protocol, gap=2)
    assert len(folds) == n_folds
    for fold in folds:
        for a, b in ((a, b) for a in fold.train for b in fold.test if a.run == b.run):
            assert max(a.start - b.stop, b.start - a.stop) >= 2 - 1e-9
        assert not n_test or {part.run for part in fold.test} == {2}
    blocks = [fold.train if protocol == "ten-blocks" else fold.test for fold in folds]
    covered = sum(part.stop - part.start for block in blocks for part in block)
    assert covered == pytest.approx(120 * (1 if n_folds == 1 else n_runs - n_test))


def test_simulated_control_is_found(runs):
    result = evaluate(PUBLISHED, runs)
    assert result.auc > 0.8 > result.chance.limit > 0.5
    assert result.chance.p == 0.001
    assert 0.1 < result.bits < result.max_bits
    assert result.events.hits > 4 * result.events.wrong
    ours, theirs = result.methods["mutual information"], result.methods["least squares"]
    assert theirs.p == pytest.approx(ttest_rel(ours.fold_aucs, theirs.fold_aucs).pvalue)
    assert list(result.methods)[2:] == ["linear SVR", "LDA"]
    assert not hasattr(PUBLISHED, "classes_")


@pytest.mark.parametrize("decoder", [PUBLISHED, SelfPacedDecoder()])
def test_nothing_is_found_where_there_is_nothing(decoder):
    options = {"erd": 0, "ch_names": ["FC3", "C3", "Cz", "C4", "CP4"]}
    results = [
        evaluate(decoder, [simulate(**options, random_state=3 * k + run) for run in range(3)])
        for k in range(60)
    ]
    assert np.mean([result.auc for result in results]) == pytest.approx(0.5, abs=0.03)
    assert sum(result.chance.p <= 0.05 for result in results) <= 6
    assert np.mean([result.bits for result in results]) < 0.02


@pytest.mark.parametrize("make", [SelfPacedDecoder, SelfPacedDecoder.as_published])
def test_the_held_out_run_shapes_nothing_that_is_learned(runs, make):
    noise = altered(runs[0], data=10 * rng().normal(size=runs[0].data.shape))
    decoder = make(channels="sensorimotor")
    one, other = (evaluate(decoder, [first, *runs[1:]]).folds[0] for first in (runs[0], noise))
    np.testing.assert_array_equal(one.decoder.mapping_.coef_, other.decoder.mapping_.coef_)
    assert one.decoder.reject_ == other.decoder.reject_
    assert one.decoder.class_order_ == other.decoder.class_order_


def test_a_block_without_a_class_is_skipped_with_its_reason(runs):
    decoder = SelfPacedDecoder.as_published(channels=["C3", "C4"])
    with pytest.warns(UserWarning, match="skipped fold 'block"):
        result = evaluate(decoder, runs[:2], protocol="ten-blocks", test=runs[2])
    assert 3 < len(result.methods["LDA"].fold_aucs) < 10
    assert result.auc > 0.6


def test_bad_evaluations_are_refused(runs):
    with pytest.raises(ValueError, match="same EEG"):
        evaluate(PUBLISHED, runs[0], test=runs[0])
    with pytest.raises(ValueError, match="no fold can be scored"):
        evaluate(PUBLISHED, runs[0].crop(0, 11))
    with pytest.raises(ValueError, match="protocol"):
        evaluate(PUBLISHED, runs, protocol="random")


def test_regression_targets_put_rest_between_the_tasks():
    assert regression_targets(["feet", "hands", "rest"]).tolist() == [-1, 1, 0]
    assert regression_targets(["go", "rest"]).tolist() == [1, 0]


def test_the_published_method_on_physionet(physionet):
    results = [evaluate(PUBLISHED, physionet(*which)) for which in SEVEN_SETS]
    ours, least_squares = (
        np.mean([result.methods[name].auc for result in results])
        for name in ("mutual information", "least squares")
    )
    assert ours >= 0.685
    assert ours > least_squares


def test_the_default_on_physionet_and_with_its_trials_shuffled(physionet):
    runs = physionet(1, (4, 8, 12))
    assert evaluate(SelfPacedDecoder(), runs).auc_from_proba > 0.88

    def shuffled(run, seed):
        """Every stretch of about 4 s, rest included, gets another's label."""
        edges = np.unique([0, *(t for e in run.events for t in (e.onset, e.onset + e.duration))])
        labels = rng(seed).permutation(np.resize(["rest", "left", "rest", "right"], len(edges) - 1))
        return altered(run, events=zip(edges[:-1], np.diff(edges), labels, strict=True))

    mixed = [shuffled(run, seed) for seed, run in enumerate(runs)]
    for decoder in (PUBLISHED, SelfPacedDecoder(channels="sensorimotor")):
        result = evaluate(decoder, mixed)
        assert result.chance.p > 0.01  # one shuffle each; the rate at 5% is tested above
        assert result.auc_from_proba == pytest.approx(0.5, abs=0.12)
