"""What real EEG does, to every decoder in both its settings."""

import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import altered, assert_same_decoding, rng

import bcimi
from bcimi import CuedDecoder, CursorDecoder, EntropySwitch, SelfPacedDecoder

NAMES = ["F3", "F4", "C3", "Cz", "C4", "P3", "P4"]
MAKERS = {
    "self-paced": SelfPacedDecoder,
    "self-paced, published": SelfPacedDecoder.as_published,
    "cued": lambda: CuedDecoder(100, cue=1),
    "cued, published": lambda: CuedDecoder.as_published(100, cue=1, order=2),
    "switch": EntropySwitch,
    "switch, published": EntropySwitch.as_published,
    "cursor": lambda: CursorDecoder(method="lasso", electrodes=NAMES, laplacian=False, order=8),
}
SPATIAL = [kind for kind in MAKERS if not kind.startswith("switch")]
every = pytest.mark.parametrize("kind", MAKERS)


@cache
def run(seed=0):
    options = {"duration": 200, "sfreq": 100, "ch_names": NAMES, "erd": 0.8, "blinks": 0}
    return bcimi.simulate(**options, random_state=seed)


def trial():
    """Ten seconds of a new run, from a second before a cue."""
    start = run(1).events[0].onset - 1
    return run(1).crop(start, start + 10)


def fit(kind, recording):
    decoder = MAKERS[kind]()
    if isinstance(decoder, CuedDecoder):
        decoder.set_params(sfreq=recording.sfreq)
        return decoder.fit(*recording.trials(-1, 4), ch_names=recording.ch_names)
    if isinstance(decoder, CursorDecoder):
        decoder.set_params(electrodes=recording.ch_names)
    return decoder.fit(recording)


@cache
def fitted(kind):
    return fit(kind, run())


def decode(decoder, x, names=NAMES):
    return decoder.stream(ch_names=names).process(x)


@every
@pytest.mark.parametrize("spelling", ["{}..", "EEG {}-REF", "EEG:{}", "EEG.{}"])
def test_channels_match_in_any_spelling_and_order(kind, spelling):
    names = [spelling.format(name.lower()) for name in ["extra", *NAMES[::-1]]]
    x = np.vstack([np.full(1000, np.nan), trial().data[::-1]])
    assert_same_decoding(decode(fitted(kind), x, names), decode(fitted(kind), trial().data))


@every
def test_a_missing_or_ambiguous_channel_is_named(kind):
    with pytest.raises(ValueError, match="lacks channel C3"):
        fitted(kind).stream(ch_names=[name for name in NAMES if name != "C3"])
    with pytest.raises(ValueError, match="C3 could be any of"):
        fitted(kind).stream(ch_names=["c3", "C3..", *(name for name in NAMES if name != "C3")])


@every
@pytest.mark.parametrize("gain", [1e-6, 44.7], ids=["volts", "counts"])
def test_unit_and_offset_do_not_matter_but_a_mismatch_warns(kind, gain):
    other, x = fit(kind, altered(run(), data=gain * (run().data + 30_000))), trial().data
    got, expected = decode(other, gain * (x + 30_000)), decode(fitted(kind), x)
    settled = expected.times > 1
    assert_allclose(got.control[settled], expected.control[settled], rtol=1e-3, atol=1e-3)
    stream = other.stream(ch_names=NAMES)
    with pytest.warns(UserWarning, match="check its unit") as said:
        list(map(stream.process, np.split(x / 2, 200, axis=1)))
    assert len(said) == 1


def test_a_cued_classifier_warns_of_a_mismatch_too():
    with pytest.warns(UserWarning, match="check its unit"):
        fitted("cued").predict(1e-6 * run(1).trials(-1, 4)[0])


def without_a_component(x):
    mixing = rng().normal(size=(len(x), len(x)))
    return mixing[:, 1:] @ np.linalg.inv(mixing)[1:] @ x


DEFICIENT = {
    "average reference": lambda x: x - x.mean(axis=0),
    "removed component": without_a_component,
    "flat channel": lambda x: np.vstack([np.full(x.shape[1], 7.0), x[1:]]),
    "copied channel": lambda x: x[[1, *range(1, len(x))]],
}


@every
@pytest.mark.parametrize("cause", DEFICIENT)
def test_dependent_channels_fit_and_say_so(kind, cause):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        decoder = fit(kind, altered(run(), data=DEFICIENT[cause](run().data)))
    expected = ["the 7 channels have rank 6"] * (kind in SPATIAL)  # C3 and C4 stay independent
    assert [str(warning.message)[:26] for warning in said] == expected
    out = decode(decoder, DEFICIENT[cause](trial().data))
    assert out.valid.mean() > 0.8
    assert np.isfinite(out.control).all()
    if cause.endswith("channel"):
        without = fit(kind, run().pick(NAMES[1:]))
        assert abs(np.corrcoef(out.control.T, decode(without, trial().data).control.T)[0, 1]) > 0.9


