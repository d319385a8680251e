"""Re-referencing."""

from collections.abc import Sequence
from dataclasses import field
from typing import Self

import numpy as np

from bcimi._names import match_channels, not_eeg
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.recording.laplacian import nearest_neighbours


@with_parameters
class Reference(Part):
    """Subtract a mean of some channels from every channel, but not from a flat one or from EOG.

    Parameters
    ----------
    ch_names : "average", "laplacian", str or sequence of str, default="average"
        The new reference. "average" is all channels that are not flat or bad. "laplacian" is, for
        each channel, the four nearest of those by their 10-05 names, weighted by inverse distance.

    Attributes
    ----------
    weights_ : ndarray, shape (n_channels, n_channels)
        Each row has the channels' shares of that channel's reference.

    Examples
    --------
    >>> from bcimi.parts import Reference, check_part
    >>> check_part(Reference("average"))
    """

    tags = Tags("signal", "signal", cleans=True)

    ch_names: str | Sequence[str] = field(default="average", kw_only=False)

    def _required_channels(self) -> list[str]:
        names = np.atleast_1d(self.ch_names).astype(str).tolist()
        return [] if names in (["average"], ["laplacian"]) else list(names)

    def fit(self, data: Calibration) -> Self:
        used = eeg = data.non_flat & [not not_eeg(name) for name in data.ch_names]
        rows = np.arange(len(data.ch_names))
        if named := self._required_channels():
            used = data.non_flat & np.isin(rows, match_channels(named, data.ch_names, data.where))
        if not used.any():
            raise ValueError(f"ch_names={self.ch_names!r} names no channel that holds a signal")
        self.weights_ = np.outer(eeg, used / used.sum())
        if np.array_equal(np.atleast_1d(self.ch_names), ["laplacian"]):
            self.weights_ = nearest_neighbours(data.ch_names, used)
        self.stages_ = [Stage("mix", weights=np.eye(len(rows)) - self.weights_)]
        return self
