"""Adaptation without labels: against its twins, on another day, and within its bounds."""

import ctypes
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from days import another_day, score
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from support import EIGHT, altered, assert_same_decoding, rng, streamed, with_fault

import bcimi
from bcimi.reference import engine as reference

CONTINUOUS = "self-paced", "self-paced-published", "switch", "switch-published", "cursor"
FOUR = ["Fz", "C3", "Cz", "C4"]
continuous = pytest.mark.parametrize("kind", CONTINUOUS)


def changed_run(kind, decoder, duration=30):
    """Return EEG of the person in `small_decoders`, on another day."""
    if kind.startswith("cursor"):
        run = bcimi.simulate_cursor(n_trials=10, random_state=1).crop(0, duration / 3)
    else:
        run = bcimi.simulate(duration=duration, ch_names=FOUR, erd=0.8, random_state=1)
    return another_day(run, 1).pick(decoder.ch_names_)


def learned(stream):
    return np.concatenate(list(stream._engine.learned().values()))


def person(seed, duration, **options):
    return bcimi.simulate(duration=duration, random_state=seed, **options).pick(EIGHT)


@pytest.fixture(scope="module")
def self_paced():
    return bcimi.SelfPacedDecoder().fit(person(0, 360))


@pytest.fixture(scope="module", params=["3 channels", "8 channels", "AAR"])
def cued(request):
    """Return a decoder, and what cuts its trials from a run."""
    names = EIGHT if request.param == "8 channels" else ["C3", "Cz", "C4"]

    def trials(run):
        return run.pick(names).trials(-1, 3)

    options = {"order": 4} if request.param == "AAR" else {}
    return bcimi.CuedDecoder(160, cue=1, **options).fit(*trials(person(0, 600))), trials


@pytest.mark.filterwarnings("ignore:.*invalid")
@continuous
def test_the_engine_adapts_as_its_twins_do(decoders, isa, kind, tmp_path):
    x = changed_run(kind, decoders[kind], 24).data * 2
    x[0, 400:405], x[:, 900:930] = np.nan, 20 * x[:, 900:930]
    bcimi.save(decoders[kind], tmp_path / "model")
    got = decoders[kind].stream(adapt=True).process(x)
    assert_same_decoding(got, bcimi.Decoding(**reference.decode(tmp_path / "model", x, True)), 1e-6)
    assert np.abs(got.control - decoders[kind].stream().process(x).control).max() > 1e-3


def test_cued_trials_adapt_as_the_twins_do(cued, tmp_path):
    decoder, X = cued[0], cued[1](another_day(person(1, 70), 1))[0]
    bcimi.save(decoder, tmp_path / "model")
    twin = reference.Adapting(reference.read_model(tmp_path / "model")["stages"], 1, 1)
    expected = [twin.run(trial)["control"][:, 0] for trial in X]
    assert_allclose(decoder.decision_course(X, adapt=True), expected, rtol=1e-6, atol=1e-6)
    assert not np.allclose(decoder.decision_course(X), expected, atol=1e-3)


@continuous
def test_no_bit_depends_on_chunks_pickles_or_later_samples(decoders, kind):
    decoder, x = decoders[kind], changed_run(kind, decoders[kind]).data
    whole, stream = decoder.stream(adapt=True).process(x), decoder.stream(adapt=True)
    assert_same_decoding(streamed(stream, x, rng().integers(0, x.shape[1], 40)), whole, 0)
    for cut in rng().integers(700, x.shape[1] - 100, 3):
        stream.reset()
        past = len(stream.process(x[:, :cut]))
        resumed = pickle.loads(pickle.dumps(stream)).process(x[:, cut:])
        assert_array_equal(resumed.control, whole.control[past:])
        other = decoder.stream(adapt=True).process(np.hstack([x[:, :cut], 3 * x[::-1, cut:]]))
        assert_array_equal(other.control[:past], whole.control[:past])


def test_no_trial_depends_on_a_later_one_or_on_later_samples(cued):
    decoder, X = cued[0], cued[1](person(1, 200))[0]
    whole, other = decoder.decision_course(X, adapt=True), X.copy()
    other[10, :, 400:], other[11:] = 3 * X[10, ::-1, 400:], 2 * X[:10:-1]
    got = decoder.decision_course(other, adapt=True)
    assert_array_equal(got[:10], whole[:10])
    assert_array_equal(got[10, :400], whole[10, :400])
    assert_array_equal(
        whole[0, : decoder.best_sample_], decoder.decision_course(X)[0, : decoder.best_sample_]
    )


