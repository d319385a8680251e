"""The switch's features, and Dat et al.'s search for a band without labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats
from bcimi.decoders.windows import Windows
from bcimi.engine.stages import Stage
from bcimi.information.spacing import spacing_of
from bcimi.signal.filter_design import SHARP, band_sections, uniform_bands


@dataclass(frozen=True)
class Features:
    """Log energy or entropy in any bands, as a mean over the derivations."""

    sfreq: float
    windows: Windows
    derivations: Floats  # (derivations, channels)
    normalize: bool

    def stages(self, feature: str, bands: ArrayLike) -> list[Stage]:
        """Return the stages up to each derivation's feature in each band."""
        sos = band_sections(bands, self.sfreq, SHARP)
        stages = [
            Stage("mix", inputs=["input"], weights=np.repeat(self.derivations, len(sos), axis=0)),
            Stage("filter", sos=sos),
        ]
        if feature == "energy":
            return [*stages, Stage("window_power"), Stage("log", floor=0.0)]
        m = spacing_of(self.windows.length, None)
        return [*stages, Stage("spacing_entropy", m=m, normalize=self.normalize)]

    def values(self, feature: str, bands: ArrayLike, x: Floats) -> Floats:
        """Return (bands, windows), which is NaN without a signal."""
        table = self.windows.table(self.stages(feature, bands), x).T
        return np.mean(np.split(table, len(self.derivations)), axis=0)


def search_bands(
    values: Callable[[Floats], Floats], sfreq: float, max_bands: int, quantile: float
) -> tuple[Floats, dict[int, Floats]]:
    """Eq. 9 and 10: add bands until the best index stops rising. Return it, and all indices."""
    best, tried = -np.inf, {}
    for count in range(2, max_bands + 1):
        bands = uniform_bands(sfreq, count)
        indices = tried[count] = np.array([udi(row, quantile) for row in values(bands)])
        if indices.max() <= best:
            break
        best, band = indices.max(), bands[[indices.argmax()]]
    return band, tried


def udi(values: Floats, quantile: float) -> float:
    """The unsupervised discriminative index, eq. 8: the median less the lowest values' mean."""
    return float(np.median(values) - values[values <= np.quantile(values, quantile)].mean())
