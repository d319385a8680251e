"""Covariances of trials in bands."""

import numpy as np

from bcimi.reference.checks import Floats
from bcimi.reference.filters import FilterBank


def window_products(
    trials: Floats, sos: Floats | None, ends: range, length: int, centred: bool = False
) -> Floats:
    """Return (trials, windows, bands, channels, channels). Before its start, a trial is at rest."""
    found = []
    for trial in np.asarray(trials, float):
        x = np.pad(trial - trial[:, :1], [(0, 0), (length, 0)])
        bands = x[np.newaxis] if sos is None else FilterBank(sos).process(x)
        y = np.array([bands[..., end : end + length] for end in ends])
        y -= centred * y.mean(axis=3, keepdims=True)
        found.append(y @ y.swapaxes(2, 3) / length)
    return np.array(found)
