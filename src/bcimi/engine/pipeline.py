"""Some of a decoder's stages by themselves. Calibration learns from what the engine gives."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi._core import native
from bcimi.engine.stages import Stage, as_json, entries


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


def apply(
    stages: Sequence[Stage], table: Floats, name: str | None = None, output: str | None = None
) -> Floats:
    """Run stages on (windows, features), which they may know by a name."""
    rows = Stage("last_sample", name=name)
    return Pipeline([rows, *stages], table.shape[1], 1, 1, output).process(
        np.require(table.T, float, "A")
    )
