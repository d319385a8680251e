"""Re-referencing."""

from collections.abc import Sequence
from dataclasses import field
from typing import Self

import numpy as np

from bcimi._names import match_channels
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags


@with_parameters
class Reference(Part):
    """Subtract the mean of some channels from every channel. A flat channel stays as it is.

    Parameters
    ----------
    ch_names : "average", str or sequence of str, default="average"
        The new reference. "average" is all channels that are not flat or bad.

    Attributes
    ----------
    weights_ : ndarray, shape (n_channels,)
        Each channel's share of the reference.

    Examples
    --------
    >>> from bcimi.parts import Reference, check_part
    >>> check_part(Reference("average"))
    """

    tags = Tags("signal", "signal", cleans=True)

    ch_names: str | Sequence[str] = field(default="average", kw_only=False)

    def _required_channels(self) -> list[str]:
        names = np.atleast_1d(self.ch_names).astype(str).tolist()
        return [] if names == ["average"] else list(names)

    def fit(self, data: Calibration) -> Self:
        used, rows = data.non_flat, np.arange(len(data.ch_names))
        if not np.array_equal(self.ch_names, "average"):
            named = match_channels(self._required_channels(), data.ch_names, data.where)
            used = used & np.isin(rows, named)
        if not used.any():
            raise ValueError(f"ch_names={self.ch_names!r} names no channel that holds a signal")
        self.weights_ = used / used.sum()
        weights = np.eye(len(rows)) - np.outer(data.non_flat, self.weights_)
        self.stages_ = [Stage("mix", weights=weights)]
        return self
