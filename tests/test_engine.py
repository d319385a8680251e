"""What holds for every decoder, because one engine runs them all."""

import copy
import ctypes
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import altered, assert_same_decoding, probe, python, rng, streamed
from surface import faulty_probe

import bcimi
from bcimi.reference import engine as twin

KINDS = [
    f"{kind}{form}" for kind in ("self-paced", "cued", "switch") for form in ("", "-published")
]
every = pytest.mark.parametrize("kind", [*KINDS, "cursor", "cursor-lasso"])


@pytest.fixture(scope="module")
def saved(decoders, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, decoder in decoders.items():
        bcimi.save(decoder, folder / name)
    return folder


@every
def test_the_twins_decode_a_model_file_alike(decoders, saved, kind):
    x = faulty_probe(decoders[kind])
    x[:, 2900:3400] = 0
    expected = bcimi.Decoding(**twin.decode(saved / kind, x))
    got = bcimi.load_stream(saved / kind).process(x)
    # In a silence, what is left of a filter's output is rounding noise.
    sound = slice(np.searchsorted(got.times, 2900 / 160))
    assert_array_equal(got.valid, expected.valid)
    assert got.events == expected.events
    for field in ("control", "proba")[: 1 + (got.proba is not None)]:
        ours, theirs = (getattr(out, field)[sound] for out in (got, expected))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@every
def test_no_bit_depends_on_chunks_layout_or_reset(isa, decoders, kind):
    stream, x = decoders[kind].stream(), faulty_probe(decoders[kind])
    whole = stream.process(x)
    stream.reset()
    got = streamed(stream, np.asfortranarray(x), rng().integers(0, x.shape[1], 300))
    assert_same_decoding(got, whole, 0)


@every
def test_only_a_cued_stream_has_trials(decoders, kind):
    stream, x = decoders[kind].stream(), probe(decoders[kind])
    first = stream.process(x)
    stream.start_trial()
    assert (stream.process(x).times[0] == first.times[0]) == kind.startswith("cued")


def test_a_stream_from_a_file_imports_numpy_alone(saved):
    code = """
import sys, pathlib
before = set(sys.modules)
import numpy, bcimi
for path in pathlib.Path(sys.argv[1]).iterdir():
    stream = bcimi.load_stream(path)
    assert len(stream.process(numpy.ones((len(stream.ch_names), 999))))
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = {name for name in python(code, saved).split() if "cython" not in name}
    assert loaded == {"numpy", "bcimi"}


def test_load_stream_finds_channels_by_name(decoders, saved):
    x = probe(decoders["switch"])
    stream = bcimi.load_stream(saved / "switch", ch_names=["EEG c4", "Oz", "C3."])
    assert (stream.sfreq, stream.classes) == (160, ["rest", "task"])
    assert_same_decoding(stream.process(x[[1, 1, 0]]), decoders["switch"].stream().process(x), 0)
    with pytest.raises(ValueError, match="lacks channel C4"):
        bcimi.load_stream(saved / "switch", ch_names=["C3"])


def test_a_saved_model_does_not_follow_the_codes_constants(decoders, saved, monkeypatch):
    expected = decoders["cued"].stream().process(probe(decoders["cued"]))
    monkeypatch.setattr("bcimi.parts.trial_tangents.BANDS", ((1, 2),))
    monkeypatch.setattr("bcimi.signal.filter_design.STOP_LOSS_DB", 60.0)
    got = bcimi.load(saved / "cued").stream().process(probe(decoders["cued"]))
    assert_same_decoding(got, expected, 0)


@pytest.mark.parametrize("kind", ["self-paced-published", "switch"])
def test_settings_changed_after_the_fit_take_effect_and_are_saved(saved, tmp_path, kind):
    decoder = bcimi.load(saved / kind)
    x = faulty_probe(decoder)
    before = decoder.stream().process(x)
    decoder.set_params(refractory=0, dwell=0)
    bcimi.save(decoder, tmp_path / "m")
    assert len(bcimi.load_stream(tmp_path / "m").process(x).events) > len(before.events) > 0
    limit, decoder.reject_ = decoder.reject_, 1.0
    with pytest.warns(UserWarning, match="100% of the windows are invalid"):
        assert not decoder.stream().process(np.tile(x, 3)).valid.any()
    decoder.reject_ = limit
    if kind == "switch":
        decoder.threshold_ += 1
        assert (decoder.stream().process(x).control > before.control)[before.valid].all()


def test_the_shared_library_runs_from_another_language(decoders, saved):
    library, handle, count = ctypes.CDLL(bcimi.get_library()), ctypes.c_void_p(), ctypes.c_size_t()
    assert library.bcimi_decoder_open(bytes(saved / "cursor"), ctypes.byref(handle)) == 0
    library.bcimi_decoder_axis_name.restype = ctypes.c_char_p
    assert library.bcimi_decoder_axis_name(handle, ctypes.c_size_t(1)) == b"y"
    x = probe(decoders["cursor"])
    expected = decoders["cursor"].stream().process(x).control
    windows, control = np.empty((len(expected), 3)), np.empty_like(expected)
    room, times = ctypes.c_size_t(len(windows)), ctypes.c_size_t(x.shape[1])
    outputs = windows.ctypes, control.ctypes, None, room, ctypes.byref(count)
    assert library.bcimi_decoder_process(handle, x.ctypes, times, *outputs) == 0
    library.bcimi_decoder_destroy(handle)
    assert_array_equal(control, expected)


@pytest.mark.skipif(sys.platform != "linux", reason="sends itself a signal")
def test_after_ctrl_c_a_stream_asks_for_a_reset(saved):
    code = """
import os, signal, sys, threading, numpy, bcimi
signal.signal(signal.SIGINT, signal.default_int_handler)
stream, x = bcimi.load_stream(sys.argv[1]), numpy.random.default_rng(0).normal(0, 9, 5_000_000)
x = numpy.broadcast_to(x, (9, len(x))) * numpy.arange(1, 10)[:, None]
threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    stream.process(x)
except KeyboardInterrupt:
    try:
        stream.process(x[:, :9])
    except RuntimeError as error:
        stream.reset()
        print(error, len(stream.process(x[:, :64])))
"""
    assert python(code, saved / "cursor") == "the stream was interrupted; reset it to go on 1"


def test_a_missing_sample_never_gives_nan_from_instant_evidence(runs):
    X, y = runs[0].pick(["C3", "C4"]).trials(-1, 3)
    x = X[0].copy()
    x[0, 200] = np.nan
    out = (
        bcimi.CuedDecoder(160, cue=1, evidence="instant", clean=False).fit(X, y).stream().process(x)
    )
    assert np.isfinite(out.control).all()
    assert (out.control[200], out.valid[200], *out.proba[200]) == (0, False, 0.5, 0.5)


@pytest.mark.parametrize("kind", ["switch", "switch-published", "cursor", "cursor-lasso"])
def test_a_transient_is_invalid_unless_rejection_is_off(decoders, kind):
    decoder, x = copy.copy(decoders[kind]), probe(decoders[kind])
    x[0, 700:703] += 5000
    out = decoder.stream().process(x)
    touched = (out.times * 160 > 700) & (out.times * 160 - decoder.windows_.length < 702.5)
    assert_array_equal(out.valid, ~touched)
    decoder.reject_ = np.inf
    assert decoder.stream().process(x).valid.all()


@pytest.mark.parametrize("make", [bcimi.EntropySwitch, bcimi.CursorDecoder])
def test_reject_is_checked(make):
    session = bcimi.simulate_cursor(n_trials=10)
    for bad, message in ((-1, "reject"), (1e-3, "reject")):
        with pytest.raises(ValueError, match=message):
            make(reject=bad).fit(session)


@every
def test_a_failed_refit_changes_nothing(decoders, runs, kind):
    decoder = copy.deepcopy(decoders[kind])
    before = pickle.dumps(decoder)
    bad = [altered(bcimi.simulate_cursor(n_trials=2), sfreq=20).crop(0, 3)]
    if kind.startswith("cued"):
        bad = [np.ones((8, 2, 480)), list("abababab")]
    with pytest.raises(ValueError, match=r"\w"):
        decoder.fit(*bad)
    assert pickle.dumps(decoder) == before


def test_a_refit_leaves_nothing_stale(decoders, runs):
    decoder = copy.deepcopy(decoders["self-paced-published"])
    decoder.set_params(features="tangent").fit(runs[0])
    assert not {"filters_", "band_"} & vars(decoder).keys()
    assert len(decoder.patterns_) == 2  # the tasks, where CSP had three components


def test_cued_labels_keep_their_type_through_a_file(runs, tmp_path):
    X, y = runs[0].pick(["C3", "C4"]).trials(0, 2)
    bcimi.save(bcimi.CuedDecoder(160).fit(X, np.where(y == "left", 10, 2)), tmp_path / "m")
    said = bcimi.load(tmp_path / "m").predict(X[:1])
    assert said.dtype.kind == "i"
    assert bcimi.load_stream(tmp_path / "m").process(X[0]).events[0].label == str(said[0])
