"""The switch's feature: energy or entropy in one band (Dat, Zhang, Wang and Guan)."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from bcimi._arrays import Floats, check_choice, check_count, check_number
from bcimi._names import listed
from bcimi.engine.linking import Fragment
from bcimi.engine.stages import Stage, affine
from bcimi.information.spacing import spacing_of
from bcimi.learning.band_search import search_bands
from bcimi.learning.fitting import TooLittleData, with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags
from bcimi.recording.events import UNKNOWN
from bcimi.signal.filter_design import SHARP, as_bands, band_sections

FEWEST_WINDOWS, FEWEST_LABELLED = 20, 5
Candidate = tuple[str, tuple[float, ...], str, Floats]  # with a score that is high for the task


@with_parameters
class Subband(FusedPart):
    """Choose a feature, a band and the side on which the task lies. See `EntropySwitch`."""

    tags = Tags("signal", "table")

    bipolar: bool = True
    feature: str = "auto"
    direction: str = "auto"
    band: str | Sequence[float] = "auto"
    max_bands: int = 16
    normalize: bool = True
    quantile: float = 0.1
    use_labels: bool = True
    # Labels choose among these mu and beta bands. Without labels the first is taken.
    rhythms: ArrayLike = ((8.0, 30.0), (8.0, 13.0), (13.0, 30.0), (13.0, 20.0), (20.0, 30.0))

    def _fit_transform(self, data: Calibration) -> Calibration:
        n, used = len(data.ch_names), data.used
        self._check(data, bool(data.non_flat[used].all()))
        self.derivations_ = np.array([[1.0, -1.0]]) if self.bipolar else np.eye(n)[used]
        self.udi_: dict[int, Floats] = {}
        codes, known = data.codes, data.codes != UNKNOWN
        fewest = np.bincount(codes + 1, minlength=3)[1:].min()
        labelled = self.use_labels and fewest >= FEWEST_LABELLED

        def auc(candidate: Candidate) -> float:
            return float(rankdata(candidate[3][known])[codes[known] == 1].mean())

        candidates = self._candidates(data, labelled)
        best = max(candidates, key=auc) if labelled else next(candidates)
        self.feature_, self.band_, self.direction_, score = best
        level, sign = np.quantile(score, 1 - self.quantile), 1 if self.direction_ == "high" else -1
        on, off = (codes == 1, codes == 0) if labelled else (score >= level, score <= level)
        each = self._feature_stages(data, np.eye(n)[used], "energy", self.band_)
        powers, self.patterns_ = data.through(Fragment(each), "table").table, np.zeros((1, n))
        self.patterns_[0, used] = np.nanmean(powers[on], 0) - np.nanmean(powers[off], 0)
        mean = affine(np.full(len(self.derivations_), 1 / len(self.derivations_)), 0.0)
        chosen = self._feature_stages(data, self.derivations_, self.feature_, self.band_)
        self.stages_ = [*chosen, mean]
        data = data if labelled else data.changed(labels=np.full_like(data.labels, UNKNOWN))
        return data.with_table(sign * score[:, np.newaxis], polarity=sign)

    def values(self, data: Calibration, feature: str, bands: ArrayLike) -> Floats:
        """Return (bands, usable windows): the derivations' mean, or NaN without a signal."""
        stages = self._feature_stages(data, self.derivations_, feature, bands)
        table = data.through(Fragment(stages), "table").table.T
        return np.mean(np.split(table, len(self.derivations_)), axis=0)

    def _feature_stages(
        self, data: Calibration, rows: Floats, feature: str, bands: ArrayLike
    ) -> list[Stage]:
        sos = band_sections(bands, data.sfreq, SHARP)
        stages = [Stage("mix", weights=np.repeat(rows, len(sos), axis=0)), Stage("filter", sos=sos)]
        if feature == "energy":
            return [*stages, Stage("window_power"), Stage("log", floor=0.0)]
        m = spacing_of(data.windows.length, None)
        return [*stages, Stage("spacing_entropy", m=m, normalize=bool(self.normalize))]

    def _candidates(self, data: Calibration, labelled: bool) -> Iterator[Candidate]:
        """Yield what may be chosen, the default first."""

        def values(feature: str, sign: int, bands: Floats) -> Floats:
            if np.isnan(table := self.values(data, feature, bands)).all():
                raise ValueError(f"{' - '.join(data.ch_names)} is flat: the channels are copies")
            medians = np.nanmedian(table, axis=1, keepdims=True)
            return sign * np.where(np.isnan(table), medians, table)

        for feature in ("energy", "entropy") if self.feature == "auto" else (self.feature,):
            for direction in ("low", "high") if self.direction == "auto" else (self.direction,):
                sign = 1 if direction == "high" else -1
                if not isinstance(self.band, str):
                    bands = as_bands([self.band])
                elif self.band == "udi" or (feature == "entropy" and not labelled):
                    search = partial(values, feature, -sign), data.sfreq, self.max_bands
                    bands, self.udi_ = search_bands(*search, self.quantile)
                else:
                    bands = np.minimum(as_bands(self.rhythms), 0.48 * data.sfreq)
                for band, row in zip(bands.tolist(), values(feature, sign, bands), strict=True):
                    yield feature, tuple(band), direction, row

    def _check(self, data: Calibration, non_flat: bool) -> None:
        check_choice(self.feature, "feature", ("entropy", "energy", "auto"))
        check_choice(self.direction, "direction", ("low", "high", "auto"))
        if isinstance(self.band, str):
            check_choice(self.band, "band, unless it is (low, high),", ("auto", "udi"))
        check_count(self.max_bands, "max_bands", 2, 64)
        check_number(self.quantile, "quantile", high=0.5)
        if not non_flat:
            raise ValueError(
                f"{data.where}: {listed(data.ch_names)} is flat or missing; check the electrodes"
            )
        if len(data.labels) < FEWEST_WINDOWS:
            needed = (data.windows.length + (FEWEST_WINDOWS - 1) * data.windows.step) / data.sfreq
            raise TooLittleData(
                f"{data.where}: too short to calibrate; that takes {needed:g} s, or better a minute"
            )
        if len(data.rows) < FEWEST_WINDOWS:
            raise TooLittleData(
                f"{data.where}: {len(data.rows)} window(s) have no gap and a range under "
                f"{data.limit:.3g} uV, and {FEWEST_WINDOWS} are needed; raise reject"
            )
