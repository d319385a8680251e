"""From a source's rate to a model's."""

import warnings
from itertools import takewhile

import numpy as np

from bcimi._arrays import Floats, check_number
from bcimi._core import native
from bcimi.engine.model import Model
from bcimi.engine.pipeline import Pipeline
from bcimi.engine.stages import Stage

LEAST_RATE = 100.0  # Hz, that holds the default bands


def same_rate(first: float, second: float) -> bool:
    """Tell whether two rates are within 0.1% of each other."""
    return abs(first - second) <= 1e-3 * second


class Resampler:
    """Removes hum and fills gaps at the source's rate, if the model does so, and resamples."""

    def __init__(self, model: Model, sfreq: float) -> None:
        first = takewhile(lambda stage: stage.kind in ("remove_hum", "fill_gaps"), model.stages)
        pipeline = Pipeline([*first, Stage("last_sample")], len(model.ch_names), 1, 1)
        self.native = native.Source(pipeline.native, check_number(sfreq, "sfreq"), model.sfreq)
        if sfreq < min(LEAST_RATE, model.sfreq):
            message = (
                f"a source at {sfreq:g} Hz lacks what the model may use above {sfreq / 2:g} Hz"
            )
            warnings.warn(message, stacklevel=5)

    def process(self, x: Floats) -> Floats:
        """Take and return (channels, times)."""
        y = np.empty((len(x), self.native.produces(x.shape[1])))
        self.native.process(x, y)
        return y
