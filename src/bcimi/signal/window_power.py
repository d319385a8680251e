"""The band power of spatial components in sliding windows."""

import numpy as np

from bcimi._arrays import Floats
from bcimi._core import native


class WindowPower:
    """A stream of Zhang and Guan's eq. 1 and 2, before the logarithm.

    `spatial` is (components, channels), and `sos` gives each component its band. Window k covers
    samples k step to k step + window.
    """

    def __init__(self, spatial: Floats, sos: Floats, window: int, step: int) -> None:
        self._components = len(spatial)
        self._stream = native.WindowPower(
            np.ascontiguousarray(spatial), np.ascontiguousarray(sos), window, step
        )

    def process(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the power, (windows, components), and the largest peak-to-peak range of a channel.

        Both are NaN for a window with a missing sample.
        """
        windows = self._stream.completes(x.shape[1])
        power, swing = np.empty((windows, self._components)), np.empty(windows)
        self._stream.process(x, power, swing)
        return power, swing