def test_without_adapt_trials_are_independent_and_the_decoder_never_changes(cued):
    decoder, X = cued[0], cued[1](another_day(person(1, 200), 1))[0]
    before, order = decoder.predict_proba(X), rng().permutation(len(X))
    adapted = decoder.predict_proba(X, adapt=True)
    assert not np.allclose(adapted, before)
    assert_array_equal(decoder.predict(X, adapt=True) == "right", adapted[:, 1] > 0.5)
    assert_array_equal(decoder.predict_proba(X[order]), before[order])
    assert_array_equal(np.vstack([decoder.predict_proba(x[np.newaxis]) for x in X]), before)


@pytest.mark.filterwarnings("ignore:.*invalid")
@pytest.mark.parametrize("fault", ["missing", "flat", "artifact"])
def test_it_freezes_on_invalid_windows(self_paced, fault):
    x, stream = person(1, 80).data, self_paced.stream(adapt=True)
    stream.process(x[:, :6400])
    before = learned(stream)
    spoilt = {"missing": np.nan, "flat": 0, "artifact": 30}[fault] * x[:, 6400:9600]
    assert not stream.process(spoilt).valid.any()
    assert_array_equal(learned(stream), before)
    stream.process(x[:, 9600:])
    assert not np.array_equal(learned(stream), before)


def test_it_recovers_most_of_the_self_paced_loss_and_costs_little(self_paced):
    same = bcimi.simulate(duration=360, random_state=1)
    best = score(self_paced, same, False)
    assert score(self_paced, same, True) > best - 0.01
    days = [another_day(same, seed) for seed in range(4)]
    fixed, adapted = (np.mean([score(self_paced, d, a) for d in days]) for a in (False, True))
    assert fixed < best - 0.05
    assert best - adapted < (best - fixed) / 3


def test_it_recovers_most_of_the_cursors_loss():
    first, same = (bcimi.simulate_cursor(n_trials=32, drift=0, random_state=k) for k in (0, 1))
    decoder = bcimi.CursorDecoder().fit(first)
    best, days = score(decoder, same, False), [another_day(same, seed) for seed in range(3)]
    fixed, adapted = (np.mean([score(decoder, d, a) for d in days]) for a in (False, True))
    assert score(decoder, same, True) > best - 0.01
    assert best - adapted < (best - fixed) / 2


def test_a_higher_gain_does_not_stay_an_artifact(self_paced):
    run = person(1, 120)
    loud = altered(run, data=3 * run.data)
    with pytest.warns(UserWarning, match="invalid"):
        assert self_paced.decode(loud).valid.mean() < 0.1
    assert self_paced.decode(loud, adapt=True).valid[60:].mean() > 0.9


def test_it_adapts_beside_a_lost_channel(self_paced):
    run = with_fault(another_day(person(1, 240), 0), "CP3", "railed", 20)
    with pytest.warns(UserWarning, match="CP3"):
        fixed, adapted = (score(self_paced, run, adapt) for adapt in (False, True))
    assert adapted > max(fixed, 0.85)


@pytest.mark.parametrize("make", [bcimi.SelfPacedDecoder, bcimi.EntropySwitch])
def test_ten_minutes_of_rest_do_not_turn_into_commands(make):
    decoder, rests = make().fit(person(0, 360)), [person(k, 600, classes=()) for k in (1, 2, 3)]
    fixed, adapted = (
        sum(len(decoder.decode(rest, adapt=adapt).events) for rest in rests)
        for adapt in (False, True)
    )
    assert adapted <= 1.2 * fixed + 3


def test_a_long_task_does_not_turn_into_the_other(self_paced):
    run = person(1, 600, classes=["left"], task_duration=(60, 120))
    fixed, adapted = (
        sum(event.label == "right" for event in self_paced.decode(run, adapt=adapt).events)
        for adapt in (False, True)
    )
    assert adapted <= fixed + 5


def test_a_long_run_of_one_class_stays_that_class(cued):
    decoder, X = cued[0], cued[1](person(1, 900, classes=["left"]))[0]
    assert len(X) > 90
    assert np.mean(decoder.predict(X, adapt=True) == "left") > 0.8


@continuous
def test_an_adapted_stream_is_saved_as_a_model(decoders, kind, tmp_path):
    decoder, run = decoders[kind], changed_run(kind, decoders[kind], 60)
    stream = decoder.stream(adapt=True)
    stream.process(run.data)
    stream.save(tmp_path / "today")
    bcimi.save(decoder, tmp_path / "before")
    assert (tmp_path / "today").stat().st_size == (tmp_path / "before").stat().st_size
    assert_array_equal(learned(bcimi.load_stream(tmp_path / "today")), learned(stream))
    loaded = bcimi.load(tmp_path / "today")
    assert type(loaded) is type(decoder)
    assert not np.allclose(loaded.decode(run).control, decoder.decode(run).control)
    stream.reset()
    assert_array_equal(learned(stream), learned(decoder.stream()))


