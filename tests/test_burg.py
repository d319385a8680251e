import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg as statsmodels_burg
from support import rng

import bcimi
from bcimi import burg, burg_spectrum, reference


def process(*shape):
    return 3 + lfilter([1], [1, -1.2, 0.6], rng().normal(size=shape))


@pytest.mark.parametrize("demean", [True, False])
@pytest.mark.parametrize(("length", "order"), [(2, 1), (9, 2), (33, 7), (64, 16), (131, 64)])
def test_matches_the_reference(isa, demean, length, order):
    for count in range(1, 19):
        x = process(count, length)
        if count > 4:
            x[1], x[2, -1], x[3, 0] = 0, np.nan, np.inf
        for got, expected in zip(
            *(m.burg(x, order, demean=demean) for m in (bcimi, reference)), strict=True
        ):
            assert_allclose(got, expected, rtol=0, atol=1e-10)


def test_matches_statsmodels(isa):
    x = process(500)
    assert_allclose(burg(x, 16)[0], statsmodels_burg(x, 16)[0], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "options", [{}, {"window": 0.31, "step": 0.5, "order": 5, "centers": [40, 7.7], "points": 2}]
)
def test_the_spectrum_matches_the_reference_on_any_threads(isa, options):
    x = process(2, 3, 3001)
    x[0, 0, 500], x[1, 1, 900:1100] = np.nan, np.nan
    bcimi.set_num_threads(1)
    got = burg_spectrum(x, 160, **options)
    assert_allclose(got, reference.burg_spectrum(x, 160, **options), rtol=1e-10)
    bcimi.set_num_threads(3)
    assert_array_equal(burg_spectrum(x, 160, **options), got)


def test_the_spectrums_area_is_the_variance():
    x = process(640)
    power = burg_spectrum(x, 160, window=4, centers=np.arange(80) + 0.5, width=1)
    assert power.sum() / 160 == pytest.approx(x.var(), rel=1e-9)


@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_scale_changes_only_the_variance(scale):
    (a, variance), (plain_a, plain_variance) = burg(scale * process(64), 8), burg(process(64), 8)
    assert_allclose([*a, variance / scale**2], [*plain_a, plain_variance], atol=1e-10)


@pytest.mark.parametrize("module", [bcimi, reference])
def test_edges(module):
    assert not np.hstack(module.burg(np.full(20, 0.1), 4)).any()
    assert np.isfinite(module.burg_spectrum(np.sin(np.arange(99.0)), 160)).all()
    assert module.burg_spectrum(np.ones((2, 10)), 160).shape == (2, 0, 17)
    with pytest.raises(ValueError, match="more than 16 samples"):
        module.burg(np.ones(16), 16)
    with pytest.raises(ValueError, match="half the sampling rate"):
        module.burg_spectrum(np.ones(99), 50)


@pytest.mark.parametrize("noise", [1e-1, 1e-2, 1e-3])
def test_a_nearly_predictable_signal_keeps_its_digits(isa, noise):
    x = np.sin(np.arange(64) * rng().uniform(0.05, 3, (21, 1))) + noise * rng().normal(
        size=(21, 64)
    )
    (a, residual), (expected, power) = burg(x, 16), reference.burg(x, 16)
    assert_allclose(a, expected, rtol=0, atol=1e-10)
    assert_allclose(residual, power, rtol=1e-9)
    assert_array_equal(burg(x[3], 16)[0], a[3])
