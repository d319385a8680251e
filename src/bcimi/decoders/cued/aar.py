"""The paper's calibration, a discriminant of AAR parameters, which band power may join."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bcimi._arrays import Floats, Integers
from bcimi.decoders.cued.features import FoldCovariances, TrialFeatures, learn_trial_features
from bcimi.decoders.cued.stages import Evidence
from bcimi.learning.discriminants import (
    Discriminants,
    fit_discriminants,
    margin_and_noise,
    stratified_folds,
)

POINTS_PER_SECOND = 8  # at which discriminants are fitted
POOLING = 3.0  # in points


def stride_at(sfreq: float) -> int:
    """Return the samples from one discriminant to the next."""
    return max(2, round(sfreq / POINTS_PER_SECOND))


@dataclass(frozen=True)
class AarRecipe:
    """The decoder's parameters, checked. `cue` counts samples."""

    sfreq: float
    cue: int
    order: int
    update: float
    bands: Floats
    n_bands: int
    summed: bool

    def fit(self, trials: Floats, codes: Integers) -> tuple[TrialFeatures, Evidence]:
        """The evidence's weights and its time are chosen by cross-validation."""
        stride = stride_at(self.sfreq)
        points = np.arange(self.cue + stride - 1, trials.shape[2], stride)
        held_out = np.empty((len(trials), len(points), codes.max() + 1))
        folds = stratified_folds(codes, 5 if self.summed else 10)
        covariances = FoldCovariances(trials, codes, folds, self.sfreq, self.cue)
        for k, test in enumerate(folds):
            train = np.delete(np.arange(len(trials)), test)
            features, model = self._fit_once(
                trials[train], codes[train], partial(covariances, k), points
            )
            held_out[test] = model.scores(features.at(trials[test], points))
        features, model = self._fit_once(trials, codes, partial(covariances, None), points)
        start = self.cue if self.summed else None
        return features, Evidence.choose(model, held_out, codes, points, start)

    def _fit_once(
        self,
        trials: Floats,
        codes: Integers,
        covariances_in: Callable[[Floats], Floats],
        points: Integers,
    ) -> tuple[TrialFeatures, Discriminants]:
        bands = self.bands
        features = learn_trial_features(
            trials, covariances_in, self.sfreq, self.order, self.update, bands
        )
        table = features.at(trials, points)
        pooling = POOLING if self.summed else 0.0

        def separation(components: Integers) -> float:
            own = table[..., first_power + components]
            model = fit_discriminants(own, codes, shrink=True, pooling=pooling)
            return float(margin_and_noise(model.scores(own), codes)[0].mean())

        first_power = features.size - len(features.bands)
        if len(bands) > self.n_bands:
            by_band = [np.flatnonzero((features.bands == band).all(axis=1)) for band in bands]
            kept = np.unique(np.concatenate(sorted(by_band, key=separation)[-self.n_bands :]))
            features = features.keep(kept)
            table = table[..., np.concatenate([np.arange(first_power), first_power + kept])]
        return features, fit_discriminants(table, codes, shrink=self.n_bands > 0, pooling=pooling)
