import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.exceptions import NotFittedError
from support import altered, assert_same_decoding

from bcimi import FilterBank, SelfPacedDecoder, simulate
from bcimi.learning.ridge import FeatureRidge, KernelRidge
from bcimi.recording.simulator import MONTAGE


@pytest.fixture(scope="module")
def decoder(runs):
    return SelfPacedDecoder.as_published().fit(runs[:2])


def test_finds_the_planted_band_and_sources(decoder, runs):
    truth = runs[0].truth
    assert any(decoder.band_[0] < f < decoder.band_[1] for f in (truth.mu, truth.beta))
    for label in ("left", "right"):
        fits = np.corrcoef(truth.patterns[label], decoder.patterns_)[0, 1:]
        assert np.abs(fits).max() > 0.85


def test_control_runs_from_left_through_rest_to_right(decoder, runs):
    out = decoder.decode(runs[2])
    codes = decoder.windows_.states(runs[2], decoder.classes_.tolist())
    assert decoder.classes_.tolist() == ["left", "rest", "right"]
    left, rest, right = (out.control[codes == c].mean() for c in range(3))
    assert left < -1 < rest < 1 < right
    assert_allclose(out.times, np.arange(2, 120.1, 0.5))
    assert_allclose(out.proba.sum(axis=1), 1)


def test_output_is_the_papers_formula(decoder, runs):
    x = runs[2].data
    sos = FilterBank.from_bands(160, decoder.band_).sos[0].copy()
    y = decoder.filters_ @ signal.sosfilt(sos, x - x[:, :1])
    features = [np.log((y[:, t : t + 320] ** 2).mean(axis=1)) for t in range(0, 19200 - 319, 80)]
    z = decoder.mapping_.transform(features)[:, 0]
    assert_allclose(
        decoder.decode(runs[2]).control, (z - decoder.origin_) * decoder.gain_, atol=1e-8
    )


def test_reset_and_causality(decoder, runs):
    stream = decoder.stream()
    stream.process(runs[0].data[:, :777])
    stream.reset()
    early = stream.process(runs[2].data[:, :4000])
    assert_array_equal(early.control, decoder.decode(runs[2]).control[: len(early)])


def test_channels_match_by_name_and_raw_works(decoder, runs):
    run = runs[2]
    names = [f"EEG {name.upper()}-REF" for name in run.ch_names[::-1]] + ["extra"]
    other = altered(run, data=np.vstack([run.data[::-1], run.data[:1] * np.nan]), ch_names=names)
    expected = decoder.decode(run)
    assert_same_decoding(decoder.decode(other), expected)
    assert_same_decoding(decoder.stream(ch_names=names).process(other.data), expected)
    from_raw = SelfPacedDecoder.as_published().fit([r.to_mne() for r in runs[:2]])
    assert_same_decoding(from_raw.decode(run.to_mne()), expected, 1e-6)


@pytest.mark.parametrize("make", [SelfPacedDecoder, SelfPacedDecoder.as_published])
def test_unit_and_offset_do_not_matter_but_a_mismatch_warns(make, runs):
    volts = [altered(run, data=1e-6 * (run.data + 30_000)) for run in runs]
    fitted = make().fit(runs[:2])
    assert_same_decoding(make().fit(volts[:2]).decode(volts[2]), fitted.decode(runs[2]), 1e-5)
    with pytest.warns(UserWarning, match="unit"):
        fitted.decode(volts[2])


def test_blinks_are_rejected_and_clean_data_are_not(runs):
    decoder = SelfPacedDecoder.as_published().fit(runs[:2])
    out = decoder.decode(runs[2])
    for blink in runs[2].truth.blinks:
        assert not out.valid[(out.times > blink + 0.3) & (out.times < blink + 1.7)].any()
    assert out.valid.mean() > 0.8
    assert SelfPacedDecoder(reject=False).fit(runs[0]).decode(runs[2]).valid.all()
    clean = simulate(blinks=0)
    assert SelfPacedDecoder().fit(clean).decode(clean).valid.all()


@pytest.mark.parametrize("make", [SelfPacedDecoder, SelfPacedDecoder.as_published])
def test_a_gap_invalidates_its_windows_and_then_passes(make, runs):
    data = runs[2].data.copy()
    data[3, 30 * 160 : 31 * 160] = np.nan
    gappy = altered(runs[2], data=data)
    decoder = make().fit([runs[0], gappy])
    out, clean = decoder.decode(gappy), decoder.decode(runs[2])
    touched = (out.times > 30) & (out.times < 33)
    assert_array_equal(out.control == 0, touched)
    assert not out.valid[touched].any()
    assert not [event for event in out.events if 30 < event.onset < 33]
    assert_allclose(out.control[out.times > 35], clean.control[out.times > 35], atol=0.05)


def test_a_flat_signal_is_never_valid(decoder):
    out = decoder.stream().process(np.full((32, 1000), 12.3))
    assert len(out) == 9
    assert not out.valid.any()
    assert not out.control.any()


def test_an_average_reference_fits_and_says_so(runs):
    run = altered(runs[0], data=runs[0].data - runs[0].data.mean(axis=0))
    with pytest.warns(UserWarning, match="rank 31"):
        assert np.isfinite(SelfPacedDecoder().fit(run).decode(run).control).all()


