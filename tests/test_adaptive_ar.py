import pickle

import numpy as np
import padasip
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from support import chunks, rng

import bcimi
from bcimi import AdaptiveAR, reference

TRUE = [1.2, -0.6]


def process(shape, a=TRUE, seed=0):
    return lfilter([1], [1, *np.negative(a)], rng(seed).normal(size=shape))


@pytest.mark.parametrize("order", [*range(1, 14), 32])
def test_matches_the_reference(isa, order):
    x = process((1 + order % 11, 203))
    x[0, 70], x[-1, 120:125] = np.inf, np.nan
    got, expected = (m.AdaptiveAR(order).process(x, error=True) for m in (bcimi, reference))
    for ours, twin in zip(got, expected, strict=True):
        assert_allclose(ours, twin, rtol=0, atol=1e-10)


@pytest.mark.parametrize("update", [0, 0.007, 0.05])
def test_matches_the_reference_for_long_and_through_a_restart(isa, update):
    x = process((1, 16_000))
    x[0, 6000:12_000] = 0
    got, expected = (m.AdaptiveAR(update=update).process(x) for m in (bcimi, reference))
    assert_allclose(got, expected, rtol=0, atol=1e-10)


def test_matches_padasip(isa):
    x = process(600)
    history = sliding_window_view(np.concatenate([np.zeros(10), x]), 10)[1:-1, ::-1]
    theirs = padasip.filters.FilterRLS(10, mu=1 / 1.007, eps=1.007, w="zeros")
    _, errors, before_each = theirs.run(x[1:], history)
    ours = AdaptiveAR().process(x, error=True)
    assert_allclose(ours[0][0, :-1], before_each, rtol=0, atol=1e-10)
    assert_allclose(ours[1][0, 1:], errors, rtol=0, atol=1e-10)


@given(st.lists(st.integers(0, 3000), max_size=9), st.integers(1, 14), st.integers(1, 4))
def test_chunking_threads_and_pickling_change_no_bit(isa, cuts, order, threads):
    x = process((11, 3000))
    x[3, 50] = np.nan
    bcimi.set_num_threads(1)
    expected = AdaptiveAR(order, update=0.02).process(x)
    bcimi.set_num_threads(threads)
    model, pieces = AdaptiveAR(order, update=0.02), []
    for chunk in chunks(x, cuts):
        model = pickle.loads(pickle.dumps(model))
        pieces.append(model.process(chunk))
    assert_array_equal(np.concatenate(pieces, axis=1), expected)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_tracks_a_changing_process(unit):
    x = unit * np.concatenate([process(7000), process(3000, [-0.5, -0.3], 1)])
    a = AdaptiveAR(2).process(x)[0]
    assert_allclose(a[5000:7000].mean(axis=0), TRUE, atol=0.06)
    assert_allclose(a[8000:].mean(axis=0), [-0.5, -0.3], atol=0.06)


@pytest.mark.parametrize(
    "flat", [np.zeros(200_000), np.full(200_000, 3.0), np.sin(np.arange(200_000.0))], ids="0c~"
)
@pytest.mark.parametrize("order", [2, 10])
def test_recovers_after_a_stretch_without_information(isa, flat, order):
    x = process(4000)
    a = AdaptiveAR(order).process(np.concatenate([x, flat, x]))[0]
    assert np.isfinite(a).all()
    assert_allclose(a[-2000:], a[2000:4000], atol=0.01)


def test_is_as_good_after_eight_hours_as_at_the_start():
    model, x = AdaptiveAR(), process(90_000)
    first = model.process(x)
    for _ in range(79):
        last = model.process(x)
    assert_allclose(last[:, 6000:], first[:, 6000:], rtol=0, atol=1e-9)


def test_a_missing_sample_holds_the_estimate_until_it_has_left():
    x = process(100)
    x[50] = np.nan
    a, errors = AdaptiveAR(3).process(x, error=True)
    assert_array_equal(a[0, 50:54], a[0, [49] * 4])
    assert np.flatnonzero(np.isnan(errors)).tolist() == [50, 51, 52, 53]


@pytest.mark.parametrize("options", [{"order": 0}, {"order": 33}, {"update": -1}, {"update": 1}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        AdaptiveAR(**options)


@pytest.mark.parametrize("order", range(1, 14))
def test_a_channel_alone_rounds_as_it_does_among_others(isa, order):
    x = rng().normal(size=(4, 1500)).cumsum(axis=1)
    x[:, 200:900], x[:, 1000] = 0, np.nan  # which winds the gain up, and holds it
    among = AdaptiveAR(order, update=0.1).process(x, error=True)
    alone = AdaptiveAR(order, update=0.1).process(x[0], error=True)
    np.testing.assert_equal(alone, tuple(part[:1] for part in among))
