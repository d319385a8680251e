"""Zhang and Guan's detector: a threshold on 1 - P(rest), held for a dwell time."""

from typing import Any, Self

import numpy as np

from bcimi._arrays import Floats, Integers, check_number
from bcimi._names import REST
from bcimi.engine.pipeline import apply
from bcimi.engine.stages import Stage, commands, task_probability
from bcimi.learning.fitting import with_parameters
from bcimi.parts.calibration import Calibration
from bcimi.parts.part import OF_PROBABILITIES, Part
from bcimi.recording.windows import Windows

ADJUSTABLE = ("threshold_", "dwell", "refractory")


def timing(part: Any, usual_dwell: float) -> dict[str, int]:
    """Return a part's `dwell` and `refractory` in windows, each of which lasts its `step_`."""
    dwell = check_number(usual_dwell if part.dwell is None else part.dwell, "dwell", closed=True)
    pause = check_number(part.refractory, "refractory", closed=True)
    return {k: Windows.count(v, part.step_) for k, v in (("dwell", dwell), ("refractory", pause))}


@with_parameters
class Detector(Part):
    """Raise an event when one task has passed the threshold for the dwell time."""

    tags = OF_PROBABILITIES(provides=("events",), adjustable=ADJUSTABLE)

    false_events: float | None = None  # a minute. None takes `false_positives` instead
    false_positives: float = 0.1  # the share of the rest's windows that pass
    dwell: float | None = None  # in seconds. None stands for 1
    refractory: float = 2.0

    def fit(self, data: Calibration) -> Self:
        rest, self.step_ = data.classes.index(REST), data.windows.step / data.sfreq
        data = data.subset(data.codes == rest)
        if self.false_events is None:
            self.threshold_ = float(np.quantile(1 - data.table[:, rest], 1 - self.false_positives))
        else:
            self.threshold_ = self._lowest_threshold(data.table, data.rows, rest, self.false_events)
        self.stages_ = [task_probability(len(data.classes), rest), *commands("task", rest=rest)]
        return self

    def stages(self) -> list[Stage]:
        *first, last = self.stages_
        return [*first, last.changed(threshold=self.threshold_, **timing(self, 1.0))]

    def _lowest_threshold(self, proba: Floats, rows: Integers, rest: int, rate: float) -> float:
        """A window of a thinned table stands for its neighbours, which errs on the safe side."""
        counts, spacing, threshold = timing(self, 1.0), np.median(np.diff(rows)), 1.0
        stride = min(int(spacing), max(1, counts["dwell"]))
        breaks = np.flatnonzero(np.diff(rows) > spacing) + 1
        replayed = np.repeat(np.insert(proba, breaks, np.nan, axis=0), stride, axis=0)
        task, allowed = task_probability(proba.shape[1], rest), rate * len(rows) * self.step_ / 60
        events = Stage("commands", inputs=["task", "proba"], rest=rest, **counts)
        for level in np.quantile(1 - proba[:, rest], np.linspace(1, 0.5, 51)).tolist():
            own = [task, events.changed(threshold=level)]
            if (apply(own, replayed, "proba") >= 0).sum() > allowed * stride:
                break
            threshold = level
        return threshold
