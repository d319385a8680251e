import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from scipy.stats import differential_entropy
from support import chunks, rng

import bcimi
from bcimi import (
    FilterBank,
    SlidingSpacingEntropy,
    reference,
    sliding_spacing_entropy,
    spacing_entropy,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*spacings are zero")


def signals(times):
    """Smooth, quantised, mostly tied, and with gaps, a flat stretch and a huge spike."""
    x = rng().normal(size=(4, times))
    x[1], x[2] = np.round(20 * x[1]), np.round(x[2])
    x[3, 50], x[3, 60], x[3, 300:420], x[3, 500] = np.nan, -np.inf, 2, 1e30
    return x


@pytest.mark.parametrize("normalize", [False, True])
def test_every_size_matches_the_reference(isa, normalize):
    for n in [*range(2, 70), 160, 301, 600]:
        x = signals(600)[:, :n]
        got, expected = (m.spacing_entropy(x, normalize=normalize) for m in (bcimi, reference))
        assert_allclose(got, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("window", [2, 9, 101, 400])
@pytest.mark.parametrize("step", [1, 3, 25, 50, 128, 129, 401])
def test_sliding_matches_the_reference(isa, window, step):
    x = signals(700 if step < 9 else 1500)
    got, expected = (
        m.sliding_spacing_entropy(x, window, step, normalize=bool(step % 2))
        for m in (bcimi, reference)
    )
    assert_allclose(got, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("m", [1, 7, 32])
def test_matches_scipys_van_es_less_its_constant(isa, m):
    x = rng().gamma(2, size=(2, 3, 1000))
    constant = np.sum(1 / np.arange(m, 1001)) + np.log(m / 1001)
    expected = differential_entropy(x, window_length=m, method="van es", axis=2) - constant
    assert_allclose(spacing_entropy(x, m=m), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("scale", [1e-300, 1e-30, -1e30, 1e300])
def test_scale_adds_its_logarithm(isa, scale):
    x = signals(600)[:3]
    for normalize, shift in ((False, np.log(abs(scale))), (True, 0)):
        got, plain = (
            sliding_spacing_entropy(y, 200, 7, normalize=normalize) for y in (scale * x, x)
        )
        assert_allclose(got, plain + shift, rtol=0, atol=1e-10)


@pytest.mark.parametrize("Stream", [SlidingSpacingEntropy, reference.SlidingSpacingEntropy])
@given(st.lists(st.integers(0, 600), max_size=9), st.integers(2, 90), st.integers(3, 120))
def test_chunking_and_pickling_change_nothing(Stream, cuts, window, step):
    x, stream, pieces = signals(600), Stream(window, step), []
    for chunk in chunks(x, cuts):
        stream = pickle.loads(pickle.dumps(stream))
        pieces.append(stream.process(chunk))
    assert_allclose(np.hstack(pieces), sliding_spacing_entropy(x, window, step), rtol=0, atol=1e-10)


def test_rounded_samples_warn():
    x = rng().normal(0, 10, 5000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        spacing_entropy([x, x.round(2), 0 * x])
    for call in (spacing_entropy, lambda x: sliding_spacing_entropy(x, 4000, 500)):
        with pytest.warns(UserWarning, match="too high"):
            call(x.round())


def test_thread_count_changes_no_bit():
    found = []
    for threads in (1, 3):
        bcimi.set_num_threads(threads)
        found.append(sliding_spacing_entropy(signals(20_000), 500, 10))
    assert_array_equal(*found)


@pytest.mark.parametrize("module", [bcimi, reference])
def test_edges_have_their_documented_answers(module):
    assert module.spacing_entropy([3, 3, 3]) == pytest.approx(-708.4, abs=0.01)
    assert np.isnan(module.spacing_entropy([1, np.nan, 3]))
    assert module.sliding_spacing_entropy(np.ones((2, 3, 5)), 6, 1).shape == (2, 3, 0)
    for call, message in [
        (lambda: module.spacing_entropy([1]), "2 samples"),
        (lambda: module.spacing_entropy([1, 2, 3], m=3), "m must"),
        (lambda: module.sliding_spacing_entropy([1, 2, 3], 1, 1), "window"),
        (lambda: module.sliding_spacing_entropy([1, 2, 3], 2, 0), "step"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("sfreq", [64, 100, 128, 160, 250, 512, 1000, 2048])
@pytest.mark.parametrize("n_bands", [1, 2, 4, 9, 16])
def test_uniform_bands_pass_their_own_centre_alone(sfreq, n_bands):
    centres = (np.arange(n_bands) + 0.5) * min(50, 0.48 * sfreq) / n_bands
    for band, sos in enumerate(FilterBank.uniform(sfreq, n_bands).sos):
        dc, *gains = np.abs(signal.sosfreqz(sos, np.append(0, centres), fs=sfreq)[1])
        assert dc < 1e-9
        assert_allclose(gains, np.eye(n_bands)[band], atol=0.04)
