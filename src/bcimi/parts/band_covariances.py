"""Covariance matrices in several frequency bands."""

from dataclasses import field

import numpy as np
from numpy.typing import ArrayLike

from bcimi._names import REST
from bcimi.engine.linking import Fragment
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.learning.spatial import principal_axes, task_patterns, warn_if_deficient
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.parts.repair_channels import unexplained_variances
from bcimi.signal.covariance import segment_covariances, typical_powers, unit_trace_mean
from bcimi.signal.filter_design import as_bands, band_sections

BANDS = ((8.0, 14.0), (14.0, 30.0), (8.0, 30.0), (30.0, 45.0))
MOST_CHANNELS, MOST_RING_VALUES = 256, 1 << 26
MOST_FOR_MEAN = 256  # windows


@with_parameters
class BandCovariances(FusedPart):
    """Give each window's covariance matrix in each of some causal band-pass filters.

    While a channel is predicted from the others, it gets back the variance that this misses.

    Parameters
    ----------
    bands : array-like, shape (n_bands, 2), default=None
        In Hz. None stands for 8-14, 14-30, 8-30 and 30-45, as far as the rate allows.

    Attributes
    ----------
    bands_ : ndarray, shape (n_bands, 2)
        Those in use.
    patterns_ : ndarray, shape (n_tasks, n_channels)
        With labels: each task's log power less rest's, in the band where they differ most.

    Examples
    --------
    >>> from bcimi.parts import BandCovariances, check_part
    >>> check_part(BandCovariances(bands=[(8, 13), (13, 30)]))
    """

    tags = Tags("signal", "covariances")

    bands: ArrayLike | None = field(default=None, kw_only=False)

    def _fit_transform(self, data: Calibration) -> Calibration:
        fitting = [band for band in BANDS if band[1] < data.sfreq / 2] or BANDS
        self.bands_ = as_bands(fitting if self.bands is None else self.bands)
        sos, n = band_sections(self.bands_, data.sfreq), len(data.ch_names)
        overlap = data.windows.length / data.windows.step
        if n > MOST_CHANNELS or len(sos) * n**2 * 2 * overlap > MOST_RING_VALUES:
            raise ValueError(
                f"covariances take at most {MOST_CHANNELS} channels, and fewer with many bands or "
                f"a short step; choose among the {n}, or use features='csp'"
            )
        # The mean needs only windows that hardly overlap, and no more than a few hundred.
        stride = max(int(overlap), -(-len(data.rows) // MOST_FOR_MEAN))
        members = [np.flatnonzero(data.codes == c) for c in range(len(data.classes))]
        members = members if members and all(map(len, members)) else [np.arange(len(data.rows))]
        members = [own[:: max(1, min(stride, len(own) // 8))] for own in members]
        covariances = segment_covariances(data.segments(np.concatenate(members)), sos)
        means = unit_trace_mean(covariances)
        warn_if_deficient(max(len(principal_axes(mean)[0]) for mean in means), data.rank)
        if len(members) > 1:
            powers, codes = np.einsum("wbii->wbi", covariances), data.codes[np.concatenate(members)]
            self.patterns_ = task_patterns(powers, codes, data.classes.index(REST))
        self.stages_ = [Stage("window_covariance", name="covariances", sos=sos)]
        if (variances := unexplained_variances(data, means)) is not None:
            shares = Stage("window_power", name="predicted", inputs=["lost"])
            restore = Stage("add_variance", name="restored", variances=variances)
            self.stages_ += [shares, restore.changed(inputs=["covariances", "predicted"])]
        means = means * typical_powers(covariances)
        return self._transform(data).changed(mean_covariances=means, bands=self.bands_)

    def _transform(self, data: Calibration) -> Calibration:
        return data.through(Fragment(self.stages_[: None if data.lost else 1]), "covariances")
