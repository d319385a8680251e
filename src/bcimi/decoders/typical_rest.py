"""The resting EEG of a prior's average person, for a starter that has seen nobody."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi.learning.prior import WINDOW, Prior
from bcimi.recording.recording import Recording

AMPLITUDE = 10.0  # root mean square over the prior's bands, in microvolts


def typical_rest(prior: Prior, mix: Floats, ch_names: Sequence[str], sfreq: float) -> Recording:
    """Return noise that takes on the covariances of each of the prior's resting windows in turn.

    `mix` gives the channels from the prior's. Each subject's windows are moved to the mean of all,
    so the noise varies as one person's rest does.
    """
    own = mix @ prior.samples.astype(float) @ mix.T
    means = own.mean(axis=1, keepdims=True)
    moved = _power(means.mean(axis=0), 0.5) @ _power(means, -0.5) @ _power(own, 0.5)
    moved, length = moved.reshape(-1, *own.shape[2:]), round(WINDOW * sfreq)
    noise = np.fft.rfft(np.random.default_rng(0).normal(size=(len(mix), len(moved) * length)))
    frequencies, x = np.fft.rfftfreq(len(moved) * length, 1 / sfreq), 0.0
    for band, (low, high) in enumerate(prior.bands):
        if (inside := (low <= frequencies) & (frequencies < high)).any():
            y = np.fft.irfft(noise * inside, len(moved) * length) / np.sqrt(inside.mean())
            x += np.einsum("wij,jwt->iwt", moved[:, band], y.reshape(len(mix), -1, length))
    signal = np.reshape(x, (len(mix), -1))
    return Recording(signal * AMPLITUDE / signal.std(), sfreq, list(ch_names))


def _power(matrices: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-4 * values.mean(axis=-1, keepdims=True))
    return np.asarray(axes * values[..., np.newaxis, :] ** exponent @ axes.swapaxes(-1, -2))
