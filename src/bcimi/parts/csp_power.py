"""Zhang and Guan's features: the log power of the best CSP components of one band."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats, Integers, check_count
from bcimi.engine.linking import Fragment
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.learning.spatial import POWER_FLOOR, common_spatial_patterns, warn_if_deficient
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.recording.events import UNKNOWN
from bcimi.signal.covariance import class_products
from bcimi.signal.filter_design import as_bands, band_sections


@dataclass(frozen=True)
class BandFeatures:
    """How the features were chosen."""

    pairs: Integers  # for each feature, the two classes whose CSP gave it
    band: int
    band_scores: Floats  # for each candidate band, the information in its best features, in nats


@with_parameters
class CspPower(FusedPart):
    """One pass over the signal sums each class's covariance. A second filters the components."""

    tags = Tags("signal", "table", labels=True)

    bands: ArrayLike | None = None
    n_components: int = 4
    shrinkage: float = 0.0
    n_features: int = 3

    def _fit_transform(self, data: Calibration) -> Calibration:
        from bcimi.learning.selection import MutualInformationSelector  # slow to import

        data, bands = data.within_classes(), as_bands(self.bands)
        k = check_count(self.n_features, "n_features")
        sos, codes = band_sections(bands, data.sfreq), np.full(len(data.labels), UNKNOWN)
        codes[data.rows], windows = data.codes, data.windows
        sums = sum(
            class_products(x, sos, own, len(data.classes), windows.length, windows.step)
            for x, own in zip(data.signals, np.split(codes, data.edges[1:-1]), strict=True)
        )
        means = sums / np.bincount(data.codes)[:, np.newaxis, np.newaxis]
        found = [common_spatial_patterns(own, self.n_components, self.shrinkage) for own in means]
        warn_if_deficient(max(band.rank for band in found), data.rank)
        # The covariances have lost the unit, so a window's typical range stands in for it.
        filters = np.concatenate([band.filters for band in found]) / data.typical_range
        band_of = np.repeat(np.arange(len(bands)), [len(band.filters) for band in found])
        table = data.through(Fragment(log_power_stages(filters, sos[band_of])), "table").table
        selector = MutualInformationSelector(k=k, groups=band_of)
        selector._heavy_tails = np.inf  # the paper takes its features as they are
        selector.fit(table, data.codes)
        chosen = selector.support_
        scores = [np.sort(selector.scores_[band_of == b])[-k:].sum() for b in range(len(bands))]
        pairs = np.concatenate([band.pairs for band in found])[chosen]
        self.features_ = BandFeatures(pairs, int(band_of[chosen][0]), np.array(scores))
        self.band_, self.filters_ = tuple(bands[self.features_.band].tolist()), filters[chosen]
        self.patterns_ = np.concatenate([band.patterns for band in found])[chosen]
        self.stages_ = log_power_stages(self.filters_, sos[band_of[chosen]])
        return data.with_table(table[:, chosen])


def log_power_stages(filters: Floats, sos: Floats) -> list[Stage]:
    """Eq. 1 and 2. Spatial and temporal filters commute, so only the components are filtered."""
    return [
        Stage("mix", weights=filters),
        Stage("filter", sos=sos),
        Stage("window_power"),
        Stage("log", name="features", floor=POWER_FLOOR),
    ]
