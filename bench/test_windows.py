"""The fused kernels of the self-paced decoders, on two minutes of 64 channels at 160 Hz."""

import numpy as np
from limits import arithmetic, reading
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import bcimi
from bcimi.engine.linking import Fragment, link
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage, affine
from bcimi.parts.csp_power import log_power_stages
from bcimi.reference import filters, tangent
from bcimi.reference.engine import run_stages
from bcimi.signal.covariance import class_products, tangent_vectors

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
        return np.vstack(
            [np.log(steps.mean(axis=2)), (high.max(axis=2) - low.min(axis=2)).max(axis=0)]
        ).T

    stages = [
        Stage("channel_checks", name="checks", watched=np.zeros(64), repeats=8, memory=320),
        *link([Fragment(log_power_stages(spatial, sos))])[0],
        affine(np.eye(5)[[0, 1, 2, 4]], np.zeros(4), inputs=["features", "checks"]),
    ]
    entries = [{"kind": stage.kind, **stage.parameters} for stage in stages]
    np.testing.assert_allclose(Pipeline(stages, 64, 320, 80).process(X), peer(), rtol=1e-10)
    race(
        "power of 3 components and range, 64 x 19,200",
        ours=lambda: Pipeline(stages, 64, 320, 80).process(X),
        reference=lambda: run_stages(entries, X, 320, 80),
        peer=peer,
        peer_name="SciPy, BLAS",
        limits=[reading(X)],
    )


def test_tangent_vectors(race):
    covariances = (
        Pipeline([Stage("window_covariance", sos=SOS[:4])], 64, 320, 80)
        .process(X[:, :3440])
        .reshape(-1, 4, 64, 64)
    )
    arguments = covariances, np.arange(64), np.tile(np.eye(64) + 0.01, (4, 1, 1)), 0.01
    np.testing.assert_allclose(
        tangent_vectors(*arguments), tangent.tangent_vectors(*arguments), atol=1e-12
    )
    race(
        "tangent vectors, 160 covariances of 64 channels",
        ours=lambda: tangent_vectors(*arguments),
        reference=lambda: tangent.tangent_vectors(*arguments),
        limits=[arithmetic(160 * 2 * 64**3)],  # 1.5 n^3 for the two products, and 0.5 to invert
    )