@pytest.mark.parametrize("make", [bcimi.CSP, lambda: bcimi.FilterBankCSP(100), MAKERS["cued"]])
def test_fewer_samples_than_channels(make):
    X, y = rng().normal(size=(6, 150, 14)), [0, 1] * 3
    estimator = make().set_params(**{"cue": 0} if "cue" in make().get_params() else {})
    with pytest.warns(UserWarning, match="150 channels have rank"):
        estimator.fit(X, y)
    use = estimator.decision_function if isinstance(estimator, CuedDecoder) else estimator.transform
    assert np.isfinite(use(X)).all()


@every
@pytest.mark.parametrize("fault", ["gap", "infinity", "clipping", "dropped packet"])
def test_faults_invalidate_their_windows_and_then_pass(kind, fault):
    x = run(1).data[:, :3000].copy()
    if fault == "dropped packet":
        x[:, 1000:1020] = x[:, [999]]
    else:
        x[2, 1000:1020] = {"gap": np.nan, "infinity": np.inf, "clipping": 90.0}[fault]
    out, clean = decode(fitted(kind), x), decode(fitted(kind), run(1).data[:, :3000])
    window = getattr(fitted(kind), "window", 0.3)
    # Adaptive AR and the switch's band at 0.5 Hz are slow to forget.
    settling = 8 if kind in ("cued, published", "switch, published") else 1
    touched = (out.times > 10.1) & (out.times < 10.1 + window)
    later = out.times > 10.2 + window + settling
    assert touched.any()
    assert not out.valid[touched].any()
    assert not {event.onset for event in out.events} & set(out.times[~out.valid])
    assert np.isfinite(out.control).all()
    assert_array_equal(out.valid[later], clean.valid[later])
    if kind != "cued":  # whose sum of evidence has stopped by then
        assert np.abs(out.control - clean.control)[later].max() < 0.1 * clean.control[later].std()


@every
def test_a_calibration_may_have_gaps(kind):
    data = run().data.copy()
    data[2, 5000:6000] = np.nan
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* dropped . trial")
        out = decode(fit(kind, altered(run(), data=data)), trial().data)
    assert out.valid.all()
    assert np.isfinite(out.control).all()


@every
@pytest.mark.parametrize("dtype", [np.int16, np.float32, ">f8"])
def test_any_dtype_and_layout_and_an_empty_chunk(kind, dtype):
    x = np.round(8 * trial().data)
    odd = np.repeat(x.astype(dtype).T.copy(), 2, axis=0)[::2].T
    odd.flags.writeable = False
    stream = fitted(kind).stream(ch_names=NAMES)
    assert len(stream.process(odd[:, :0])) == 0
    assert_same_decoding(stream.process(odd), decode(fitted(kind), x))


@every
@pytest.mark.filterwarnings("ignore:.*windows are invalid")
def test_a_constant_signal_is_refused_and_never_valid(kind):
    with pytest.raises(ValueError, match=r"constant|flat"):
        fit(kind, altered(run(), data=np.ones_like(run().data)))
    out = decode(fitted(kind), np.full((7, 1000), 12.3))
    assert not out.valid[out.times > 0.1].any()
    assert np.isfinite(out.control).all()
    assert not out.events


@pytest.mark.parametrize("kind", SPATIAL)
def test_too_few_trials_and_one_class_are_refused(kind):
    with pytest.raises(ValueError, match=r"window|trial"):
        fit(kind, altered(run(), events=[(5, 2, "left"), (15, 2, "right")]))
    one = [(t, d, "left") for t, d, _ in run().events] if kind[:4] != "self" else []
    with pytest.raises(ValueError, match=r"one class|only class|targets that differ"):
        fit(kind, altered(run(), events=one))


@pytest.mark.parametrize("kind", [kind for kind in MAKERS if kind != "cued, published"])
def test_a_band_past_nyquist_is_named(kind):
    band = {"self": {"bands": [(40, 60)]}, "swit": {"band": (40, 60)}, "curs": {"centers": [60]}}
    band["cued"] = band["self"]
    decoder = MAKERS[kind]().set_params(**band[kind[:4]])
    with pytest.raises(ValueError, match="half the sampling rate of 100 Hz"):
        decoder.fit(*(run().trials(-1, 4) if kind == "cued" else [run()]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eeg")
    for name, sfreq in (("a", 100), ("b", 125)):
        altered(run(), sfreq=sfreq).to_mne().save(folder / f"{name}_raw.fif", verbose="error")
    return folder


@pytest.mark.parametrize("decoder", ["self-paced", "cued", "switch", "cursor"])
@pytest.mark.parametrize("command", ["evaluate", "calibrate"])
def test_commands_name_the_rates_and_the_events(refused, folder, command, decoder):
    start = command, "--decoder", decoder, *["--out", folder / "m"] * (command == "calibrate")
    a, b = folder / "a_raw.fif", folder / "b_raw.fif"
    said = refused(*start, a, b, "--events", "left,right")
    assert "b_raw.fif is sampled at 125 Hz, but a_raw.fif at 100 Hz" in said
    assert "no event named 'T1'; it has left (" in refused(*start, a, "--events", "T1=left")
