"""Causal features of cued trials, sample by sample: AAR parameters and log band power."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.learning.spatial import common_spatial_patterns, log_power
from bcimi.learning.trials import class_covariances
from bcimi.signal.adaptive_ar import AdaptiveAR
from bcimi.signal.filter_bank import FilterBank, band_passed

HIGH_PASS = 0.5  # Hz, as the paper's amplifier had; an offset would be all that AR models
POWER_MEMORY = 0.125  # seconds
MOST_PLAIN_CHANNELS = 4  # more are reduced by CSP
SPATIAL_SHRINKAGE = 0.05
BATCH_VALUES = 1 << 22


@dataclass(frozen=True)
class TrialFeatures:
    """Spatial filters, one row a component, that bring the signal to about unit size."""

    sfreq: float
    order: int
    update: float
    ar_filters: Floats
    band_filters: Floats
    bands: Floats  # (band components, 2)

    @property
    def size(self) -> int:
        """The features are each AR component's parameters, then each band component's power."""
        return len(self.ar_filters) * self.order + len(self.bands)

    def keep(self, components: Integers) -> "TrialFeatures":
        """Return the same with only these band components."""
        return replace(
            self, band_filters=self.band_filters[components], bands=self.bands[components]
        )

    def batches(self, trials: Floats) -> list[Floats]:
        """Cut trials into batches whose features take little memory."""
        step = max(1, BATCH_VALUES // (self.size * trials.shape[2]))
        return [trials[start : start + step] for start in range(0, len(trials), step)]

    def at(self, trials: Floats, samples: Integers) -> Floats:
        """Return (trials, samples, features)."""
        parts = [FeatureStream(self).process(batch, samples) for batch in self.batches(trials)]
        return np.concatenate(parts)


class FeatureStream:
    """Follows any number of trials in step, from their first sample."""

    def __init__(self, features: TrialFeatures) -> None:
        self._features = features
        pole = np.exp(-2 * np.pi * HIGH_PASS / features.sfreq)
        self._high_pass = FilterBank([1, -1, 0, 1, -pole, 0])
        self._ar = AdaptiveAR(features.order or 1, update=features.update)
        self._banks = [
            (
                np.flatnonzero((features.bands == band).all(axis=1)),
                FilterBank.from_bands(features.sfreq, band),
            )
            for band in np.unique(features.bands, axis=0)
        ]
        pole = np.exp(-1 / (POWER_MEMORY * features.sfreq))
        self._memory = FilterBank([1 - pole, 0, 0, 1, -pole, 0])
        self._origin: Floats | None = None

    def process(self, x: Floats, samples: Integers | slice = slice(None)) -> Floats:
        """From the next (trials, channels, times) to (trials, samples, features)."""
        features, (trials, _, times) = self._features, x.shape
        if self._origin is None:  # so that a start is exactly zero, and not rounding noise
            self._origin = np.nan_to_num(x[..., :1], posinf=0, neginf=0)
        x = np.where(np.isfinite(x), x - self._origin, np.nan)
        parts = []
        if features.order:
            rows = self._high_pass.process((features.ar_filters @ x).reshape(-1, times))[0]
            estimates = self._ar.process(rows).reshape(trials, -1, times, features.order)
            kept = estimates[:, :, samples].transpose(0, 2, 1, 3)
            parts.append(kept.reshape(*kept.shape[:2], -1))
        if self._banks:
            y = features.band_filters @ x
            for own, bank in self._banks:
                y[:, own] = bank.process(y[:, own].reshape(-1, times)).reshape(trials, -1, times)
            power = self._memory.process(np.square(y).reshape(-1, times)).reshape(y.shape)
            parts.append(log_power(power[..., samples]).transpose(0, 2, 1))
        return np.concatenate(parts, axis=2)


class FoldCovariances:
    """Each class's covariance after the cue, without one fold. A band is filtered only once."""

    def __init__(
        self, trials: Floats, codes: Integers, folds: list[Integers], sfreq: float, cue: int
    ) -> None:
        self._trials, self._sfreq, self._cue = trials, sfreq, cue
        self._groups, n_classes = codes.copy(), codes.max() + 1
        for k, fold in enumerate(folds):
            self._groups[fold] += k * n_classes
        self._counts = np.bincount(self._groups).reshape(len(folds), n_classes)
        self._means: dict[tuple[float, ...], Floats] = {}

    def __call__(self, left_out: int | None, band: Floats) -> Floats:
        """Return (classes, channels, channels)."""
        if (key := tuple(band)) not in self._means:
            y = band_passed(self._trials, self._sfreq, band)[..., self._cue :]
            self._means[key] = class_covariances(y, self._groups)
        counts = self._counts * (np.arange(len(self._counts)) != left_out)[:, np.newaxis]
        means = self._means[key].reshape(*counts.shape, *self._means[key].shape[1:])
        return np.einsum("fc,fcij->cij", counts / counts.sum(axis=0), means)


def learn_trial_features(
    trials: Floats,
    covariances_in: Callable[[Floats], Floats],
    sfreq: float,
    order: int,
    update: float,
    bands: Floats,
) -> TrialFeatures:
    """Scale by the calibration's spread. With bands, many channels become a few CSP components."""
    spread = trials.std(axis=2).mean(axis=0)
    alive = np.ptp(trials, axis=2).any(axis=0)
    if not alive.any():
        raise ValueError(
            "the signal is constant in every trial; check the amplifier and the export"
        )
    plain = np.eye(len(alive))[alive] / spread[alive, np.newaxis]

    def filters(band: Floats) -> Floats:
        if len(plain) <= MOST_PLAIN_CHANNELS:
            return plain
        covariances = covariances_in(band)
        per_pair = 4 if len(covariances) == 2 else 2
        return common_spatial_patterns(covariances, per_pair, SPATIAL_SHRINKAGE).filters

    if not len(bands):
        return TrialFeatures(sfreq, order, update, plain, plain[:0], bands)
    each = [filters(band) for band in bands]
    broad = filters(np.array([bands.min(), bands.max()]))
    return TrialFeatures(
        sfreq,
        order,
        update,
        plain if broad is plain else broad[:2],
        np.concatenate(each),
        np.repeat(bands, [len(own) for own in each], axis=0),
    )
