import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from support import altered, rng, streamed

from bcimi import CuedDecoder, Recording, evaluate, read, simulate
from bcimi.learning import trial_ridge
from bcimi.learning.aar_features import FoldCovariances
from bcimi.learning.discriminants import stratified_folds
from bcimi.learning.trials import class_covariances
from bcimi.signal.filter_bank import band_passed

both = pytest.mark.parametrize("make", [CuedDecoder, CuedDecoder.as_published])


@pytest.fixture(scope="module")
def run():
    return simulate(duration=500, erd=0.9, ch_names=["C3", "C4"], sfreq=80, blinks=0)


@pytest.fixture(scope="module")
def trials(run):
    return run.trials(-2, 4)


@pytest.fixture(scope="module", params=[CuedDecoder, CuedDecoder.as_published])
def decoder(request, trials):
    return request.param(80, cue=2).fit(*trials)


def test_outputs_agree_with_each_other(decoder, trials):
    X, y = trials
    course = decoder.decision_course(X)
    assert course.shape == (len(X), 480)
    assert 2.5 < decoder.best_time_ < 6
    assert_allclose(decoder.decision_function(X), course[:, round(80 * decoder.best_time_)])
    assert_array_equal(decoder.predict(X) == "right", decoder.decision_function(X) > 0)
    assert_array_equal(decoder.predict(X) == "right", decoder.predict_proba(X)[:, 1] > 0.5)
    assert decoder.score(X, y) > 0.8


def test_the_published_distance_is_lda_on_aar_at_the_best_time(trials):
    decoder = CuedDecoder.as_published(80, cue=2).fit(*trials)
    features = decoder.features_.at(trials[0], np.arange(480))
    assert features.shape[2] == 20
    lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
    lda.fit(features[:, decoder.best_sample_], trials[1])
    expected = features @ lda.coef_[0] + lda.intercept_
    got = decoder.decision_course(trials[0])
    assert_allclose(got / got.std(), expected / expected.std(), atol=0.02)


@given(st.integers(1, 479))
def test_later_samples_never_change_earlier_output(decoder, trials, cut):
    X = trials[0][:2]
    changed = X.copy()
    changed[..., cut:] = 200 * rng().normal(size=changed[..., cut:].shape)
    assert_array_equal(
        decoder.decision_course(changed)[:, :cut], decoder.decision_course(X)[:, :cut]
    )


@given(st.lists(st.integers(0, 480), max_size=20))
def test_a_stream_gives_the_offline_course(decoder, trials, cuts):
    stream, X = decoder.stream(), trials[0]
    stream.process(X[0, :, :99])
    stream.start_trial()
    out = streamed(stream, X[1], cuts)
    assert_allclose(out.control, decoder.decision_course(X[1:2])[0], rtol=0, atol=1e-9)
    assert out.events == ((decoder.best_time_, 0, decoder.predict(X[1:2])[0]),)


def test_a_stream_rides_out_a_gap(decoder, trials):
    x = trials[0][0].copy()
    x[0, 200:210] = np.nan
    out = decoder.stream().process(x)
    filled = 4 * decoder.clean  # the gap's first 50 ms
    assert np.flatnonzero(~out.valid).tolist() == list(range(200 + filled, 250))
    assert np.isfinite(out.control).all()


@both
def test_unit_offset_and_a_flat_channel_do_not_matter(make, trials):
    X, y = trials
    spoiled = np.concatenate([1e-6 * (X + 30_000), np.ones_like(X[:, :1])], axis=1)
    with pytest.warns(UserWarning, match="rank 2"):
        got = make(80, cue=2).fit(spoiled, y).decision_function(spoiled)
    expected = make(80, cue=2).fit(X, y).decision_function(X)
    assert_allclose(got, expected, rtol=1e-4, atol=1e-4)


