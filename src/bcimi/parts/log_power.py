"""Log band power."""

from dataclasses import field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.csp_power import log_power_stages
from bcimi.parts.part import Part, Tags
from bcimi.signal.filter_design import as_bands, band_sections


@with_parameters
class LogPower(Part):
    """Give the logarithm of each channel's mean square in each band. Flat channels are left out.

    Parameters
    ----------
    bands : array-like, shape (n_bands, 2), default=((8, 13), (13, 30))
        In Hz. The features are ordered by channel, then by band.

    Examples
    --------
    >>> from bcimi.parts import LogPower, check_part
    >>> check_part(LogPower([(8, 30)]))
    """

    tags = Tags("signal", "table")

    bands: ArrayLike = field(default=((8, 13), (13, 30)), kw_only=False)

    def fit(self, data: Calibration) -> Self:
        sos = band_sections(as_bands(self.bands), data.sfreq)
        channels = np.eye(len(data.ch_names))[data.non_flat] / (data.typical_range or 1)
        self.stages_ = log_power_stages(np.repeat(channels, len(sos), axis=0), sos)
        return self
