"""The filter bank, on one long chunk and on short ones."""

import numpy as np
import pytest
from limits import arithmetic, writing
from scipy import signal

import bcimi

SOS = np.stack(
    [
        signal.cheby2(4, 30, [0.75 * centre, 1.3 * centre], "bandpass", output="sos", fs=250)
        for centre in np.geomspace(8, 32, 8)
    ]
)


@pytest.mark.parametrize(
    ("bands", "channels", "times", "target"),
    [(8, 64, 4000, 6), (8, 64, 8, 20), (3, 13, 4001, None), (8, 2, 4000, 1), (1, 1, 4000, 3)],
)
def test_beside_sosfilt(race, bands, channels, times, target):
    x = np.random.default_rng(0).normal(size=(channels, times))
    bank = bcimi.FilterBank(SOS[:bands], initial="zero")
    twin = bcimi.reference.FilterBank(SOS[:bands], initial="zero")
    states = [np.zeros((4, channels, 2)) for _ in range(bands)]

    def peer():  # its bands are left in a list, which spares it a copy
        outputs = []
        for band in range(bands):
            y, states[band] = signal.sosfilt(SOS[band], x, zi=states[band])
            outputs.append(y)
        return outputs

    for _ in range(2):
        np.testing.assert_allclose(bank.process(x), peer(), rtol=0, atol=1e-11)
    outputs = bands * channels * times
    race(
        f"filter, {bands} x 4 sections, {channels} x {times:,} samples",
        ours=lambda: bank.process(x),
        reference=lambda: twin.process(x),
        peer=peer,
        peer_name="SciPy sosfilt",
        target=target,
        limits=[writing(outputs), arithmetic(20 * outputs)],
    )
