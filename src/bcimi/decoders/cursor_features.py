"""Fruitet et al.'s features: aligned channels, their Laplacians, and the log of Burg spectra."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats
from bcimi.decoders.calibration import Windows
from bcimi.signal.burg import burg_spectrum


@dataclass(frozen=True)
class CursorFeatures:
    """The features are ordered by electrode, then by frequency."""

    sfreq: float
    windows: Windows
    taps: Floats  # (channels, taps): each channel's alignment filter
    spatial: Floats  # (electrodes, channels)
    order: int
    centers: Floats
    width: float


class CursorFeatureStream:
    """Keeps just the samples that the next window needs."""

    def __init__(self, features: CursorFeatures) -> None:
        self._features = features
        used = np.argsort(features.spatial == 0, axis=1, kind="stable")
        used = used[:, : np.count_nonzero(features.spatial, axis=1).max()]
        weights = np.take_along_axis(features.spatial, used, axis=1)
        self._terms = list(zip(used.T, weights.T[..., np.newaxis], strict=True))
        self._raw: Floats | None = None
        self._mixed, self._skip = np.empty((len(features.spatial), 0)), 0

    def process(self, x: Floats) -> Floats:
        """From (channels, times) to (windows, features), which are NaN without a signal."""
        f, taps = self._features, self._features.taps.shape[1]
        x = np.where(np.isfinite(x), x, np.nan)
        if taps > 1 and x.size:
            past = np.repeat(x[:, :1], taps - 1, axis=1) if self._raw is None else self._raw
            joined = np.hstack([past, x])
            self._raw = joined[:, 1 - taps :].copy()
            x = np.array(
                [np.convolve(row, own, "valid") for row, own in zip(joined, f.taps, strict=True)]
            )
        # Term by term, since a matrix product would round differently for each size of chunk.
        mixed = np.zeros((len(f.spatial), x.shape[1]))
        for rows, weights in self._terms:
            mixed += weights * x[rows]
        signal = np.hstack([self._mixed, mixed])
        skipped = min(self._skip, signal.shape[1])
        signal = signal[:, skipped:]
        window, step = f.windows.length / f.sfreq, f.windows.step / f.sfreq
        power = burg_spectrum(
            signal,
            f.sfreq,
            window=window,
            step=step,
            order=f.order,
            centers=f.centers,
            width=f.width,
        )
        used = power.shape[1] * f.windows.step
        self._skip += max(0, used - signal.shape[1]) - skipped
        self._mixed = signal[:, used:].copy()
        table = power.transpose(1, 0, 2).reshape(power.shape[1], len(f.spatial) * len(f.centers))
        return np.log(np.where(table > 0, table, np.nan))
