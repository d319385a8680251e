import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy.stats import gaussian_kde
from support import rng

import bcimi
from bcimi import kde_entropy, mutual_information, reference
from bcimi.information.kde import gauss_transform

methods = pytest.mark.parametrize("method", ["exact", "fast"])
SHAPES = {
    "normal": lambda n: rng().normal(size=n),
    "cauchy": lambda n: rng().standard_cauchy(n),
    "ties": lambda n: rng().integers(0, 4, n).astype(float),
    "outlier": lambda n: np.append(rng().normal(size=n - 1), 1e6),
    "clusters": lambda n: rng().normal(size=n) + 1e3 * (np.arange(n) % 3),
}


def assert_same(got, expected, tolerance=1e-10):
    assert got[0] == pytest.approx(expected[0], abs=tolerance)
    assert_allclose(got[1], expected[1], rtol=0, atol=tolerance * np.abs(expected[1]).max())


@methods
def test_every_partial_vector_matches_the_reference(isa, method):
    for n in [*range(2, 40), 127, 128, 129, 255, 257, 515]:
        z = rng(n).normal(size=n)
        expected = reference.kde_entropy(z, gradient=True)
        assert_same(kde_entropy(z, method=method, gradient=True), expected)
        assert kde_entropy(z, method=method) == pytest.approx(expected[0], abs=1e-10)


@methods
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bandwidth", ["zhang", "silverman", 1e-7, 30])
def test_information_matches_the_reference(isa, method, shape, bandwidth):
    z, y = SHAPES[shape](301), rng(1).choice(["a", "b", "c"], 301, p=[0.6, 0.3, 0.1])
    options = {"bandwidth": bandwidth, "method": method, "gradient": True}
    assert_same(mutual_information(z, y, **options), reference.mutual_information(z, y, **options))


@methods
@pytest.mark.parametrize(
    ("bandwidth", "scipy_rule"), [("zhang", (4 / 6300) ** 0.05), ("silverman",) * 2, (0.09, 0.3)]
)
def test_entropy_matches_scipy(isa, method, bandwidth, scipy_rule):
    z = rng().gamma(2, size=2100)
    expected = -np.log(gaussian_kde(z, scipy_rule)(z)).mean()
    assert kde_entropy(z, bandwidth=bandwidth, method=method) == pytest.approx(expected, abs=1e-10)


@methods
def test_gradients_match_finite_differences(method):
    z, y = rng().normal(size=45), np.arange(45) % 3
    for f in (
        lambda z, **options: kde_entropy(z, method=method, **options),
        lambda z, **options: mutual_information(z, y, method=method, **options),
    ):
        slopes = [(f(z + step) - f(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))]
        assert_allclose(f(z, gradient=True)[1], slopes, rtol=0, atol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bandwidth", ["silverman", 1e-8])
def test_fast_gives_the_digits_of_exact_over_several_blocks(isa, shape, bandwidth):
    z, options = SHAPES[shape](8209), {"bandwidth": bandwidth, "gradient": True}
    assert_same(*(kde_entropy(z, method=m, **options) for m in ("fast", "exact")), 1e-9)


def test_a_million_heavy_tailed_points_match_direct_sums():
    z = rng().standard_cauchy(1_000_000)
    u, weights = z / (0.5 * z.std()), rng(1).uniform(0.5, 1, len(z))
    sums = gauss_transform(u, weights)
    ranked = np.argsort(u)
    for i in [*ranked[:10], *ranked[-10:], *ranked[::100_000]]:
        assert sums[i] == pytest.approx(np.exp(-((u - u[i]) ** 2) / 2) @ weights, rel=1e-10)
    entropy, slopes = kde_entropy(z, gradient=True)
    # Shifting z leaves H alone, and scaling it by g adds log g.
    assert (slopes.sum(), slopes @ z) == pytest.approx((0, 1), abs=1e-9)
    assert np.isfinite(entropy)


@methods
@given(st.integers(0, 999), st.integers(-250, 250), st.floats(-1e3, 1e3), st.sampled_from([-1, 1]))
def test_affine_invariance(method, seed, exponent, shift, sign):
    z, y = rng(seed).normal(size=90), np.arange(90) % 2
    gain = sign * 10.0**exponent
    moved = gain * (z + shift)
    expected = kde_entropy(z, method=method) + np.log(abs(gain))
    assert kde_entropy(moved, method=method) == pytest.approx(expected, abs=1e-9)
    value, slopes = mutual_information(moved, y, method=method, gradient=True)
    assert_same((value, slopes * gain), mutual_information(z, y, gradient=True), 1e-8)


@given(
    st.integers(0, 999), st.integers(2, 7), st.sampled_from([("exact", 2500), ("fast", 150_000)])
)
def test_thread_count_changes_no_bit(seed, threads, work):
    z = rng(seed).standard_t(3, size=work[1] + seed)
    bcimi.set_num_threads(1)
    expected = kde_entropy(z, method=work[0], gradient=True)
    bcimi.set_num_threads(threads)
    assert_equal(kde_entropy(z, method=work[0], gradient=True), expected)


@pytest.mark.parametrize("module", [bcimi, reference])
def test_base_two_gives_bits(module):
    z, y = rng().normal(size=50), np.arange(50) % 2
    for f, arguments in ((module.kde_entropy, (z,)), (module.mutual_information, (z, y))):
        in_bits = [part / np.log(2) for part in f(*arguments, gradient=True)]
        assert_same(f(*arguments, gradient=True, base=2), in_bits)


def test_any_real_array_is_taken_and_left_alone():
    z = rng().integers(-99, 99, 200)
    frozen = z.astype(float)
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + frozen.tobytes(), offset=1)
    forms = [z.tolist(), z.astype("i1"), z.astype(">f4"), np.repeat(frozen, 2)[::2], unaligned]
    for form in forms:
        assert_equal(kde_entropy(form, gradient=True), kde_entropy(frozen, gradient=True))


@pytest.mark.parametrize("module", [bcimi, reference])
@pytest.mark.parametrize(
    ("z", "options", "message"),
    [
        ([1, np.nan, 2], {}, "NaN"),
        ([np.nan] * 3, {}, "NaN"),
        ([1, np.inf, 2], {}, "infinity"),
        ([0.1] * 70, {}, "constant"),
        ([0] * 70, {}, "constant"),
        ([1], {}, "at least 2"),
        ([], {}, "at least 2"),
        (np.eye(3), {}, "shape"),
        ([1j, 2], {}, "real numbers"),
        ([1, 2], {"method": "quick"}, "method"),
        ([1, 2], {"bandwidth": "scott"}, "bandwidth"),
        ([1, 2], {"bandwidth": 0}, "bandwidth"),
        ([1, 2], {"base": 1}, "base"),
    ],
)
def test_bad_samples_are_refused(module, z, options, message):
    with pytest.raises(ValueError, match=message):
        module.kde_entropy(z, **options)


@pytest.mark.parametrize(
    ("y", "message"),
    [("aaaa", "one class"), ("aab", "4 labels"), ("abbb", "class 'a'"), ("aabb", "class 'b'")],
)
def test_bad_labels_are_refused(y, message):
    with pytest.raises(ValueError, match=message):
        mutual_information([1, 2, 3, 3], list(y))
