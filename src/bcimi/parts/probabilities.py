"""Class probabilities from the scores of any task and of which."""

import warnings

import numpy as np

from bcimi._names import REST
from bcimi.engine.stages import NO_SIGNAL, Stage, affine, gate, softmax
from bcimi.learning.fitting import NoControlWarning, TooLittleData
from bcimi.learning.posterior import LEAST_SLOPE, contrast, fit_any, fit_which
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import FusedPart, Tags

NO_CONTROL = (
    "held-out calibration windows show no difference between the classes, so this decoder's output "
    "means nothing; check the events, or record again"
)


class Probabilities(FusedPart):
    """Give P(any task) P(that task | any), each by logistic regression on held-out scores.

    The log odds of any task also weigh the tasks' contrast: minus the mean of their log
    probabilities, less log(n_tasks). It is high whichever task stands out.
    """

    tags = Tags("table", "probabilities", labels=True, held_out=True)

    def _fit_transform(self, every: Calibration) -> Calibration:
        data, rest, n = every.within_classes(), every.classes.index(REST), len(every.classes)
        scores, tasks = data.table, data.codes != rest
        others, is_task = np.delete(np.eye(n), rest, axis=0), np.arange(n) != rest
        among = data.codes[tasks] - (data.codes[tasks] > rest)
        gain = fit_which(scores[tasks] @ others.T, among) if n > 2 else LEAST_SLOPE
        priors = np.log(np.bincount(among, minlength=n - 1) + 1.0)
        contrasts = contrast(gain * scores @ others.T + priors)
        slope, weight, offset = fit_any(scores[:, rest], contrasts, tasks)
        if max(slope, gain) <= LEAST_SLOPE:
            if data.updated:
                raise TooLittleData(NO_CONTROL)
            warnings.warn(NO_CONTROL, NoControlWarning, stacklevel=7)
        which = others.T - weight / (n - 1) * is_task[:, np.newaxis]
        both = np.hstack([slope * np.outer(is_task, ~is_task), which])
        self.stages_ = [
            gate("input", NO_SIGNAL, "present"),
            affine(others, np.zeros(n - 1)),
            Stage("softmax", gain=gain, offsets=priors),
            Stage("log", name="which", floor=1e-300),
            affine(both, (offset - weight * np.log(n - 1)) * is_task, inputs=["present", "which"]),
            softmax(n, name="proba"),
        ]
        return self._transform(every).changed(contrast=weight)
