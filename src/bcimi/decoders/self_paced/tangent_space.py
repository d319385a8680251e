"""The default features: band covariances as vectors in a tangent space."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.calibration import Calibration
from bcimi.decoders.self_paced.recipe import class_covariances
from bcimi.decoders.tangent_views import choose_views, whiteners_of
from bcimi.decoders.windows import Windows
from bcimi.engine.model import Model
from bcimi.engine.stages import Stage
from bcimi.learning.spatial import principal_axes
from bcimi.recording.events import UNKNOWN
from bcimi.signal.covariance import window_tangents

MOST_CHANNELS, MOST_RING_VALUES = 256, 1 << 26


@dataclass(frozen=True)
class TangentSpace:
    """Each view is a set of channels, with a whitener for each band."""

    sos: Floats
    shrinkage: float
    views: list[Integers]
    whiteners: list[Floats]  # (bands, n, n)
    restoring: list[Stage]  # what mends the covariances of a lost channel

    @classmethod
    def fit(cls, calibration: Calibration, sos: Floats, shrinkage: float) -> Self:
        """Centre it on the mean covariance. The sensorimotor channels get a view of their own."""
        names, windows = calibration.recordings[0].ch_names, calibration.windows
        ring = len(sos) * len(names) ** 2 * 2 * windows.length / windows.step
        if len(names) > MOST_CHANNELS or ring > MOST_RING_VALUES:
            raise ValueError(
                f"tangent features take at most {MOST_CHANNELS} channels, and fewer with many "
                f"bands or a short step; choose among the {len(names)}, or use features='csp'"
            )
        codes = np.concatenate(calibration.codes)
        counts = np.bincount(codes[codes != UNKNOWN])
        means = np.einsum("bcij,c->bij", class_covariances(calibration, sos), counts / counts.sum())
        calibration.warn_of_rank(max(len(principal_axes(mean)[0]) for mean in means))
        views = choose_views(names, calibration.non_flat)
        whiteners = [whiteners_of(means[:, view[:, np.newaxis], view], shrinkage) for view in views]
        restoring = calibration.repair.restoring("covariances", means) if calibration.repair else []
        return cls(sos, shrinkage, views, whiteners, restoring)

    @classmethod
    def of(cls, model: Model) -> Self:
        """Undo `stages`, but for what mends a lost channel."""
        own = [stage.parameters for stage in model.stages if stage.kind == "tangent_map"]
        views, whiteners = [s["view"].astype(np.intp) for s in own], [s["whiteners"] for s in own]
        return cls(model.stage("covariances")["sos"], own[0]["shrinkage"], views, whiteners, [])

    @property
    def size(self) -> int:
        """The features are each view's and band's upper triangle."""
        return len(self.sos) * sum(len(view) * (len(view) + 1) // 2 for view in self.views)

    def stages(self) -> list[Stage]:
        """Return the covariances' stage, and last one for each view."""
        source = self.restoring[-1].name if self.restoring else "covariances"
        shared = {"inputs": [source], "shrinkage": self.shrinkage}
        return [
            Stage("window_covariance", name="covariances", inputs=["input"], sos=self.sos),
            *self.restoring,
            *(
                Stage("tangent_map", name=f"view {k + 1}", view=view, whiteners=whiteners, **shared)
                for k, (view, whiteners) in enumerate(zip(self.views, self.whiteners, strict=True))
            ),
        ]

    def vectors(
        self, signals: Iterable[Floats], windows: Windows, wanted: Bools
    ) -> tuple[Floats, Floats]:
        """Return the wanted windows' features, or NaN, and their power in each band and channel."""
        n, bands = len(self.views[0]), len(self.sos)
        x, powers = np.empty((wanted.sum(), self.size)), np.empty((wanted.sum(), bands, n))
        rows, done = np.where(wanted, np.cumsum(wanted) - 1, -1), 0
        views = list(zip(self.views, self.whiteners, strict=True))
        for signal in signals:
            own = rows[done : (done := done + len(windows.ends(0, signal.shape[1])))]
            window_tangents(
                signal,
                self.sos,
                windows.length,
                windows.step,
                own,
                views,
                self.shrinkage,
                x,
                powers,
            )
        return x, powers