@pytest.mark.parametrize("classes", [["feet"], ["left", "right", "feet"]])
@pytest.mark.parametrize("ch_names", [["Cz"], ["C3", "Cz", "C4"]])
def test_other_numbers_of_tasks_and_channels(classes, ch_names):
    run = simulate(classes=classes, ch_names=ch_names, sfreq=125)
    out = SelfPacedDecoder().fit(run).decode(run)
    assert out.proba.shape == (len(out), len(classes) + 1)
    assert np.isfinite(out.control).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: {"events": []}, "only class"),
        (lambda run: {"events": [(t, 0, c) for t, _, c in run.events]}, "give them a duration"),
        (lambda run: {"events": [(0, 60, "a"), (60, 60, "b")]}, "rest is the time outside"),
        (lambda run: {"data": run.data * 0 + 5}, "constant"),
        (lambda run: {"data": run.data[:, :99]}, "shorter than one window"),
        (lambda run: {"data": np.vstack([run.data[:9], run.data[9:] * np.nan])}, "channel FCz"),
        (lambda run: {"sfreq": 20}, "half the sampling rate"),
    ],
)
def test_bad_calibration_data_are_refused(runs, change, message):
    with pytest.raises(ValueError, match=message):
        SelfPacedDecoder().fit(altered(runs[0], **change(runs[0])))


@pytest.mark.parametrize("name", SelfPacedDecoder().get_params())
@pytest.mark.parametrize("value", [-1, "some"])
def test_each_bad_parameter_is_named(runs, name, value):
    with pytest.raises(ValueError, match=name):
        SelfPacedDecoder(**{name: value}).fit(runs[0].crop(0, 40))


def test_bad_use_is_refused(decoder, runs):
    with pytest.raises(NotFittedError):
        SelfPacedDecoder().stream()
    with pytest.raises(TypeError, match=r"bcimi\.read"):
        SelfPacedDecoder().fit("run.edf")
    with pytest.raises(ValueError, match=r"250 Hz.* 160 Hz"):
        decoder.decode(altered(runs[0], sfreq=250))
    with pytest.raises(ValueError, match="lacks channel Fp1"):
        decoder.decode(runs[0].pick(runs[0].ch_names[1:]))
    with pytest.raises(ValueError, match="32 channels"):
        decoder.stream().process(np.zeros((10, 32)))


@pytest.fixture(scope="module")
def long_runs():
    return [
        simulate(
            duration=1500,
            ch_names=["FC3", "C3", "Cz", "C4", "Pz"],
            sfreq=100,
            erd=0.7,
            random_state=k,
        )
        for k in (1, 2)
    ]


def test_probabilities_are_calibrated_on_a_new_run(long_runs):
    decoder = SelfPacedDecoder().fit(long_runs[0])
    codes = decoder.windows_.states(long_runs[1], decoder.classes_.tolist())
    proba, truth = decoder.decode(long_runs[1]).proba[codes >= 0], np.eye(3)[codes[codes >= 0]]
    for low in (0, 0.25, 0.5, 0.75):
        own = (proba >= low) & (proba < low + 0.25)
        assert truth[own].mean() == pytest.approx(proba[own].mean(), abs=0.07)


@pytest.mark.parametrize("wanted", [0.5, 3])
def test_false_events_come_at_about_the_rate_asked_for(long_runs, wanted):
    resting = simulate(
        duration=3000, ch_names=long_runs[0].ch_names, sfreq=100, classes=(), random_state=3
    )
    events = SelfPacedDecoder(false_events=wanted).fit(long_runs[0]).decode(resting).events
    assert wanted / 2 < len(events) / 50 < 2 * wanted


@pytest.mark.parametrize("seconds", [240, 900])  # fewer windows than features, and more
def test_single_precision_does_not_move_the_probabilities(monkeypatch, seconds):
    train, test = (simulate(duration=t, random_state=t).pick(MONTAGE[:18]) for t in (seconds, 60))
    found = []
    for work in 0, np.inf:
        monkeypatch.setattr("bcimi.learning.ridge.SINGLE_FROM", work)
        found.append(SelfPacedDecoder().fit(train).decode(test))
    assert 0 < np.abs(found[0].proba - found[1].proba).max() < 1e-3
    assert found[0].events == found[1].events


@pytest.mark.parametrize("features", [5, 30, 90])
@pytest.mark.parametrize("form", [KernelRidge, FeatureRidge])
def test_held_out_ridge_scores_are_those_of_a_refit(form, features):
    x, codes = np.random.default_rng(0).normal(size=(64, features)), np.arange(64) // 4 % 2
    kernel = x @ x.T + 1
    rows, indices = np.flatnonzero(np.arange(64) % 4), np.arange(64)
    ridge = form(kernel if form is KernelRidge else x, rows, np.eye(2)[codes[rows]], 3.0)

    def refitted(train):
        own = kernel[np.ix_(train, train)] + 3 * np.eye(len(train))
        return kernel[:, train] @ np.linalg.solve(own, np.eye(2)[codes[train]])

    expected = refitted(np.intersect1d(rows, np.r_[:5, 19:64]))[8:16]
    assert_allclose(ridge.held_out(indices // 8, indices, 4)[8:16], expected, atol=1e-10)
    design = np.c_[x, np.ones(64)]
    weights = design.T @ ridge.duals if hasattr(ridge, "duals") else ridge.coefficients().T
    assert_allclose(design @ weights, refitted(rows), atol=1e-10)
