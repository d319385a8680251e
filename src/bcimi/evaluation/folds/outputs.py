"""The held-out output that a result is scored from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bcimi._arrays import Integers
from bcimi.engine.decoding import Decoding
from bcimi.evaluation.folds.splits import Stretch
from bcimi.recording.recording import Recording


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A stretch of a run and its decoding, which is timed from the stretch's start.

    For cued trials there is one a trial, with its `label`.
    """

    run: Recording
    stretch: Stretch
    decoding: Decoding
    label: str | None = None

    @property
    def ends(self) -> Integers:
        """The samples of the stretch up to each window's end."""
        return np.round(self.decoding.times * self.run.sfreq).astype(np.intp)

    @cached_property
    def recording(self) -> Recording:
        """The stretch, cut out."""
        return self.run.crop(self.stretch.start, self.stretch.stop)


@dataclass(frozen=True, eq=False, repr=False)
class FoldResult:
    """One fold's fitted decoder, the stretches that it learned from, and its held-out outputs."""

    name: str
    decoder: Any
    train: list[Stretch]
    outputs: list[HeldOut]
    bad_channels: list[str]

    def __repr__(self) -> str:
        return f"<FoldResult {self.name!r}: {len(self.outputs)} held-out stretch(es)>"
