"""The evaluator on decoders that it has never heard of, and on others' splitters."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from support import altered, rng

import bcimi
from bcimi import CuedDecoder, Decoding, EntropySwitch, SelfPacedDecoder, compare, evaluate
from bcimi.evaluation.scores.chance import Chance
from bcimi.evaluation.scores.verdict import Verdict
from bcimi.metrics import auc, score_events

PAIR = ["C3", "C4"]


def csp_lda():
    return make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())


@pytest.fixture(scope="module")
def strong():
    return [bcimi.simulate(erd=0.9, ch_names=PAIR, random_state=seed) for seed in (1, 2, 3)]


class Asymmetry:
    """Has only `fit` and `stream`, and inherits nothing."""

    def fit(self, recordings):
        self.sfreq = recordings[0].sfreq

    def stream(self):
        return self

    def process(self, x):
        band = bcimi.FilterBank.from_bands(self.sfreq, (8, 13)).process(x)[0]
        ends = np.arange(320, x.shape[1] + 1, 80)
        control = np.array([np.diff(np.log(band[:, e - 320 : e].var(axis=1)))[0] for e in ends])
        return Decoding(ends / self.sfreq, control, np.ones(len(ends), bool))


def test_a_decoder_needs_only_fit_and_stream(strong):
    result = evaluate(Asymmetry(), strong)
    out = result.folds[0].outputs[0].decoding
    labels = np.array(
        [
            next((label for t, d, label in strong[0].events if t <= end - 2 and end <= t + d), "")
            if any(t < end and end - 2 < t + d for t, d, _ in strong[0].events)
            else "rest"
            for end in out.times
        ]
    )
    expected = auc(labels[labels != ""], out.control[labels != ""], order=["left", "rest", "right"])
    assert result.fold_scores[0]["auc"] == pytest.approx(expected, abs=0.005)
    assert result.chance.p == 0.001
    assert result.verdict.level == "weak"  # it gives no commands


def test_the_evaluator_names_no_decoder():
    for path in (Path(bcimi.__file__).parent / "evaluation").glob("*.py"):
        code = re.sub(r'""".*?"""', "", path.read_text("utf-8"), flags=re.DOTALL)
        assert not re.search(r"decoders\.(?!calibration)\w+ import|decoder\._", code), path.name
        assert not re.search("SelfPaced|CuedDecoder|EntropySwitch|CursorDecoder", code), path.name


@pytest.mark.parametrize(
    "decoder", [SelfPacedDecoder(), EntropySwitch(), bcimi.WindowDecoder(csp_lda())], ids=repr
)
def test_the_scores_are_those_of_the_stream(strong, decoder):
    result = evaluate(decoder, strong[:2], test=strong[2], baselines=False)
    fitted = result.folds[0].decoder
    out, truth = fitted.decode(strong[2]), strong[2].events
    if isinstance(decoder, EntropySwitch):
        truth = [event._replace(label="task") for event in truth]
    assert_array_equal(result.folds[0].outputs[0].decoding.control, out.control)
    assert result.events == score_events(truth, out.events, strong[2].duration)
    assert result.auc_from_proba == pytest.approx(fitted.score(strong[2]))
    assert result.intervals["auc"].low < result.auc < result.intervals["auc"].high


@pytest.mark.parametrize("decoder", [SelfPacedDecoder(), csp_lda()], ids=["continuous", "trials"])
def test_chronological_folds_train_only_on_the_past(strong, decoder):
    for runs, options in [
        (strong, {"protocol": "chronological"}),
        (strong, {"cv": TimeSeriesSplit(2)}),
    ]:
        result = evaluate(decoder, runs, **options)
        assert len(result.folds) == 2
        for fold in result.folds:
            first = min((out.stretch.run, out.stretch.start) for out in fold.outputs)
            assert max((one.run, one.stop) for one in fold.train) <= first


def test_a_shuffling_splitter_leaves_a_window_between_training_and_test(strong):
    splitter = ShuffleSplit(3, test_size=0.25, random_state=0)
    for fold in evaluate(SelfPacedDecoder(), strong, cv=splitter).folds:
        gaps = [
            max(a.start - b.stop, b.start - a.stop)
            for a in fold.train
            for b in (out.stretch for out in fold.outputs)
            if a.run == b.run
        ]
        assert min(gaps) == pytest.approx(2)


def test_a_splitters_groups_are_the_runs(strong):
    by_group, by_run = (evaluate(csp_lda(), strong, cv=cv) for cv in (LeaveOneGroupOut(), None))
    assert by_group.error == by_run.error < 0.15
    with pytest.raises(ValueError, match="leave out protocol"):
        evaluate(csp_lda(), strong, cv=3, protocol="chronological")


def test_a_comparison_is_paired_on_the_same_windows(strong):
    same, other = SelfPacedDecoder(), SelfPacedDecoder(window=1, bands=[(40, 50)])
    found = compare({"a": SelfPacedDecoder(), "same": same, "deaf": other}, strong)
    assert found["a"].windows == found["deaf"].windows
    assert_allclose([getattr(found.differences["same"]["auc"], k) for k in ("low", "high")], 0)
    worse = found.differences["deaf"]["auc"]
    assert worse.low < worse.mean == pytest.approx(found["deaf"].auc - found["a"].auc)
    assert worse.high < 0
    assert np.mean(worse.folds) == pytest.approx(worse.mean)


def test_a_plain_classifier_shares_folds_with_the_cued_decoder_only(strong):
    found = compare({"cued": CuedDecoder(160, cue=1), "csp": csp_lda()}, strong)
    assert found["cued"].trials == found["csp"].trials
    assert found["csp"].verdict.level == "good"
    with pytest.raises(ValueError, match="wrap it in WindowDecoder"):
        compare({"a": SelfPacedDecoder(), "b": csp_lda()}, strong)
    with pytest.raises(ValueError, match="two or more"):
        compare({"a": csp_lda()}, strong)


@pytest.mark.parametrize(
    ("decoder", "grid"),
    [
        (SelfPacedDecoder(), {"bands": [[(40, 50)], [(8, 30)]]}),
        (EntropySwitch(bipolar=False), {"band": [(40, 50), (8, 13)]}),
        (bcimi.WindowDecoder(csp_lda()), {"band": [(40, 50), (8, 30)]}),
    ],
    ids=["self-paced", "switch", "window"],
)
def test_a_grid_search_over_runs_finds_the_rhythm(strong, decoder, grid):
    with pytest.warns(UserWarning, match="no difference") if "bands" in grid else np.errstate():
        search = GridSearchCV(decoder, grid, cv=3, error_score="raise").fit(strong)
    assert search.best_index_ == 1


def test_a_search_is_nested_inside_the_folds(strong):
    search = GridSearchCV(EntropySwitch(bipolar=False), {"band": [(40, 50), (8, 13)]}, cv=2)
    assert [fold.decoder.band for fold in evaluate(search, strong).folds] == [(8, 13)] * 3


@pytest.mark.parametrize("decoder", [SelfPacedDecoder(), CuedDecoder(160)], ids=repr)
def test_shared_samples_are_refused(strong, decoder):
    run = strong[0]
    single = altered(run, data=run.data.astype(np.float32))
    for copy in (run.crop(0, 110), run.crop(100, 120).pick(PAIR[::-1]), single):
        with pytest.raises(ValueError, match="the same EEG"):
            evaluate(decoder, [run, strong[1]], test=copy)
    cut = run.events[7].onset - 2
    assert evaluate(decoder, run.crop(0, cut), test=run.crop(cut, 120)).folds


def test_every_command_is_counted():
    said = [(11, 0, "left"), (12, 0, "right"), (13, 0, "right"), (13.5, 0, "left"), (30, 0, "left")]
    found = score_events([(10, 4, "left"), (40, 4, "right")], said, 60)
    assert (found.hits, found.wrong, found.false_events) == (1, 0, 1)
    assert (found.right_commands, found.wrong_commands, found.commands) == (2, 2, 5)
    assert (found.caught, found.useful) == (0.5, 0.2)


def test_commands_on_noise_are_at_their_level_of_chance():
    runs = [bcimi.simulate(erd=0, ch_names=PAIR, random_state=seed) for seed in (1, 2, 3)]
    result = evaluate(EntropySwitch(), runs, baselines=False)
    assert result.events.caught > 0.25
    assert result.events_chance.mean == pytest.approx(result.events.caught, abs=0.15)
    assert (result.events_chance.p > 0.05, result.verdict.level) == (True, "none")


@pytest.mark.parametrize("decoder", [SelfPacedDecoder(), CuedDecoder(160), csp_lda()], ids=repr)
def test_swapped_labels_are_called_so_and_only_tested_trials_count(strong, decoder):
    other = {"left": "right", "right": "left"}
    test = altered(strong[2], events=[(t, d, other[label]) for t, d, label in strong[2].events])
    result = evaluate(decoder, strong[:2], test=test, baselines=False)
    assert result.verdict.level == "reversed"
    assert sum(result.trials.values()) == len(test.events)


@pytest.mark.parametrize(
    ("p", "success", "level"),
    [(0.2, 0.99, "none"), (0.01, 0.69, "weak"), (0.01, 0.71, "usable"), (0.01, 0.86, "good")],
)
def test_the_scale_of_verdicts(p, success, level):
    assert Verdict.of(Chance(0.6, p, 0.5, 1 - p), success, 0.5).level == level


def test_the_cursor_picks_flat_electrodes_inside_the_fold():
    sessions = [bcimi.simulate_cursor(n_trials=12, random_state=seed) for seed in (1, 2, 3)]
    decoder = bcimi.CursorDecoder(method="lasso", electrodes=PAIR, laplacian=False)
    flat = sessions[0].data * (np.array(sessions[0].ch_names) != "C3")[:, np.newaxis]
    # Calibrated without the flat run, it takes C3, and so finds that run invalid.
    with pytest.warns(UserWarning, match="skipped fold.*no valid window"):
        result = evaluate(
            decoder, [altered(sessions[0], data=flat), *sessions[1:]], baselines=False
        )
    assert [fold.decoder.electrodes_ for fold in result.folds] == [["C4"]] * 2


def test_a_calibration_that_finds_nothing_says_so(strong):
    with pytest.warns(UserWarning, match="no difference between the classes"):
        SelfPacedDecoder().fit(altered(strong[0], data=rng(1).normal(size=strong[0].data.shape)))
