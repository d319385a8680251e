"""The streaming resampler."""

from fractions import Fraction

import numpy as np

from bcimi.reference.checks import Floats


def resample(x: Floats, sfreq: float, to: float) -> Floats:
    """Return the signal at the times k / `to`, as far as a stream that has had x can give it."""
    stop = min(sfreq, to) / 2
    transition = stop - np.clip(45, 0.72 * stop, 0.85 * stop)
    half, step = (
        int(np.ceil(1.82 * sfreq / transition)),
        Fraction(sfreq / to).limit_denominator(1000),
    )
    y = np.empty((len(x), max(int(np.ceil((x.shape[1] - half) / step)), 0)))
    for k in range(y.shape[1]):
        near = int(k * step) + np.arange(1 - half, half + 1)
        distances = near - float(k * step)
        window = np.i0(5.65326 * np.sqrt(np.maximum(1 - (distances / half) ** 2, 0)))
        taps = window * np.sinc((2 * stop - transition) / sfreq * distances)
        y[:, k] = x[:, np.maximum(near, 0)] @ taps / taps.sum()
    return y
