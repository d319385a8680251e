"""Zhang and Guan's calibration, on the log power of the best CSP components of one band.

Calibration passes over the signal twice, and stores no band whole. The first pass sums each class's
covariance. The second filters only the components, not the channels.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced.recipe import Mapped, class_covariances
from bcimi.engine.stages import Stage, affine
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Posterior
from bcimi.learning.selection import MutualInformationSelector
from bcimi.learning.spatial import POWER_FLOOR, common_spatial_patterns
from bcimi.recording.events import UNKNOWN
from bcimi.signal.filter_design import band_sections


@dataclass(frozen=True)
class BandFeatures:
    """One row a feature."""

    filters: Floats
    patterns: Floats
    pairs: Integers  # the two classes whose CSP gave the feature
    band: int
    band_scores: Floats  # for each candidate band, the information in its best features, in nats


def log_power_stages(filters: Floats, sos: Floats) -> list[Stage]:
    """Eq. 1 and 2. Spatial and temporal filters commute, so only the components are filtered."""
    return [
        Stage("mix", inputs=["input"], weights=filters),
        Stage("filter", sos=sos),
        Stage("window_power"),
        Stage("log", name="features", floor=POWER_FLOOR),
    ]


def calibrate_published(
    calibration: Calibration, bands: Floats, n_components: int, shrinkage: float, n_features: int
) -> tuple[Mapped, BandFeatures]:
    """Choose the features, and map them. The probabilities follow from the mapping's output."""
    sos = band_sections(bands, calibration.recordings[0].sfreq)
    found = [
        common_spatial_patterns(covariances, n_components, shrinkage)
        for covariances in class_covariances(calibration, sos)
    ]
    filters = np.concatenate([band.filters for band in found])
    calibration.warn_of_rank(max(band.rank for band in found))
    # The covariances have lost the unit, so a window's typical range stands in for it.
    filters /= calibration.typical_range
    band_of = np.repeat(np.arange(len(bands)), [len(band.filters) for band in found])

    candidates = log_power_stages(filters, sos[band_of])
    tables = [calibration.windows.table(candidates, run.data) for run in calibration.recordings]
    codes = np.concatenate(calibration.codes)
    indices = np.flatnonzero(codes != UNKNOWN)
    table, codes = np.concatenate(tables)[indices], codes[indices]
    selector = MutualInformationSelector(k=n_features, groups=band_of).fit(table, codes)
    chosen, scores = selector.support_, selector.scores_
    features = BandFeatures(
        filters=filters[chosen],
        patterns=np.concatenate([band.patterns for band in found])[chosen],
        pairs=np.concatenate([band.pairs for band in found])[chosen],
        band=int(band_of[chosen][0]),
        band_scores=np.array(
            [np.sort(scores[band_of == band])[-n_features:].sum() for band in range(len(bands))]
        ),
    )
    table = table[:, chosen]
    mapping = MaxMutualInformation().fit(table, np.take(calibration.classes, codes))
    to_features = log_power_stages(features.filters, sos[band_of[chosen]])
    from_features = [
        affine(mapping.coef_, mapping.intercept_, name="z"),
        cast(Posterior, mapping.posterior_).stage().changed(name="proba"),
    ]
    return Mapped(to_features, from_features, "present", mapping, table, codes, indices), features
