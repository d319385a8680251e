"""Learning on from new labelled data, and calibration over several sessions."""

from copy import copy

import numpy as np
import pytest
from days import another_day, score
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from support import EIGHT, altered, rng

import bcimi
from bcimi.learning.sequential_ridge import RidgeMemory


def person(seed, duration, **options):
    return bcimi.simulate(duration=duration, random_state=seed, **options).pick(EIGHT)


def trials(seed, duration, **options):
    return person(seed, duration, erd=0.35, **options).trials(0, 3)


def test_with_few_features_an_update_is_the_pooled_regression():
    """Each half has balanced classes and a mean of 0, so that centring changes nothing."""
    truth, x = np.eye(2)[np.arange(80) % 2], rng().normal(size=(2, 40, 6))
    x = (x - x.mean(axis=1, keepdims=True)).reshape(80, 6) + 0.3 * (truth @ [[-1], [1]])
    coding = np.array([[-1.0], [1.0]])
    first, both = (Ridge(4.0).fit(x[:n], truth[:n] @ coding).coef_.reshape(6, 1) for n in (40, 80))
    memory = RidgeMemory.of(x[:40], np.ones(6), np.zeros(6), truth[:40], 0.5)
    got = memory.updated(first, x[40:], truth[40:], coding, 1e12, 1e12)[1]
    assert_allclose(got, both, atol=1e-6)


def test_new_trials_improve_a_loaded_cued_model_of_fixed_size(tmp_path):
    path, test, sizes = tmp_path / "model", trials(9, 1500), set()
    bcimi.save(bcimi.CuedDecoder(160).fit(*trials(0, 90)), path)
    before = bcimi.load(path).score(*test)
    for seed in (1, 2, 3, 4):
        bcimi.save(bcimi.load(path).partial_fit(*trials(seed, 200)), path)
        sizes.add(path.stat().st_size)
    assert bcimi.load(path).score(*test) > before + 0.05
    assert len(sizes) == 1


def test_labels_can_overturn_the_old_weights():
    (X, y), (new, labels) = trials(0, 200), trials(1, 1500)
    swapped = np.where(labels == "left", "right", "left")
    decoder = bcimi.CuedDecoder(160).fit(X, y).partial_fit(new[:100], swapped[:100])
    assert decoder.score(new[100:], swapped[100:]) > 0.7


def test_single_trials_of_one_class_do_no_harm():
    decoder, (X, y), test = (
        bcimi.CuedDecoder(160).fit(*trials(0, 500)),
        trials(1, 200),
        trials(9, 900),
    )
    before = decoder.score(*test)
    for trial in X[y == "left"]:
        decoder.partial_fit(trial[np.newaxis], ["left"])
    assert decoder.score(*test) > before - 0.06


@pytest.mark.parametrize("classes", [["left"], ["left", "right"], ["left", "right", "feet"]])
def test_new_runs_improve_a_loaded_self_paced_model_of_fixed_size(classes, tmp_path):
    """It gains most of what a calibration on all runs does."""
    *runs, test = (
        person(k, t, classes=classes, erd=0.35) for k, t in enumerate([90, *[120] * 3, 900])
    )
    path, sizes = tmp_path / "model", set()
    bcimi.save(bcimi.SelfPacedDecoder().fit(runs[0]), path)
    before, best = bcimi.load(path).score(test), bcimi.SelfPacedDecoder().fit(runs).score(test)
    for run in runs[1:]:
        bcimi.save(bcimi.load(path).partial_fit(run), path)
        sizes.add(path.stat().st_size)
    assert bcimi.load(path).score(test) - before > 2 / 3 * (best - before) > 0
    assert max(sizes) - min(sizes) < 100


@pytest.mark.parametrize("method", ["lasso", "weighted-svr"])
def test_new_trials_improve_a_cursor(method):
    first, new, test = (
        bcimi.simulate_cursor(n_trials=n, drift=0, random_state=n) for n in (8, 16, 24)
    )
    decoder = bcimi.CursorDecoder(method=method).fit(first)
    assert copy(decoder).partial_fit(new).score(test) > decoder.score(test) + 0.01