def test_a_saved_adaptation_serves_from_the_first_window(self_paced, tmp_path):
    first, second = (another_day(bcimi.simulate(random_state=k), 0).pick(EIGHT) for k in (1, 2))
    stream = self_paced.stream(adapt=True)
    stream.process(first.data)
    bcimi.save(stream, tmp_path / "today")
    assert score(bcimi.load(tmp_path / "today"), second, False) > score(self_paced, second, False)


def test_c_stores_its_adaptation_in_the_files_bytes(decoders, tmp_path):
    decoder, x = decoders["self-paced"], changed_run("", decoders["self-paced"]).data.copy()
    for name in ("self-paced", "switch"):
        bcimi.save(decoders[name], tmp_path / name)
    own, other = (bytearray((tmp_path / name).read_bytes()) for name in ("self-paced", "switch"))
    c, handle, size = ctypes.CDLL(bcimi.get_library()), ctypes.c_void_p(), ctypes.c_size_t

    def block(content):
        return (ctypes.c_char * len(content)).from_buffer(content), size(len(content))

    windows, count = np.empty((99, 3)), size()
    assert c.bcimi_decoder_load(*block(own), ctypes.byref(handle)) == 0
    assert c.bcimi_decoder_adapt(handle, 1) == 0
    outputs = windows.ctypes, None, None, size(99), ctypes.byref(count)
    assert c.bcimi_decoder_process(handle, x.ctypes, size(x.shape[1]), *outputs) == 0
    assert c.bcimi_decoder_store_adaptation(handle, *block(other)) != 0
    assert c.bcimi_decoder_store_adaptation(handle, *block(own)) == 0
    c.bcimi_decoder_destroy(handle)
    assert other == (tmp_path / "switch").read_bytes()
    (tmp_path / "today").write_bytes(own)
    stream = decoder.stream(adapt=True)
    assert_array_equal(windows[: count.value, 1], stream.process(x).control)
    assert_array_equal(learned(bcimi.load_stream(tmp_path / "today")), learned(stream))


def test_evaluate_replays_in_recorded_order():
    train, tests = person(0, 200), [another_day(person(k, 100), 1) for k in (1, 2)]
    result = bcimi.evaluate(
        bcimi.SelfPacedDecoder(), train, test=tests, adapt=True, baselines=False
    )
    (fold,), protocol = result.folds, result.protocol
    assert protocol.endswith("adapting")
    first, second = (fold.decoder.decode(run, adapt=True) for run in tests)
    assert_same_decoding(fold.outputs[0].decoding, first)
    assert not np.allclose(fold.outputs[1].decoding.control[:4], second.control[:4])  # carried on

    (fold,) = bcimi.evaluate(bcimi.CuedDecoder(160, cue=1), train, test=tests, adapt=True).folds
    X = np.concatenate([run.trials(-1, 4)[0] for run in tests])
    got = [out.decoding.control for out in fold.outputs]
    assert_allclose(got, fold.decoder.decision_course(X, adapt=True), atol=1e-9)


def test_compare_adapts_those_that_are_named():
    train, test = person(0, 200), another_day(person(1, 200), 0)
    pair = {"fixed": bcimi.SelfPacedDecoder(), "adaptive": bcimi.SelfPacedDecoder()}
    found = bcimi.compare(pair, train, test=test, adapt=["adaptive"])
    assert found.differences["adaptive"]["auc_from_proba"].mean > 0
    with pytest.raises(ValueError, match="a name in adapt"):
        bcimi.compare(pair, train, test=test, adapt=["other"])


def test_what_cannot_adapt_says_so(runs):
    plain = make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())
    in_python = make_pipeline(bcimi.CSP(), QuadraticDiscriminantAnalysis(reg_param=0.1))
    for decoder in (plain, bcimi.WindowDecoder(in_python)):
        with pytest.raises(ValueError, match="cannot adapt"):
            bcimi.evaluate(decoder, runs[:2], adapt=True)
    with pytest.raises(ValueError, match="format 1; calibrate again"):
        bcimi.load_stream(Path(__file__).parent / "models" / "v1-switch.bcimi", adapt=True)


def test_the_commands_adapt(cli, files, runs, tmp_path):
    events, model = ("--events", "left,right"), tmp_path / "model"
    assert cli("calibrate", files[0], *events, "--out", model, "--no-score")[0] == 0
    status, out, err = cli("decode", model, files[1], "--adapt", *events)
    control = np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1, usecols=1)
    assert status == 0, err
    assert_allclose(control, bcimi.load(model).decode(runs[1], adapt=True).control, atol=1e-6)
    record = json.loads(cli("evaluate", *files[:2], *events, "--adapt", "--json")[1])
    assert record["parameters"]["adapt"] is True
    assert record["protocol"].endswith("adapting")
