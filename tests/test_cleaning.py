"""Hum, lost samples and preprocessing. The rooms are simulated."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rooms import at_rate, changed, mains, with_hum, with_lost_samples
from scipy import signal
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from support import EIGHT, altered, assert_same_decoding, chunks, cleaner, rng, with_fault

import bcimi
from bcimi.engine.pipeline import SignalPipeline, filtered
from bcimi.parts import FillGaps, HighPass, LogPower, Reference, RegressOut, RemoveHum
from bcimi.reference.engine import run_stages


def eeg(sfreq=160, duration=40, **options):
    return bcimi.simulate(**{"ch_names": EIGHT} | options, sfreq=sfreq, duration=duration)


def in_band(x, sfreq):
    sos = signal.butter(4, (8, 45), "band", fs=sfreq, output="sos")
    return signal.sosfilt(sos, x - x[:, :1])[:, 3 * sfreq :].std()


@pytest.mark.parametrize(("sfreq", "channels"), [(160, 8), (125, 3), (500, 1), (256, 5)])
def test_the_engine_follows_hum_as_its_twin_does(isa, sfreq, channels):
    x = eeg(sfreq, 12).data[:channels].copy()
    x[:, sfreq : 5 * sfreq] += mains((channels, 4 * sfreq), sfreq, 50, 20)
    x[:, 5 * sfreq : 9 * sfreq] += mains((channels, 4 * sfreq), sfreq, 60, 400)
    x[0, 7 * sfreq : 7 * sfreq + 20], x[-1, 6 * sfreq] = 3.0, 9000
    x = with_lost_samples(changed(eeg().pick(EIGHT[:channels]), x, sfreq)).data
    stages = [cleaner(RemoveHum(), sfreq), cleaner(FillGaps(), sfreq)]
    whole = filtered(stages, x)
    expected = run_stages([{"kind": s.kind, **s.parameters} for s in stages], x, 1, 1)[""]
    assert_allclose(whole, expected, atol=1e-7)
    assert np.nanstd(whole - x) > 50
    stream, pieces = SignalPipeline(stages, channels), []
    for chunk in chunks(x, rng().integers(0, x.shape[1], 60)):
        pieces.append((stream := pickle.loads(pickle.dumps(stream))).process(chunk))
    assert_array_equal(np.hstack(pieces), whole)


@pytest.mark.parametrize("hertz", [50, 60])
@pytest.mark.parametrize("sfreq", [125, 128, 160, 250, 500])
def test_drifting_hum_goes_with_its_harmonics_and_their_aliases(sfreq, hertz):
    run = eeg(sfreq)
    left = filtered([cleaner(RemoveHum(), sfreq)], with_hum(run, hertz, 500).data) - run.data
    assert in_band(left, sfreq) < 0.4 * in_band(run.data, sfreq)
    assert left[:, 3 * sfreq :].std() < 12


@pytest.mark.parametrize("sfreq", [64, 160, 250, 1000])
def test_a_signal_without_hum_or_gaps_passes_unchanged(sfreq):
    x = eeg(sfreq).data
    assert_array_equal(filtered([cleaner(p, sfreq) for p in (RemoveHum(), FillGaps())], x), x)


def test_short_gaps_are_filled_and_counted_and_long_ones_are_not(runs):
    decoder, x = (
        bcimi.SelfPacedDecoder(channels=EIGHT).fit(runs[0]),
        runs[1].pick(EIGHT).data.copy(),
    )
    clean = decoder.stream().process(x)
    x[:, 1000:1006], x[2, 3000], x[:, 9000:9040] = np.nan, np.inf, np.nan
    stream = decoder.stream()
    outs = [stream.process(chunk) for chunk in np.array_split(x, 999, axis=1)]
    assert sum(out.filled_samples for out in outs) == 6 + 1 + 8
    spoilt = clean.times[np.concatenate([out.valid for out in outs]) != clean.valid]
    assert spoilt.tolist() == [56.5, 57, 57.5, 58]
    with pytest.warns(UserWarning, match="samples are missing"):
        assert decoder.decode(with_lost_samples(runs[1], share=0.4)).valid.mean() < 0.05


@pytest.mark.filterwarnings("ignore:channel")
def test_a_bad_contact_is_still_found_in_a_humming_room(runs):
    decoder, room = bcimi.SelfPacedDecoder(channels=EIGHT).fit(runs[0]), with_hum(runs[1], 50, 20)
    assert decoder.decode(with_hum(runs[1], 50, 400)).bad_channels == ()
    for fault in ("hum", "railed"):
        assert decoder.decode(with_fault(room, "C3", fault, 30)).bad_channels == ("C3",)


@pytest.mark.filterwarnings("ignore:held-out", "ignore:.*windows are invalid", "ignore:channel")
def test_real_people_keep_their_commands(physionet):
    rooms = [lambda r, k: r, lambda r, k: with_lost_samples(r, seed=k)]
    rooms += [lambda r, k, f=f, a=a: with_hum(r, f, a, k) for f in (50, 60) for a in (100, 500)]
    rooms += [lambda r, k, rate=rate: at_rate(r, rate) for rate in (125, 250, 256, 500)]
    hits = np.zeros(len(rooms))
    for subject in (1, 2, 3, 4, *range(6, 15)):
        runs = [run.pick(EIGHT) for run in physionet(subject, (4, 8, 12))]
        for k, test in enumerate(runs):
            decoder = bcimi.SelfPacedDecoder().fit(runs[:k] + runs[k + 1 :])
            said = (decoder.decode(room(test, k), resample=True) for room in rooms)
            for j, out in enumerate(said):
                hits[j] += bcimi.metrics.score_events(test.events, out.events, test.duration).hits
    assert hits.min() >= 0.9 * hits[0] > 100


def test_a_calibration_in_a_bad_room_serves_in_a_quiet_one(runs):
    bad = [with_lost_samples(with_hum(run.pick(EIGHT), 60, 300)) for run in runs[:2]]
    usual = bcimi.SelfPacedDecoder(channels=EIGHT).fit(runs[:2]).score(runs[2])
    assert bcimi.SelfPacedDecoder().fit(bad).score(runs[2]) > usual - 0.03


def test_cued_trials_survive_hum_and_lost_samples():
    runs = [eeg(250, 300, erd=0.8, random_state=k) for k in (1, 2)]
    bad = [with_lost_samples(with_hum(run, 50, 500, k), seed=k) for k, run in enumerate(runs)]
    clean = bcimi.evaluate(bcimi.CuedDecoder(250, cue=1), runs)
    with pytest.warns(UserWarning, match="dropped [1-6] trial"):
        assert bcimi.evaluate(bcimi.CuedDecoder(250, cue=1), bad).error <= clean.error + 0.05
    decoder, (X, y) = clean.folds[0].decoder, with_hum(runs[0], 50, 500).trials(-1, 4)
    assert decoder.score(X, y) > 0.85


def with_eyes(run, seed=0):
    eyes = 60 * signal.lfilter([0.5], [1, -0.7], rng(seed).normal(size=run.data.shape[1]))
    shares = np.linspace(0.8, 0.1, len(run.data))
    x, names = np.vstack([run.data + np.outer(shares, eyes), eyes]), [*run.ch_names, "EOG1"]
    return altered(run, data=x, ch_names=names)


MAKERS = {
    "self-paced": lambda **options: bcimi.SelfPacedDecoder(channels=EIGHT, **options),
    "switch": bcimi.EntropySwitch,
    "cursor": lambda **options: bcimi.CursorDecoder(method="lasso", electrodes=["C3"], **options),
    "in Python": lambda **options: bcimi.WindowDecoder(
        make_pipeline(bcimi.CSP(), QuadraticDiscriminantAnalysis(reg_param=0.1)),
        channels=EIGHT,
        **options,
    ),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_every_continuous_decoder_regresses_out_the_eyes(runs, tmp_path, kind):
    if kind == "cursor":
        runs = [bcimi.simulate_cursor(n_trials=24, random_state=k) for k in (1, 2)]
    usual = MAKERS[kind]().fit(runs[0]).score(runs[1])
    decoder = MAKERS[kind](preprocess=[RegressOut(["EOG1"])]).fit(with_eyes(runs[0]))
    assert decoder.ch_names_[-1] == "EOG1"
    test = with_eyes(runs[1], 1)
    assert decoder.score(test) > usual - 0.04
    if kind != "in Python":
        bcimi.save(decoder, tmp_path / "model")
        assert_same_decoding(bcimi.load(tmp_path / "model").decode(test), decoder.decode(test), 0)
        assert bcimi.load(tmp_path / "model").fit(test).ch_names_ == decoder.ch_names_


@pytest.mark.parametrize("reference", ["average", "laplacian", ["C3", "C4"]])
def test_a_decoder_that_re_references_does_not_mind_the_amplifiers_reference(runs, reference):
    steps, (first, second) = [HighPass(), Reference(reference)], (r.pick(EIGHT) for r in runs[:2])
    moved = changed(second, second.data + rng().normal(0, 15, second.data.shape[1]))
    decoder = bcimi.SelfPacedDecoder(preprocess=steps, repair=False).fit(first)
    assert_same_decoding(decoder.decode(moved), decoder.decode(second), 1e-6)
    cued = bcimi.CuedDecoder(160, cue=1, preprocess=steps, repair=False)
    cued.fit(*first.trials(-1, 3), ch_names=EIGHT)
    assert_allclose(*(cued.predict_proba(r.trials(-1, 3)[0]) for r in (moved, second)), atol=1e-6)


@pytest.mark.parametrize("given", [[LogPower()], Reference(), "average"])
def test_preprocess_takes_parts_that_clean(runs, given):
    with pytest.raises(ValueError, match="preprocess must list parts that clean"):
        bcimi.SelfPacedDecoder(preprocess=given).fit(runs[0])


@pytest.mark.parametrize("decoder", ["self-paced", "cued"])
def test_the_flags_reach_the_model_and_find_eog_beside_the_eeg(cli, runs, tmp_path, decoder):
    files, model = [tmp_path / f"{k}_raw.fif" for k in (0, 1)], tmp_path / "model"
    for run, path in zip(runs, files, strict=False):
        raw = with_eyes(run.pick(EIGHT)).to_mne().set_channel_types({"EOG1": "eog"})
        raw.save(path, verbose="error")
    flags = ["--notch", 50, "--high-pass", 1, "--regress-out", "EOG1", "--no-clean"]
    flags += ["--reference", "laplacian"]
    flags += ["--events", "left,right", "--decoder", decoder]
    status, out, err = cli("calibrate", *files, *flags, "--out", model)
    assert (status, "Held out" in out) == (0, True), out + err
    names = [type(part).__name__ for part in bcimi.load(model).parts_]
    assert names[:5] == ["RepairChannels", "Notch", "HighPass", "RegressOut", "Reference"]
    assert cli("decode", model, files[1], "--events", "left,right")[0] == 0
    record = json.loads(cli("evaluate", *files, *flags, "--json")[1])
    assert record["parameters"]["reference"] == ["laplacian"]
