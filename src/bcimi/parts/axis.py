"""A joystick's axis from two tasks."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bcimi._names import REST, listed
from bcimi.engine.stages import affine
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.max_information import LEAST_SPREAD, class_order
from bcimi.parts.part import OF_PROBABILITIES, Part


@with_parameters
class Axis(Part):
    """Make the second task's probability less the first's the control signal, scaled to rest."""

    tags = OF_PROBABILITIES(provides=("control",))

    axis: Sequence[str]

    def fit(self, data: Calibration) -> Self:
        data, classes = data.within_classes(), data.classes
        tasks, names = [c for c in classes if c != REST], list(map(str, np.ravel(self.axis)))
        if not len(names) == len(set(names) & set(tasks)) == 2:
            raise ValueError(
                f"axis must name two of the tasks ({listed(tasks)}), not {self.axis!r}"
            )
        weights = np.diff(np.eye(len(classes))[list(map(classes.index, names))], axis=0)[0]
        z = data.table @ weights
        resting = z[data.codes == classes.index(REST)]
        self.origin_ = float(resting.mean())
        self.gain_ = 1 / max(float(resting.std()), LEAST_SPREAD)
        order = class_order(z, data.codes, classes)
        self.class_order_ = sorted(order, key=lambda label: weights[classes.index(label)])
        self.stages_ = [affine(self.gain_ * weights, -self.origin_ * self.gain_, name="control")]
        return self
