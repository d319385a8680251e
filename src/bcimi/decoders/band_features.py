"""Zhang and Guan's features: the log power of the best CSP components of one band.

Calibration passes over the signal twice, and stores no band whole. The first pass sums each class's
covariance. The second filters only the components, not the channels.
"""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.decoders.calibration import Calibration, Windows
from bcimi.learning.selection import MutualInformationSelector
from bcimi.learning.spatial import common_spatial_patterns, log_power, warn_if_deficient
from bcimi.recording.events import UNKNOWN
from bcimi.signal.covariance import class_products
from bcimi.signal.filter_design import band_sections
from bcimi.signal.window_power import WindowPower


@dataclass(frozen=True)
class BandFeatures:
    """One row a feature."""

    filters: Floats
    patterns: Floats
    sos: Floats
    pairs: Integers  # the two classes whose CSP gave the feature
    band: int
    band_scores: Floats  # for each candidate band, the information in its best features, in nats

    def stream(self, windows: Windows) -> "BandStream":
        """Return a stream of the features."""
        return BandStream(WindowPower(self.filters, self.sos, windows.length, windows.step))


@dataclass(frozen=True)
class BandStream:
    """From (channels, times) to (windows, features), and each window's peak-to-peak range."""

    power: WindowPower

    def process(self, x: Floats) -> tuple[Floats, Floats]:
        """Both are NaN across a gap."""
        power, swing = self.power.process(x)
        return log_power(power), swing


def learn_features(
    calibration: Calibration, bands: Floats, n_components: int, shrinkage: float, n_features: int
) -> tuple[BandFeatures, Floats, Integers]:
    """Return the features, their values in the calibration windows, and those windows' places."""
    windows = calibration.windows
    sos = band_sections(bands, calibration.recordings[0].sfreq)
    found = [
        common_spatial_patterns(covariances, n_components, shrinkage)
        for covariances in class_covariances(calibration, sos)
    ]
    filters = np.concatenate([band.filters for band in found])
    warn_if_deficient(max(band.rank for band in found), filters.shape[1])
    # The covariances have lost the unit, so a window's typical range stands in for it.
    filters /= calibration.typical_swing
    band_of = np.repeat(np.arange(len(bands)), [len(band.filters) for band in found])

    power = [
        WindowPower(filters, sos[band_of], windows.length, windows.step).process(run.data)[0]
        for run in calibration.recordings
    ]
    codes = np.concatenate(calibration.codes)
    places = np.flatnonzero(codes != UNKNOWN)
    table = log_power(np.concatenate(power)[places])
    selector = MutualInformationSelector(k=n_features, groups=band_of).fit(table, codes[places])
    chosen, scores = selector.support_, selector.scores_
    features = BandFeatures(
        filters=filters[chosen],
        patterns=np.concatenate([band.patterns for band in found])[chosen],
        sos=sos[band_of[chosen]],
        pairs=np.concatenate([band.pairs for band in found])[chosen],
        band=int(band_of[chosen][0]),
        band_scores=np.array(
            [np.sort(scores[band_of == band])[-n_features:].sum() for band in range(len(bands))]
        ),
    )
    return features, table[:, chosen], places


def class_covariances(calibration: Calibration, sos: Floats) -> Floats:
    """Return each class's mean covariance of unit trace, (bands, classes, channels, channels)."""
    windows, n_classes = calibration.windows, len(calibration.classes)
    sums = sum(
        class_products(run.data, sos, codes, n_classes, windows.length, windows.step)
        for run, codes in zip(calibration.recordings, calibration.codes, strict=True)
    )
    codes = np.concatenate(calibration.codes)
    return sums / np.bincount(codes[codes != UNKNOWN])[:, np.newaxis, np.newaxis]
