"""What an ordinary room and a radio link do to a clean recording. The faults are simulated."""

from fractions import Fraction

import numpy as np
from scipy import signal

import bcimi

HARMONICS = {1: 1.0, 2: 0.05, 3: 0.15, 5: 0.03}


def mains(shape, sfreq, hertz, size, seed=0, harmonics=HARMONICS):
    """Hum of `size` uV in the largest channel. It drifts by 0.2 Hz and by 30% in amplitude."""
    rng, t = np.random.default_rng(seed), np.arange(shape[1]) / sfreq
    drift = 0.15 * np.sin(2 * np.pi * t / 37 + seed) + 0.05 * np.sin(2 * np.pi * t / 11)
    phase = 2 * np.pi * np.cumsum(hertz + drift) / sfreq
    envelope = size * (1 + 0.3 * np.sin(2 * np.pi * t / 23 + seed)) / 1.3
    gains = rng.permutation(np.linspace(1, 0.4, shape[0]))[:, np.newaxis]
    each = (
        share * np.sin(order * phase + rng.uniform(0, 2, (shape[0], 1)))
        for order, share in harmonics.items()
    )
    return gains * envelope * sum(each)


def changed(run, data, sfreq=None):
    return bcimi.Recording(data, sfreq or run.sfreq, run.ch_names, events=run.events)


def with_hum(run, hertz, size, seed=0):
    """Its harmonics are sampled without a filter, so those above half the rate are aliased."""
    return changed(run, run.data + mains(run.data.shape, run.sfreq, hertz, size, seed))


def with_lost_samples(run, share=0.02, longest=0.04, seed=0):
    """Packets of 1 sample up to `longest` seconds are lost on all channels."""
    rng, x, most = np.random.default_rng(seed), run.data.copy(), int(longest * run.sfreq)
    while np.isnan(x[0]).mean() < share:
        start = rng.integers(x.shape[1])
        x[:, start : start + rng.integers(1, most + 1)] = np.nan
    return changed(run, x)


def at_rate(run, sfreq):
    ratio = Fraction(sfreq) / Fraction(run.sfreq)
    x = signal.resample_poly(run.data, ratio.numerator, ratio.denominator, axis=1, padtype="line")
    return changed(run, x, sfreq)


def swapped(run, first, second):
    rows, (i, j) = (
        np.arange(len(run.data)),
        (run.ch_names.index(n) for n in run.pick([first, second]).ch_names),
    )
    rows[[i, j]] = j, i
    return changed(run, run.data[rows])
