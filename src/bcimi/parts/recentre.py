"""Following the mean of some scores without labels."""

from typing import Self

import numpy as np

from bcimi._names import REST
from bcimi.engine.stages import Stage
from bcimi.learning.fitting import with_parameters
from bcimi.parts.adaptation import expectation, forgetting
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import Part, Tags


@with_parameters
class Recentre(Part):
    """While a stream adapts, subtract the running mean of a table less its expectation."""

    tags = Tags("table", "table", updates=True, adapts=True)

    prior: float = 6.0  # these two as in Align
    horizon: float = 120.0
    updated_prior: float | None = None  # takes the first's place after an update, in segments
    rest_bias: float = 0.25  # the weight of rest's mean: people rest more than in a calibration
    step: float = 3.0  # the most that a segment counts for, in standard deviations
    limit: float = 4.0  # the largest shift, likewise

    def fit(self, data: Calibration) -> Self:
        design, spread = expectation(data, np.arange(len(data.rows))), data.table.std(axis=0)
        if self.rest_bias:
            resting = np.eye(len(design), 1) * design[1 + data.classes.index(REST)]
            design = (1 - self.rest_bias) * design + self.rest_bias * resting
        bounds = {"steps": self.step * spread, "limits": self.limit * spread}
        start = {"learned": 0 * spread, "expected": design @ data.table}
        timing = forgetting(data, self.prior, self.horizon)
        self.stages_ = [Stage("running_mean", name="shifted", **start, **bounds, **timing)]
        return self

    def partial_fit(self, data: Calibration) -> Self:
        """A part that has just learned on from the new data has centred its output on them."""
        for stage in self.stages_ if data.updated else ():
            prior = self.updated_prior or stage.parameters["prior"]
            self.stages_ = [stage.changed(learned=0 * stage.parameters["learned"], prior=prior)]
        return self
