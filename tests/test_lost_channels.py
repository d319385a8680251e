"""Electrodes that go bad in use, are absent, or were bad in the calibration."""

import ctypes
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from support import EIGHT, FAULTS, altered, assert_same_decoding, rng, streamed, with_fault

import bcimi
from bcimi import CuedDecoder, SelfPacedDecoder, simulate
from bcimi.reference import engine as reference
from bcimi.report.display import summary_of

NAMES = [*EIGHT, "C1", "C2", "FCz", "C5"]


@pytest.fixture(scope="module")
def runs():
    return [simulate(ch_names=NAMES, erd=0.8, blinks=0, random_state=seed) for seed in (1, 2, 3)]


MAKERS = {
    "self-paced": SelfPacedDecoder,
    "csp": lambda: SelfPacedDecoder(features="csp"),
    "window": lambda: bcimi.WindowDecoder(make_pipeline(bcimi.CSP(), LinearDiscriminantAnalysis())),
    "switch": lambda: bcimi.EntropySwitch(channels=NAMES, bipolar=False),
    "cursor": lambda: bcimi.CursorDecoder(method="lasso", electrodes=NAMES, laplacian=False),
}


@pytest.fixture(scope="module")
def fitted(runs):
    return {kind: make().fit(runs[:2]) for kind, make in MAKERS.items()}


def names_over_time(stream, x):
    return [stream.process(x[:, t : t + 160]).bad_channels for t in range(0, x.shape[1], 160)]


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_lost_channel_is_named_once_predicted_and_taken_back(fitted, runs, kind, fault):
    run = with_fault(runs[2].crop(0, 60), "C3", fault, 10.1, 40)
    with pytest.warns(UserWarning, match="channel C3") as said:
        names = names_over_time(fitted[kind].stream(), run.data)
    assert len(said) == 1
    assert (set(names[:10]), set(names[13:40]), set(names[44:])) == ({()}, {("C3",)}, {()})
    with pytest.warns(UserWarning, match="channel C3"):
        out = fitted[kind].decode(run)
    clean = fitted[kind].decode(runs[2].crop(0, 60))
    assert out.valid[out.times >= 15.1].all()
    assert_array_equal(out.control[out.times <= 10], clean.control[out.times <= 10])
    later = out.times > 50
    np.testing.assert_allclose(out.control[later], clean.control[later], atol=0.01)


@pytest.mark.filterwarnings("ignore:channel C")
def test_chunks_pickles_and_the_twins_agree_through_faults(fitted, runs, tmp_path, isa):
    run = runs[2].crop(0, 50)
    for k, fault in enumerate(FAULTS):
        run = with_fault(run, ["C3", "Cz", "C4", "CPz"][k], fault, 3 + 9.1 * k, 15 + 9.1 * k)
    decoder = fitted["self-paced"]
    out = decoder.decode(run)
    assert 0.5 < out.valid.mean() < 0.9
    assert_same_decoding(streamed(decoder.stream(), run.data, rng().integers(0, 8000, 90)), out, 0)
    stream = decoder.stream()
    done = len(stream.process(run.data[:, :2222]))
    rest = pickle.loads(pickle.dumps(stream)).process(run.data[:, 2222:])
    assert_array_equal(rest.control, out.control[done:])
    bcimi.save(decoder, tmp_path / "m")
    assert_same_decoding(bcimi.Decoding(**reference.decode(tmp_path / "m", run.data)), out, 1e-6)


def test_healthy_eeg_is_passed_on_untouched(fitted, runs):
    plain = SelfPacedDecoder(repair=False).fit(runs[:2])
    assert_same_decoding(fitted["self-paced"].decode(runs[2]), plain.decode(runs[2]), 0)


def test_a_dropout_or_a_foreign_signal_is_no_channels_fault(fitted, runs):
    x = runs[2].data[:, :9600].copy()
    x[:, 800:1600], x[:, 3200:4000], x[:, 6400:] = np.nan, 7, rng().normal(0, 8, (12, 3200))
    assert set(names_over_time(fitted["self-paced"].stream(), x)) == {()}


def test_with_too_many_lost_the_output_is_invalid_and_says_why(fitted, runs):
    run = runs[2].crop(0, 60)
    for name, fault in zip(["C3", "Cz", "C4", "CPz"], FAULTS, strict=True):
        run = with_fault(run, name, fault, 5)
    with pytest.warns(UserWarning, match=r"too many .*\(C3, Cz, C4, CPz\).* can spare 3"):
        out = fitted["self-paced"].decode(run)
    assert not out.valid[out.times > 5].any()


