"""From channels straight to each class's covariance, and from covariances to tangent vectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import low_passes, rng

import bcimi
from bcimi import reference
from bcimi.reference.tangent import tangent_vectors as reference_tangent
from bcimi.signal.covariance import (
    SINGLE_SHRINKAGE,
    class_products,
    tangent_vectors,
    whiteners_of,
    window_tangents,
)


@pytest.mark.parametrize("channels", [1, 3, 8, 13, 33, 41])
@pytest.mark.parametrize(("window", "step"), [(201, 100), (200, 50), (30, 70), (99, 13)])
def test_class_products_match_the_reference_on_any_threads(isa, channels, window, step):
    x = rng().normal(size=(channels, 901))
    codes = rng().integers(-1, 2, (901 - window) // step + 1)
    x[0, 3], codes[0] = np.nan, -1
    arguments = x, low_passes(3, 3), codes, 2, window, step
    bcimi.set_num_threads(1)
    got = class_products(*arguments)
    assert_allclose(got, reference.filters.class_products(*arguments), rtol=0, atol=1e-10)
    bcimi.set_num_threads(2)
    assert_array_equal(class_products(*arguments), got)


@pytest.mark.parametrize("power_weight", [0, 0.3])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 9, 21, 41, 64, 67])
def test_tangent_vectors_match_the_reference_on_any_threads(isa, size, power_weight):
    samples = 1e-6 * rng().normal(size=(19, 2, 70, 40))  # of lower rank than the larger views
    covariances, view = samples @ samples.swapaxes(2, 3), rng().permutation(70)[:size]
    roots = rng(1).normal(size=(2, size, size))
    arguments = covariances, view, roots + roots.swapaxes(1, 2), 0.01, power_weight
    bcimi.set_num_threads(1)
    got = tangent_vectors(*arguments)
    assert_allclose(got, reference_tangent(*arguments), rtol=0, atol=1e-12)
    bcimi.set_num_threads(3)
    assert_array_equal(tangent_vectors(*arguments), got)


@pytest.mark.parametrize(("shrinkage", "error"), [(0.01, 1e-5), (SINGLE_SHRINKAGE, 1e-4)])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 9, 21, 41, 64, 67])
def test_single_precision_matches_the_reference_on_any_threads(isa, size, shrinkage, error):
    samples = 1e-6 * rng(1).normal(size=(70, 70)) @ rng().normal(size=(275, 2, 70, 40))
    covariances, view = samples @ samples.swapaxes(2, 3), rng().permutation(70)[:size]
    whiteners = whiteners_of(covariances.mean(axis=0)[:, view[:, None], view], shrinkage)
    covariances[5, 1] = 0
    arguments = covariances, view, whiteners, shrinkage, 0.3
    wider = np.zeros((2, 275, size * (size + 1) + 3), np.float32)
    for threads, table in zip((1, 3), wider, strict=True):
        bcimi.set_num_threads(threads)
        got = tangent_vectors(*arguments, out=table[:, :-3])
    with np.errstate(all="ignore"):
        assert_allclose(got, reference_tangent(*arguments), rtol=0, atol=error)
    assert_array_equal(*wider)
    assert not wider[..., -3:].any()


@pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-11), (np.float32, 1e-5)])
@pytest.mark.parametrize("channels", [2, 9, 33])
def test_window_tangents_match_the_reference(isa, channels, precision, error):
    x, sos, rows = rng().normal(size=(channels, 400)), low_passes(2, 2), np.array([1, -1, 0, 2, -1])
    views = [np.arange(channels), np.array([1, 0])]
    views = [(view, np.tile(np.eye(len(view)) + 0.1, (2, 1, 1))) for view in views]
    vectors = np.empty((3, channels * (channels + 1) + 6), precision)
    window_tangents(x, sos, 200, 50, rows, views, 0.01, 0.3, vectors)
    y = reference.FilterBank(sos).process(x)
    y = np.array([y[..., start : start + 200] for start in (100, 0, 150)])
    products = y @ y.swapaxes(2, 3) / 200
    expected = [reference_tangent(products, *view, 0.01, 0.3).reshape(3, -1) for view in views]
    assert_allclose(vectors, np.hstack(expected), rtol=0, atol=error)
