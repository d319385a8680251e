"""The fused kernels of the self-paced decoders, on two minutes of 64 channels at 160 Hz."""

import numpy as np
from limits import arithmetic, reading
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import bcimi
from bcimi.reference import filters, tangent
from bcimi.signal.covariance import WindowCovariance, class_products, tangent_vectors
from bcimi.signal.window_power import WindowPower

X = np.random.default_rng(0).normal(size=(64, 19_200))
X -= X[:, :1]  # so that a steady start is one from rest
SOS = bcimi.FilterBank.constant_q(160).sos.copy()
CODES = np.arange(237) // 8 % 3


def test_class_covariances(race):
    def peer():  # it too forms each step's products once
        sums = []
        for sos in SOS:
            steps = signal.sosfilt(sos, X).reshape(64, -1, 80).swapaxes(0, 1)
            blocks = steps @ steps.swapaxes(1, 2)
            traces = np.convolve(np.einsum("sii->s", blocks), np.ones(4), "valid")
            weights = [np.convolve((c == CODES) / traces, np.ones(4)) for c in range(3)]
            sums.append(np.tensordot(weights, blocks, 1))
        return sums

    np.testing.assert_allclose(class_products(X, SOS, CODES, 3, 320, 80), peer(), atol=1e-11)
    race(
        "class covariances, 8 bands, 64 x 19,200",
        ours=lambda: class_products(X, SOS, CODES, 3, 320, 80),
        reference=lambda: filters.class_products(X, SOS, CODES, 3, 320, 80),
        peer=peer,
        peer_name="SciPy, BLAS",
        limits=[arithmetic(X.size * 8 * (15 + 65 / 2))],
    )


def test_component_power(race):
    spatial, sos = np.random.default_rng(1).normal(size=(3, 64)), SOS[[2, 2, 2]]

    def peer():
        steps = np.square(signal.sosfilt(sos[0], spatial @ X)).reshape(3, -1, 80).mean(axis=2)
        ends = (end.reduce(X.reshape(64, -1, 80), axis=2) for end in (np.minimum, np.maximum))
        steps, low, high = (sliding_window_view(part, 4, axis=1) for part in (steps, *ends))
        return steps.mean(axis=2).T, (high.max(axis=2) - low.min(axis=2)).max(axis=0)

    for got, expected in zip(WindowPower(spatial, sos, 320, 80).process(X), peer(), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-10)
    race(
        "power of 3 components and range, 64 x 19,200",
        ours=lambda: WindowPower(spatial, sos, 320, 80).process(X),
        reference=lambda: filters.window_power(X, spatial, sos, 320, 80),
        peer=peer,
        peer_name="SciPy, BLAS",
        limits=[reading(X)],
    )


def test_tangent_vectors(race):
    covariances = WindowCovariance(SOS[:4], 64, 320, 80).process(X[:, :3440])
    arguments = covariances, np.arange(64), np.tile(np.eye(64) + 0.01, (4, 1, 1)), 0.01
    np.testing.assert_allclose(
        tangent_vectors(*arguments), tangent.tangent_vectors(*arguments), atol=1e-12
    )
    race(
        "tangent vectors, 160 covariances of 64 channels",
        ours=lambda: tangent_vectors(*arguments),
        reference=lambda: tangent.tangent_vectors(*arguments),
        limits=[arithmetic(160 * 3 * 64**3)],
    )