@pytest.mark.parametrize("kind", MAKERS)
def test_a_channel_that_the_eeg_lacks_is_predicted_on_request(fitted, runs, kind):
    run, decoder = runs[2].pick(NAMES[:0:-1]), fitted[kind]
    with pytest.raises(ValueError, match="lacks channel FC3"):
        decoder.decode(run)
    out = decoder.decode(run, allow_missing=True)
    assert out.bad_channels == ("FC3",)
    assert out.valid.all()
    assert np.corrcoef(out.control.T, decoder.decode(runs[2]).control.T)[0, 1] > 0.8
    stream = decoder.stream(ch_names=run.ch_names, allow_missing=True)
    assert stream.process(run.data[:, :1]).bad_channels == ("FC3",)
    assert_array_equal(stream.process(run.data[:, 1:]).control, out.control)
    with pytest.raises(ValueError, match="can spare 3"):
        decoder.decode(runs[2].pick(EIGHT), allow_missing=True)


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_channel_that_is_bad_in_the_calibration_is_never_used(runs, kind, fault):
    with pytest.warns(UserWarning, match="Cz: ") as said:
        decoder = MAKERS[kind]().fit([with_fault(runs[0], "Cz", fault, 0), runs[1]])
    assert len(said) == 1
    out, others = decoder.decode(runs[2]), [name for name in NAMES if name != "Cz"]
    assert (decoder.bad_channels_, out.bad_channels, decoder.ch_names_) == (["Cz"], ("Cz",), NAMES)
    assert_same_decoding(decoder.decode(with_fault(runs[2], "Cz", "missing", 0)), out, 0)
    assert_same_decoding(decoder.decode(runs[2].pick(others)), out, 0)
    assert out.valid.mean() > 0.9


@pytest.mark.parametrize("fault", FAULTS)
def test_a_cued_stream_remembers_a_lost_channel_from_trial_to_trial(runs, fault):
    X, y = map(np.concatenate, zip(*(run.trials(-1, 3) for run in runs[:2]), strict=True))
    stream = CuedDecoder(160, cue=1).fit(X, y, ch_names=NAMES).stream()
    broken, said = with_fault(runs[2], "FC3", fault, 0), []
    with pytest.warns(UserWarning, match="channel FC3"):
        stream.process(broken.crop(0, 4).data)
    for onset, _, label in runs[2].events:
        stream.start_trial()
        out = stream.process(broken.crop(onset - 1, onset + 3).data)
        said.append([event.label for event in out.events] == [label])
        assert out.valid.all()
    assert np.mean(said) > 0.8
    stream.reset()
    assert stream.process(X[0]).bad_channels == ()


def test_c_names_the_channel_and_the_fault(fitted, runs, tmp_path):
    bcimi.save(fitted["self-paced"], tmp_path / "m")
    library, handle = ctypes.CDLL(bcimi.get_library()), ctypes.c_void_p()
    assert library.bcimi_decoder_open(bytes(tmp_path / "m"), ctypes.byref(handle)) == 0
    size, windows = ctypes.c_size_t, (ctypes.c_char * 2400)()

    def after(seconds, fault):
        x = np.ascontiguousarray(with_fault(runs[2], "C3", fault, 5).crop(0, seconds).data)
        library.bcimi_decoder_reset(handle)
        samples, count = x.ctypes.data_as(ctypes.c_void_p), ctypes.byref(size())
        arguments = samples, size(x.shape[1]), windows, None, None, size(100), count
        assert library.bcimi_decoder_process(handle, *arguments) == 0
        statuses = [library.bcimi_decoder_channel_status(handle, size(k)) for k in (1, 2, 99)]
        return statuses, library.bcimi_decoder_faults(handle)

    assert after(6, "missing") == ([0, 0, 0], 1)
    for fault, status in {"railed": 1, "missing": 1, "noise": 2, "hum": 3}.items():
        assert after(10, fault) == ([0, status, 0], 0)
    library.bcimi_decoder_destroy(handle)


def test_the_commands_name_a_lost_channel_and_explain_invalid_output(cli, fitted, runs, tmp_path):
    model = tmp_path / "m.bcimi"
    bcimi.save(fitted["self-paced"], model)

    def decode(run, *options):
        run.to_mne().save(tmp_path / "a_raw.fif", overwrite=True, verbose="error")
        return cli("decode", model, tmp_path / "a_raw.fif", *options)

    assert "channel C4 hums" in decode(with_fault(runs[2], "C4", "hum", 30))[2]
    larger = decode(altered(runs[2], data=3 * runs[2].data))[2]
    assert "100% of the windows are invalid: the signal's range exceeds" in larger
    assert decode(runs[2].pick(NAMES[1:]))[0] == 2
    assert decode(runs[2].pick(NAMES[1:]), "--allow-missing", "--events", "left,right")[0] == 0


def test_a_live_stream_says_once_that_its_output_is_invalid(fitted, runs):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        stream = fitted["self-paced"].stream()
        names_over_time(stream, 3 * runs[2].data[:, : 13 * 160])
        assert len(said) == 1
        names_over_time(stream, 3 * runs[2].data[:, 13 * 160 :])
    assert ["windows are invalid" in str(one.message) for one in said] == [True]


def test_an_evaluation_names_the_channels_that_it_did_without(runs):
    result = bcimi.evaluate(
        SelfPacedDecoder(), runs[:2], test=with_fault(runs[2], "Cz", "hum", 9, 50)
    )
    assert result.bad_channels == ["Cz"]
    assert "Cz" in " ".join(summary_of(result).findings)


@pytest.mark.filterwarnings("ignore:the 8 channels have rank")
@pytest.mark.parametrize(("fault", "average"), [("hum", 1), ("noise", 0)])
def test_a_bad_channels_neighbours_are_not_blamed(fault, average):
    first, second = (simulate(ch_names=EIGHT, erd=0.8, random_state=seed) for seed in (1, 9))
    first, second = (altered(r, data=r.data - average * r.data.mean(0)) for r in (first, second))
    stream = SelfPacedDecoder().fit(first).stream()
    with pytest.warns(UserWarning, match="channel C3"):
        names = names_over_time(stream, with_fault(second, "C3", fault, 20).data)
    assert set(names) == {(), ("C3",)}
