"""Removing eye activity by regression."""

from collections.abc import Sequence
from dataclasses import field
from typing import Self

import numpy as np

from bcimi._arrays import check_number
from bcimi._names import match_channels
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import TooLittleData, with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.signal.covariance import segment_covariances
from bcimi.signal.filter_design import band_sections


@with_parameters
class RegressOut(Part):
    """Subtract from every channel its least-squares prediction from some others, such as EOG.

    Those channels become 0. A chain takes them even if its `channels` lacks them.

    Parameters
    ----------
    ch_names : sequence of str
        The regressors.
    fmin : float, default=1.0
        The weights are fitted from this frequency to 15 Hz, so that drift does not set them.

    Attributes
    ----------
    coef_ : ndarray, shape (n_channels, n_regressors)
        The share of each regressor in each channel.

    Examples
    --------
    >>> from bcimi.parts import RegressOut, check_part
    >>> check_part(RegressOut(["Fp1"]))
    """

    tags = Tags("signal", "signal", cleans=True)

    ch_names: Sequence[str] = field(kw_only=False)
    fmin: float = 1.0

    def _required_channels(self) -> list[str]:
        return list(np.atleast_1d(self.ch_names).astype(str).tolist())

    def fit(self, data: Calibration) -> Self:
        rows = match_channels(self._required_channels(), data.ch_names, data.where)
        if not 0 < len(rows) < len(data.ch_names):
            raise ValueError(f"ch_names must be some of the channels, but is {self.ch_names!r}")
        sos = band_sections((check_number(self.fmin, "fmin", high=14), 15), data.sfreq)
        spaced = data.segments(slice(None, None, max(1, data.windows.length // data.windows.step)))
        if not (whole := [x for x in spaced if np.isfinite(x).all()]):
            raise TooLittleData(f"{data.where}: has no window without a gap")
        covariance = segment_covariances(whole, sos).sum(axis=(0, 1))
        self.coef_ = covariance[:, rows] @ np.linalg.pinv(covariance[np.ix_(rows, rows)], 1e-10)
        weights = np.eye(len(covariance))
        weights[:, rows] -= self.coef_
        weights[rows] = 0
        self.stages_ = [Stage("mix", weights=weights)]
        return self
