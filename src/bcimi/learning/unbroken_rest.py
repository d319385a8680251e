"""The probabilities that a decoder would give in a long rest, from a short calibration.

A calibration has a minute or two of rest, in pieces between tasks. That cannot show an event which
comes once a minute. But the log odds, less each class's mean, vary in the tasks as they do at rest.
Surrogates with their spectrum and random phases (Theiler et al. 1992) can be as long as one likes.
"""

import numpy as np
from scipy.special import expit, softmax

from bcimi._arrays import Floats, Integers
from bcimi.learning.posterior import contrast, task_odds


def unbroken_rest(
    proba: Floats,
    shares: Floats,
    rows: Integers,
    runs: Integers,
    rest: int,
    contrast_weight: float,
    length: int,
) -> Floats:
    """Return (length, classes), from held-out probabilities with their soft labels.

    `rows` number those windows in time, and `runs` are theirs.
    """
    any_task, which = task_odds(proba, rest)
    odds = np.c_[any_task - contrast_weight * contrast(which), which]  # these are near Gaussian
    design = np.c_[shares, runs[:, np.newaxis] == np.unique(runs)]
    residuals = odds - design @ np.linalg.lstsq(design, odds, rcond=None)[0]
    centre = odds[shares[:, rest] >= min(shares[:, rest].max(), 0.75)].mean(axis=0)
    # Bursts of a rhythm skew the first away from the tasks, and its other tail raises the commands.
    spread, middle = residuals.std(axis=0), np.median(residuals[:, 0])
    spread[0] = np.sqrt(2 * np.mean(np.maximum(residuals[:, 0] - middle, 0) ** 2))
    centre[0] += middle
    # Thinned windows are interpolated, and gaps closed.
    steps = np.diff(rows, prepend=rows[0])
    times = np.cumsum(np.minimum(steps, np.ceil(np.quantile(steps, 0.9))))
    noise = np.array([np.interp(np.arange(times[-1] + 1), times, own) for own in residuals.T])
    spectrum, copies = np.fft.rfft(noise), -(-length // noise.shape[1])
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((copies, 1, spectrum.shape[1])))
    noise = np.hstack(list(np.fft.irfft(spectrum * phases, noise.shape[1])))[:, :length].T
    noise *= spread / np.maximum(noise.std(axis=0), 1e-12)
    linear, which = np.hsplit(centre + noise, [1])
    task = expit(linear[:, 0] + contrast_weight * contrast(which))
    return np.insert(task[:, np.newaxis] * softmax(which, axis=1), rest, 1 - task, axis=1)
