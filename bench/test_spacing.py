"""The m-spacing entropy of sliding windows."""

import numpy as np
import pytest
from limits import arithmetic
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import differential_entropy

import bcimi

WINDOW, M = 1000, 32
OPERATIONS = 4 * WINDOW + 2 * 50 * (50 + 31 + 16) + WINDOW  # a window: gaps, ranks and the merge
VAN_ES = np.sum(1 / np.arange(M, WINDOW + 1)) + np.log(M / (WINDOW + 1))


@pytest.mark.parametrize(("channels", "target"), [(8, 30), (1, 1)])
def test_beside_scipy(race, channels, target):
    x = np.random.default_rng(0).normal(size=(channels, 15_000))

    def peer():
        windows = sliding_window_view(x, WINDOW, axis=1)[:, ::25]
        return differential_entropy(windows, window_length=M, method="van es", axis=2) - VAN_ES

    np.testing.assert_allclose(bcimi.sliding_spacing_entropy(x, WINDOW, 25), peer(), atol=1e-12)
    race(
        f"m-spacing, window 1,000, step 25, {channels} x 15,000",
        ours=lambda: bcimi.sliding_spacing_entropy(x, WINDOW, 25),
        reference=lambda: bcimi.reference.sliding_spacing_entropy(x, WINDOW, 25),
        peer=peer,
        peer_name="SciPy",
        target=target,
        limits=[arithmetic(channels * 561 * OPERATIONS)],
    )
