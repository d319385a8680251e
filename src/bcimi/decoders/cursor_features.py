"""Fruitet et al.'s features: aligned channels, their Laplacians, and the log of Burg spectra."""

from dataclasses import dataclass

import numpy as np

from bcimi._arrays import Floats
from bcimi.decoders.calibration import Windows
from bcimi.signal.burg import SpectrumPlan, as_series, planned_spectrum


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
        f = features
        seconds = f.windows.length / f.sfreq, f.windows.step / f.sfreq
        self._plan = SpectrumPlan.checked(f.sfreq, *seconds, f.centers, f.width, 1)
        as_series(np.empty(0), f.order, f.windows.length)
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
        signal = np.concatenate([self._mixed, f.spatial @ x], axis=1)
        skipped = min(self._skip, signal.shape[1])
        signal = signal[:, skipped:]
        power = planned_spectrum(signal, self._plan, f.order)
        used = power.shape[1] * f.windows.step
        self._skip += max(0, used - signal.shape[1]) - skipped
        self._mixed = signal[:, used:].copy()
        table = power.transpose(1, 0, 2).reshape(power.shape[1], len(f.spatial) * len(f.centers))
        return np.log(np.where(table > 0, table, np.nan))