@both
def test_three_classes(make):
    names, classes = ["C3", "Cz", "C4"], ["left", "right", "feet"]
    options = {"duration": 600, "erd": 0.9, "ch_names": names, "classes": classes, "sfreq": 80}
    result = evaluate(
        make(80, cue=1), simulate(**options), test=simulate(**options, random_state=1)
    )
    assert result.error < 0.45
    assert result._outputs.shape[1] == 3


def test_many_channels_in_cross_val_score(runs):
    X, y = map(np.concatenate, zip(*(run.trials(0, 3) for run in runs), strict=True))
    assert cross_val_score(CuedDecoder(160), X, y, cv=3).mean() > 0.85


def test_an_inner_folds_covariances_hold_nothing_of_its_test_trials(trials):
    X, codes = trials[0], np.unique(trials[1], return_inverse=True)[1]
    folds, band = stratified_folds(codes, 5), np.array([8.0, 13.0])
    train = np.delete(np.arange(len(X)), folds[2])
    expected = class_covariances(band_passed(X[train], 80, band)[..., 160:], codes[train])
    assert_allclose(FoldCovariances(X, codes, folds, 80, 160)(2, band), expected, rtol=1e-12)


@both
def test_unequal_classes_are_treated_alike(make, trials):
    X, y = trials
    kept = np.append(np.flatnonzero(y[:40] == "left"), np.flatnonzero(y[:40] == "right")[:7])
    said = make(80, cue=2).fit(X[kept], y[kept]).predict(X[40:])
    assert 0.2 < (said == "right").mean() < 0.8


@both
def test_bad_input_is_refused(make, trials):
    X, y = trials
    for options, bad_X, bad_y, message in [
        ({}, X[:4], y[:4], "2 trial"),
        ({"cue": 6}, X, y, "leaves nothing"),
        ({}, X * 0, y, "constant"),
        ({}, X * np.nan, y, "NaN"),
        ({}, X, ["a"] * len(y), "one class"),
        ({"order": 0, "n_bands": 0}, X, y, "no features"),
    ]:
        with pytest.raises(ValueError, match=message):
            make(80, **options).fit(bad_X, bad_y)
    with pytest.raises(ValueError, match="decides at"):
        make(80, cue=2).fit(X, y).predict(X[..., :160])


def test_overlapping_trials_never_straddle_folds(run):
    dense = altered(run, events=[(5 + 3 * k, 4, "ab"[k % 2]) for k in range(60)])
    seen = []

    class Spy(CuedDecoder):
        def fit(self, X, y):
            seen.append(X[:, 0])
            return super().fit(X, y)

    result = evaluate(Spy(80, cue=2, order=0, n_bands=1), dense)
    assert len(seen) == len(result.folds) == 10
    for trained, fold in zip(seen, result.folds, strict=True):
        assert len(trained) > 40
        assert not any(np.isin(out.recording.data[0], trained).any() for out in fold.outputs)


@both
def test_shuffled_labels_score_at_chance(make, trials):
    X, y = trials
    shuffled = Recording.from_trials(X, rng().permutation(y), 80, ["C3", "C4"], cue=2)
    result = evaluate(make(80, cue=2), shuffled)
    assert result.chance.p > 0.05
    assert abs(result.courses.error.mean() - 0.5) < 0.1


def test_graz(data):
    graz = read(data / "graz" / "train.mat", sfreq=128, cue=3)
    published = evaluate(CuedDecoder.as_published(128, cue=3), graz.pick(["C3", "C4"]))
    assert published.peak_bits > 0.24
    assert published.lowest_error <= 0.21
    assert published.courses.bits[published.courses.times <= 0].max() < 0.03
    default = evaluate(CuedDecoder(128, cue=3), graz)
    assert default.peak_bits_competition >= 0.65
    assert default.lowest_error <= 0.11


