"""Some of a decoder's stages by themselves. Calibration learns from what the engine gives."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi._core import native
from bcimi.engine.linking import Fragment, link
from bcimi.engine.stages import Stage, affine, as_json, entries


class Pipeline:
    """A stream from (channels, times) to the table of the stage named `output`, or of the last.

    Window k covers samples k step up to k step + window.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        channels: int,
        window: int,
        step: int,
        output: str | None = None,
    ) -> None:
        if output is None:
            stages, output = [*stages[:-1], stages[-1].changed(name="output")], "output"
        listed, arrays = entries(stages)
        document = {"window": int(window), "step": int(step), "stages": listed, "output": output}
        self.native = native.Pipeline(as_json(document), channels, arrays)

    def process(self, x: Floats) -> Floats:
        """Return (windows, features) for the windows that x completes."""
        table = np.empty((self.native.completes(x.shape[1]), self.native.width))
        self.native.process(x, table.reshape(-1))
        return table


def stand_in_checks(stages: Sequence[Stage], channels: int) -> list[Fragment]:
    """Return, if the stages read "checks", some that find a fault only in a missing last sample."""
    if not any("checks" in stage.parameters.get("inputs", ()) for stage in stages):
        return []
    zeros = affine(np.zeros((2, channels)), np.zeros(2), name="checks")
    return [Fragment([Stage("last_sample"), zeros], "input")]


def apply(
    stages: Sequence[Stage], table: Floats, name: str | None = None, output: str | None = None
) -> Floats:
    """Run stages on (windows, features), which they may know by a name.

    To those that read "checks", a row has a fault if it is not finite.
    """
    rows = Fragment([Stage("last_sample", name=name)])
    own, output = link([*stand_in_checks(stages, table.shape[1]), rows, Fragment(stages, output)])
    return Pipeline(own, table.shape[1], 1, 1, output).process(np.require(table.T, float, "A"))


class SignalPipeline:
    """A stream from (channels, times) to the signal that some stages give."""

    def __init__(self, stages: Sequence[Stage], channels: int, output: str | None = None) -> None:
        own, output = link([Fragment(stages, output)])
        listed, arrays = entries(own)
        document = {"window": 1, "step": 1, "stages": listed, "output": output, "signal": True}
        self.native = native.Pipeline(as_json(document), channels, arrays)

    def process(self, x: Floats) -> Floats:
        """Return (channels, times)."""
        y = np.empty((self.native.width, x.shape[1]))
        self.native.process(x, y.reshape(-1))
        return y


def filtered(stages: Sequence[Stage], x: Floats, output: str | None = None) -> Floats:
    """Run stages from a signal to a signal."""
    return SignalPipeline(stages, len(x), output).process(x)
