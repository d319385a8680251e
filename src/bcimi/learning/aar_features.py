"""Causal features of cued trials, sample by sample: AAR parameters and log band power."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi._core.runtime import get_num_threads
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage
from bcimi.learning.spatial import POWER_FLOOR, common_spatial_patterns
from bcimi.learning.trials import class_covariances
from bcimi.signal.filter_bank import band_passed
from bcimi.signal.filter_design import band_sections

MOST_PLAIN_CHANNELS = 4  # more are reduced by CSP
TRIALS_AT_ONCE = 16
CENTRE = Stage("subtract_first", name="centred")


@dataclass(frozen=True)
class TrialFeatures:
    """Spatial filters, one row a component, that bring the signal to about unit size."""

    sfreq: float
    order: int
    update: float
    high_pass: float
    power_memory: float
    ar_filters: Floats
    band_filters: Floats
    bands: Floats  # (band components, 2)

    @classmethod
    def of(
        cls,
        trials: Floats,
        covariances_in: Callable[[Floats], Floats],
        sfreq: float,
        bands: Floats,
        shrinkage: float,
        settings: tuple[int, float, float, float],
    ) -> "TrialFeatures":
        """Scale by the trials' spread. With bands, many channels become a few CSP components."""
        spread, non_flat = trials.std(axis=2).mean(axis=0), np.ptp(trials, axis=2).any(axis=0)
        plain = np.eye(len(non_flat))[non_flat] / spread[non_flat, np.newaxis]
        make = partial(cls, sfreq, *settings)

        def filters(band: Floats) -> Floats:
            if len(plain) <= MOST_PLAIN_CHANNELS:
                return plain
            count = 4 if len(covariances := covariances_in(band)) == 2 else 2
            return common_spatial_patterns(covariances, count, shrinkage).filters

        if not len(bands):
            return make(plain, plain[:0], bands)
        each, broad = list(map(filters, bands)), filters(np.array([bands.min(), bands.max()]))
        owners = np.repeat(bands, list(map(len, each)), axis=0)
        return make(plain if broad is plain else broad[:2], np.concatenate(each), owners)

    @property
    def size(self) -> int:
        """The features are each AR component's parameters, then each band component's power."""
        return len(self.ar_filters) * self.order + len(self.bands)

    def keep(self, components: Integers) -> "TrialFeatures":
        """Return the same with only these band components."""
        return replace(
            self, band_filters=self.band_filters[components], bands=self.bands[components]
        )

    def branches(self) -> list[list[Stage]]:
        """Return the stages of the AAR parameters and of the power, which read "centred"."""
        branches = []
        if self.order:
            pole = np.exp(-2 * np.pi * self.high_pass / self.sfreq)
            branches.append(
                [
                    Stage("mix", inputs=["centred"], weights=self.ar_filters),
                    Stage("filter", sos=np.array([[[1, -1, 0, 1, -pole, 0]]])),
                    Stage("adaptive_ar", name="parameters", order=self.order, update=self.update),
                ]
            )
        if len(self.bands):
            pole = np.exp(-1 / (self.power_memory * self.sfreq))
            branches.append(
                [
                    Stage("mix", inputs=["centred"], weights=self.band_filters),
                    Stage("filter", sos=band_sections(self.bands, self.sfreq)),
                    Stage("square"),
                    Stage("filter", sos=np.array([[[1 - pole, 0, 0, 1, -pole, 0]]])),
                    Stage("last_sample"),
                    Stage("log", name="powers", floor=POWER_FLOOR),
                ]
            )
        return branches

    def at(self, trials: Floats, samples: Integers) -> Floats:
        """Return (trials, samples, features)."""
        tables = [tables_at([CENTRE, *own], trials, samples) for own in self.branches()]
        return np.concatenate(tables, axis=2)


def tables_at(stages: Sequence[Stage], trials: Floats, samples: Integers) -> Floats:
    """Run stages on each trial, and return (trials, samples, features) for evenly spaced samples.

    Several trials run side by side as one wide signal, which fills the kernels' vectors.
    """
    step = samples[1] - samples[0] if len(samples) > 1 else 1

    def table_of(batch: Floats) -> Floats:
        x = batch.reshape(-1, batch.shape[2])[:, : samples[-1] + 1]
        table = Pipeline(stages, len(x), samples[0] + 1, step).process(x)
        return table.reshape(len(samples), len(batch), -1).swapaxes(0, 1)

    batches = [trials[k : k + TRIALS_AT_ONCE] for k in range(0, len(trials), TRIALS_AT_ONCE)]
    if min(len(batches) // 4, get_num_threads()) < 2:
        return np.concatenate(list(map(table_of, batches)))
    with ThreadPoolExecutor(get_num_threads()) as pool:
        return np.concatenate(list(pool.map(table_of, batches)))


def band_powers(trials: Floats, sfreq: float, cue: int, bands: Floats) -> Floats:
    """Return (trials, bands, channels) from the cue on. No bands stand for 8-30 Hz."""
    bands = bands if len(bands) else np.minimum([(8, 30)], [0.24 * sfreq, 0.48 * sfreq])
    filtered = (band_passed(x, sfreq, band)[:, cue:] for x in trials for band in bands)
    return np.reshape([np.square(y).mean(axis=1) for y in filtered], (len(trials), len(bands), -1))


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


def stride_at(sfreq: float) -> int:
    """Return the samples from one discriminant to the next. Those moments are called points."""
    return max(2, round(sfreq / 8))
