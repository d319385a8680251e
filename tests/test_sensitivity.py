"""Moving the threshold of a running stream, from Python and from C."""

import ctypes
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import EIGHT

import bcimi
from bcimi.engine.stream import WINDOW

RATES = 0, 0.25, 1, 3, 8


def person(seed, duration=240, **options):
    return bcimi.simulate(duration=duration, ch_names=EIGHT, erd=0.4, random_state=seed, **options)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    bcimi.save(bcimi.SelfPacedDecoder().fit(person(1)), path := tmp_path_factory.mktemp("m") / "m")
    return path


def commands(stream, rate, run):
    stream.set_sensitivity(rate)
    return stream.process(run.data).events


def test_it_gives_the_commands_of_a_calibration_for_that_rate(model):
    run = person(2, 600)
    found = [commands(bcimi.load_stream(model), rate, run) for rate in RATES]
    for rate, events in zip(RATES, found, strict=True):
        assert events == bcimi.SelfPacedDecoder(false_events=rate).fit(person(1)).decode(run).events
    assert (np.diff(list(map(len, found))) > 0).all()


def test_a_change_leaves_the_rest_of_the_stream_alone_and_outlasts_a_reset_and_a_pickle(model):
    run, stream = person(2), bcimi.load_stream(model)
    usual = bcimi.load_stream(model).process(run.data)
    first = stream.process(run.data[:, :16_000])
    stream.set_sensitivity(8)
    second = stream.process(run.data[:, 16_000:])
    assert first.events == tuple(event for event in usual.events if event.onset <= 100)
    assert len(first.events + second.events) > len(usual.events)
    assert np.array_equal(np.r_[first.control, second.control], usual.control)
    stream.reset()
    eager = commands(bcimi.load_stream(model), 8, run)
    assert pickle.loads(pickle.dumps(stream)).process(run.data).events == eager


@pytest.mark.parametrize("rate", [-1, np.nan, np.inf, "1"])
def test_a_rate_must_be_one(model, rate):
    with pytest.raises((ValueError, TypeError), match="false_events"):
        bcimi.load_stream(model).set_sensitivity(rate)


@pytest.mark.parametrize("name", ["v2-self-paced", "v2-cursor", "v1-switch"])
def test_a_fixed_threshold_says_so(name):
    with pytest.raises(ValueError, match="sensitivity is fixed"):
        bcimi.load_stream(Path(__file__).parent / "models" / f"{name}.bcimi").set_sensitivity(1)


def test_c_gives_pythons_commands(model):
    library, decoder, run = ctypes.CDLL(bcimi.get_library()), ctypes.c_void_p(), person(2)
    assert library.bcimi_decoder_open(bytes(model), ctypes.byref(decoder)) == 0
    for wrong in (-1, np.nan, np.inf):
        assert library.bcimi_decoder_set_sensitivity(decoder, ctypes.c_double(wrong)) != 0
    assert library.bcimi_decoder_set_sensitivity(None, ctypes.c_double(1)) != 0
    assert library.bcimi_decoder_set_sensitivity(decoder, ctypes.c_double(3)) == 0
    x, windows, count = np.ascontiguousarray(run.data), np.zeros(477, WINDOW), ctypes.c_size_t()
    sizes = ctypes.c_size_t(x.shape[1]), ctypes.c_size_t(len(windows))
    outputs = windows.ctypes, None, None, sizes[1], ctypes.byref(count)
    assert library.bcimi_decoder_process(decoder, x.ctypes, sizes[0], *outputs) == 0
    library.bcimi_decoder_destroy(decoder)
    expected = commands(bcimi.load_stream(model), 3, run)
    assert windows["time"][windows["event"] >= 0].tolist() == [event.onset for event in expected]
