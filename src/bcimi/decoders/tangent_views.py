"""The channels that get a tangent space of their own, and its centre."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.recording.channels import sensorimotor


def choose_views(ch_names: Sequence[str], non_flat: Bools) -> list[Integers]:
    """Return all channels, and then the sensorimotor ones if they are some of them."""
    central = [k for k in map(list(ch_names).index, sensorimotor(ch_names)) if non_flat[k]]
    return [np.arange(len(ch_names))] + [np.array(central)] * (2 < len(central) < len(ch_names))


def whiteners_of(means: Floats, shrinkage: float) -> Floats:
    """Return the inverse square roots of (bands, n, n), scaled and regularised."""
    variances, axes = np.linalg.eigh(means)
    variances = np.abs(variances / variances.mean(axis=1, keepdims=True)) + shrinkage
    return axes / np.sqrt(variances)[:, np.newaxis] @ axes.transpose(0, 2, 1)
