"""The cursor's spatial filters, on channels that are first brought to one sampling instant."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bcimi._arrays import Floats, check_choice
from bcimi._names import listed
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.learning.spatial import warn_if_dependent
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags
from bcimi.signal.alignment import LOOK_AHEAD, METHODS, alignment_taps


@with_parameters
class Derivations(Part):
    """Give each of the `electrodes` by its row of `weights`, unless that holds no signal."""

    tags = Tags("signal", "signal")

    weights: Floats
    electrodes: Sequence[str]
    alignment: str = "spline"

    def fit(self, data: Calibration) -> Self:
        if data.rank:  # which a part that re-references has lowered on purpose
            warn_if_dependent(x[data.used] for x in data.signals)
        if not (heard := self.weights[:, data.non_flat].any(axis=1)).any():
            raise ValueError(f"{listed(self.electrodes)}: the signal is constant; check the export")
        self.electrodes_ = [self.electrodes[k] for k in np.flatnonzero(heard).tolist()]
        offsets = data.runs[0].offsets
        self.stages_ = [Stage("mix", weights=self.weights[heard])]
        if check_choice(self.alignment, "alignment", METHODS) != "none" and offsets is not None:
            self.stages_.insert(0, Stage("fir", taps=alignment_taps(offsets, self.alignment)))
        return self

    def _transform(self, data: Calibration) -> Calibration:
        delay = data.delay + LOOK_AHEAD * (len(self.stages_) > 1)
        return super()._transform(data).changed(ch_names=self.electrodes_, delay=delay)