@pytest.mark.parametrize("make", [bcimi.SelfPacedDecoder.as_published, bcimi.EntropySwitch])
def test_an_update_brings_the_others_to_a_new_day(make):
    decoder = make().fit(person(0, 300))
    new, test = (
        altered(run, data=run.data * np.linspace(0.4, 1, 8)[:, None])
        for run in (person(1, 200), person(2, 300))
    )
    wanted, fixed = decoder.decode(person(2, 300)).control, decoder.decode(test).control
    updated = copy(decoder).partial_fit(new).decode(test).control
    assert np.abs(updated - wanted).mean() < np.abs(fixed - wanted).mean() / 2


def test_an_update_serves_a_changed_day_without_adapt():
    decoder = bcimi.SelfPacedDecoder().fit(person(0, 300))
    new, test = (another_day(bcimi.simulate(random_state=k), 0) for k in (1, 2))
    fixed, updated = (score(own, test, False) for own in (decoder, copy(decoder).partial_fit(new)))
    best = decoder.score(bcimi.simulate(random_state=2))
    assert best - updated < (best - fixed) / 3


def test_before_any_fit_it_is_fit():
    run, (X, y) = person(0, 120), trials(0, 200)
    first, second = (getattr(bcimi.SelfPacedDecoder(), m)(run) for m in ("fit", "partial_fit"))
    assert_array_equal(first.decode(run).control, second.decode(run).control)
    first, second = (getattr(bcimi.CuedDecoder(160), m)(X, y) for m in ("fit", "partial_fit"))
    assert_array_equal(first.predict_proba(X), second.predict_proba(X))


def test_bad_input_is_refused_and_leaves_the_decoder_as_it_was():
    run, (X, y) = person(0, 120), trials(0, 200)
    continuous, cued = bcimi.SelfPacedDecoder().fit(run), bcimi.CuedDecoder(160).fit(X, y)
    before = continuous.decode(run).control, cued.predict_proba(X)
    for bad, message in [
        (person(1, 60, classes=["feet"]), "learns left, right"),
        (person(1, 60, sfreq=128), "128 Hz"),
        (run.pick(EIGHT[:5]), "CP3"),
    ]:
        with pytest.raises(ValueError, match=message):
            continuous.partial_fit([run, bad] if bad.sfreq == 160 else bad)
    for bad, labels, message in [
        (X, ["feet"] * len(X), "but not feet"),
        (X, y[1:], "one label for each"),
        (X[:, :5], y, "channels"),
        (X[..., :50], y, "decides at"),
    ]:
        with pytest.raises(ValueError, match=message):
            cued.partial_fit(bad, labels)
    with pytest.raises(ValueError, match="sessions needs one label"):
        cued.fit(X, y, sessions=[1, 2])
    assert_array_equal(continuous.decode(run).control, before[0])
    assert_array_equal(cued.predict_proba(X), before[1])


def test_sessions_keep_a_days_gain_from_passing_for_its_class():
    """Each day is mostly one class, and has gains of its own."""
    parts = []
    for day, label in enumerate(["left", "right"]):
        X, y = trials(day, 700)
        kept = (y == label) | (np.arange(len(y)) % 4 == 0)
        parts.append((X[kept], y[kept], np.full(kept.sum(), day)))
    (X, y, days), test = map(np.concatenate, zip(*parts, strict=True)), trials(9, 1500)
    gains = np.ones((2, 8, 1))
    gains[0, EIGHT.index("C4")] = gains[1, EIGHT.index("C3")] = 1.4  # against the classes' effect
    pooled, centred = (
        bcimi.CuedDecoder(160).fit(gains[days] * X, y, sessions=own).score(*test)
        for own in (None, days)
    )
    assert centred > pooled + 0.03


@pytest.mark.parametrize("kind", ["self-paced", "cued", "switch"])
def test_calibrate_updates_a_model_in_place(cli, refused, files, runs, tmp_path, kind):
    events, model = ("--events", "left,right"), tmp_path / "model"
    assert (
        cli("calibrate", files[0], *events, "--decoder", kind, "--out", model, "--no-score")[0] == 0
    )
    expected = bcimi.load(model)
    command = "calibrate", files[1], *events, "--update", model, "--out", model
    assert "keeps the settings" in refused(*command, "--as-published")
    status, out, err = cli(*command)
    assert status == 0, err
    assert f"a {kind} decoder" in out
    assert "Before the update" in out
    expected.partial_fit(*runs[1].trials(-2, 4)) if kind == "cued" else expected.partial_fit(
        runs[1]
    )
    x = runs[2].pick(expected.ch_names_).data[:, :960]
    got = bcimi.load_stream(model).process(x).control
    assert_allclose(got, expected.stream().process(x).control, atol=1e-5)
