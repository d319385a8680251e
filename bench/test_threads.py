"""Two threads beside one, on input that is bound by arithmetic."""

import numpy as np
import pytest

import bcimi

Z = np.random.default_rng(0).normal(size=1_000_000)
WORK = {
    "exact KDE, n = 16,000": lambda: bcimi.kde_entropy(Z[:16_000], method="exact", gradient=True),
    "Burg spectra, 125,000 windows": lambda: bcimi.burg_spectrum(Z, 160),
    "m-spacing, 8 x 125,000": lambda: bcimi.sliding_spacing_entropy(Z.reshape(8, -1), 1000, 25),
    "fast KDE, n = 1,000,000": lambda: bcimi.kde_entropy(Z, gradient=True),
}


@pytest.mark.parametrize("work", WORK)
def test_two_threads(race, work):
    def on(threads):
        bcimi.set_num_threads(threads)
        return WORK[work]()

    np.testing.assert_equal(on(1), on(2))
    race(
        f"two threads: {work}",
        ours=lambda: on(2),
        peer=lambda: on(1),
        peer_name="one thread",
        target=1.7,
    )