def test_it_leads_on_a_later_day_of_graz_2b(data):
    """The floors are the peers' means in docs/accuracy.md, and more."""
    scores = []
    for person in range(1, 10):
        days = [loadmat(data / "graz-2b" / f"B{person:02}{day:02}T.mat") for day in (1, 2, 3)]
        X, y = ([day[key].T for day in days] for key in ("data", "label"))
        y, sessions = [own.ravel() for own in y], np.repeat([1, 2], [len(own) for own in X[:2]])
        decoder = CuedDecoder(250).fit(np.vstack(X[:2]), np.hstack(y[:2]), sessions=sessions)
        scores.append([np.mean(decoder.predict(X[2], adapt=a) == y[2]) for a in (False, True)])
    assert (np.mean(scores, axis=0) > [0.76, 0.79]).all()


def test_the_aar_arguments_keep_their_meaning(trials):
    for options, order in (({"order": 4}, 4), ({"n_bands": 2}, 6), ({"evidence": "instant"}, 6)):
        stages = CuedDecoder(80, cue=2, **options).fit(*trials)._model.stages
        assert [s.parameters["order"] for s in stages if s.kind == "adaptive_ar"] == [order]
    assert CuedDecoder(80, cue=2, bands=[(9, 13)]).fit(*trials).bands_.tolist() == [[9, 13]]


def test_a_file_of_trials_gives_what_the_library_does(cli, refused, trials, tmp_path):
    X, y = trials
    path, config = tmp_path / "trials.mat", tmp_path / "c.toml"
    savemat(path, {"x_train": X.transpose(2, 1, 0), "y_train": 1 + (y == "right")})
    config.write_text("cue = 2")
    command = "evaluate", path, "--decoder", "cued", "--as-published", "--json"
    assert "--sfreq" in refused(*command)
    assert "outside the trials" in refused(*command, "--sfreq", 80, "--cue", 7)
    recording = Recording.from_trials(X, y, 80, "ab", cue=2)
    expected = evaluate(CuedDecoder.as_published(80, cue=2), recording)
    for option in (("--cue", 2), ("--config", config)):
        record = json.loads(cli(*command, "--sfreq", 80, *option)[1])
        assert record["courses"]["bits"] == pytest.approx(expected.courses.bits)


def noise_trials(count, channels, gain, seed=0):
    X, y = np.random.default_rng(seed).normal(size=(count, channels, 200)), np.arange(count) % 2
    X[y == 1, 0] *= gain
    return X, y


@pytest.mark.parametrize("channels", [2, 8])  # fewer features than trials, and more
def test_single_precision_does_not_move_the_probabilities(monkeypatch, channels):
    X, y = noise_trials(300, channels, 1.1)
    exact = CuedDecoder(100).fit(X, y).predict_proba(X)
    monkeypatch.setattr("bcimi.learning.ridge.SINGLE_FROM", 0)
    assert 0 < np.abs(CuedDecoder(100).fit(X, y).predict_proba(X) - exact).max() < 1e-3


def test_many_trials_in_groups_do_as_well_as_together(monkeypatch):
    train, (X, y), found = noise_trials(900, 8, 1.15), noise_trials(1000, 8, 1.15, 1), []
    for most in 900, 300:
        monkeypatch.setattr(trial_ridge, "MOST_DECOMPOSED", most)
        found.append(CuedDecoder(100).fit(*train).predict_proba(X)[:, 1])
    together, grouped = (np.mean((own > 0.5) == y) for own in found)
    assert 0.65 < together < grouped + 0.02
    assert 0 < np.abs(found[0] - found[1]).mean() < 0.05
    assert np.maximum(found[1], 1 - found[1]).mean() == pytest.approx(grouped, abs=0.04)


def test_scores_of_groups_are_held_out(monkeypatch):
    monkeypatch.setattr(trial_ridge, "MOST_DECOMPOSED", 200)
    z, codes = np.random.default_rng(0).normal(size=(800, 1000)) / 32, np.arange(800) % 2
    z, targets = z - z.mean(axis=0), np.c_[2.0 * codes - 1]
    _, weights, held_out = trial_ridge._averaged(z, codes, np.ones(800), targets, 1.0, 1.0)
    assert np.corrcoef(z @ weights[:, 0], codes)[0, 1] > 0.5
    assert abs(np.corrcoef(held_out[:, 0], codes)[0, 1]) < 0.1
