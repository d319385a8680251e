"""The default features of cued trials: tangent vectors in windows that slide from the cue on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bcimi._arrays import Bools, Floats, Integers
from bcimi.decoders.repair import Repair
from bcimi.decoders.tangent_views import choose_views, whiteners_of
from bcimi.engine.stages import Stage
from bcimi.signal.covariance import tangent_vectors, window_products

HOP, HOPS_A_WINDOW, MOST_WINDOWS = 0.25, 2, 48  # the first in seconds
SPACING, MOST_BUMPS = 1.0, 8  # the first in seconds
WIDTH = 2.0  # from a bump's peak to its end, in spacings
SHRINKAGE, SHRINKAGE_A_CHANNEL = 0.01, 1 / 1600  # whichever is more
MOST_FOR_MEAN = 128  # trials


@dataclass(frozen=True)
class TrialSpace:
    """Window k ends after first + k hop samples. A feature sums one entry over one bump of time."""

    sos: Floats
    hop: int
    length: int
    first: int
    shrinkage: float
    basis: Floats  # (windows, bumps)
    views: list[Integers]
    whiteners: list[Floats]  # (bands, n, n) for each view
    variances: list[Floats | None]  # what a lost channel's prediction lacks, (bands, n)

    @classmethod
    def fit(
        cls,
        trials: Floats,
        sfreq: float,
        cue: int,
        sos: Floats,
        names: Sequence[str],
        non_flat: Bools,
        repair: Repair,
    ) -> Self:
        """Lay out the windows, and centre the space on the mean covariance after the cue."""
        span = trials.shape[2] - cue
        hop = min(max(round(HOP * sfreq), -(-span // MOST_WINDOWS)), span)
        count = span // hop
        taken = trials[:: -(-len(trials) // MOST_FOR_MEAN)]
        after = window_products(taken[..., cue:], sos, range(span, span + 1, span), 1)[:, 0]
        traces = np.einsum("tbii->tb", after)[..., np.newaxis, np.newaxis]
        means = np.mean(after / np.where(traces > np.finfo(float).tiny, traces, np.inf), axis=0)
        used, lacking = np.flatnonzero(non_flat), repair.lacking(means)
        views = [
            used[view] for view in choose_views([names[k] for k in used.tolist()], non_flat[used])
        ]
        own = [means[:, view[:, np.newaxis], view] for view in views]
        variances = [
            None if lacking is None else lacking[:, view] / np.einsum("bii->b", mean)[:, np.newaxis]
            for view, mean in zip(views, own, strict=True)
        ]
        basis = _bumps((np.arange(count) + 1) * hop / sfreq)
        shrinkage = max(SHRINKAGE, SHRINKAGE_A_CHANNEL * len(used))
        whiteners = [whiteners_of(mean, shrinkage) for mean in own]
        length = HOPS_A_WINDOW * hop
        return cls(sos, hop, length, cue + hop, shrinkage, basis, views, whiteners, variances)

    @classmethod
    def of(cls, stages: Sequence[Stage]) -> Self:
        """Undo `stages`."""
        own = [stage.parameters for stage in stages if stage.kind == "tangent_scores"]
        shared = (own[0][key] for key in ("sos", "hop", "length", "first", "shrinkage", "basis"))
        views = [stage["view"].astype(np.intp) for stage in own]
        each = ([stage.get(key) for stage in own] for key in ("whiteners", "variances"))
        return cls(*shared, views, *each)  # type: ignore[call-arg]

    @property
    def end(self) -> int:
        """The samples up to the last window's end."""
        return self.first + (len(self.basis) - 1) * self.hop

    @property
    def sizes(self) -> list[int]:
        """The entries of each view, which are each band's upper triangle."""
        return [len(self.sos) * len(view) * (len(view) + 1) // 2 for view in self.views]

    def vectors(self, trials: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Yield a few trials' (trials, windows, entries), with their power by band and channel.

        A window without any power has NaN.
        """
        n, bands, count = trials.shape[1], len(self.sos), len(self.basis)
        ends, batch = (
            range(self.first, self.end + 1, self.hop),
            (1 << 16) // (count * bands * n * n),
        )
        for start in range(0, len(trials), batch := 8 * max(1, batch // 8)):
            tables = window_products(
                trials[start : start + batch], self.sos, ends, self.length // self.hop
            )
            found = tables.reshape(-1, bands, n, n)
            parts = [
                tangent_vectors(found, view, whiteners, self.shrinkage)
                for view, whiteners in zip(self.views, self.whiteners, strict=True)
            ]
            powers = np.einsum("twbii->twbi", found.reshape(-1, count, bands, n, n))
            yield np.dstack([p.reshape(len(tables), count, -1) for p in parts]), powers

    def stages(self, weights: Floats, offsets: Floats) -> list[Stage]:
        """Return one stage a view, from (bumps, entries, outputs) and (windows, outputs)."""
        shared: dict[str, Any] = {
            key: getattr(self, key)
            for key in ("sos", "hop", "length", "first", "shrinkage", "basis")
        }
        return [
            Stage(
                "tangent_scores",
                name=f"view {k + 1}",
                inputs=["centred"] + ["lost"] * (self.variances[k] is not None),
                view=self.views[k],
                whiteners=self.whiteners[k],
                variances=self.variances[k],
                weights=own.swapaxes(1, 2),
                offsets=offsets * (k == 0),
                **shared,
            )
            for k, own in enumerate(np.split(weights, np.cumsum(self.sizes)[:-1], axis=1))
        ]


def _bumps(times: Floats) -> Floats:
    """Return raised cosines that overlap by three quarters. Weights are smooth sums of them."""
    spacing = max(SPACING, times[-1] / MOST_BUMPS)
    distances = np.abs(times[:, np.newaxis] / spacing - np.arange(round(times[-1] / spacing) + 1))
    return np.where(distances < WIDTH, np.cos(np.pi / 2 / WIDTH * distances) ** 2, 0)
