"""The cursor decoder's features: log Burg spectra in the windows of its trials."""

from collections.abc import Sequence

import numpy as np

from bcimi.decoders.windows import Windows
from bcimi.engine.stages import Stage
from bcimi.recording.cursor_task import Examples
from bcimi.recording.recording import Recording
from bcimi.signal.alignment import LOOK_AHEAD
from bcimi.signal.burg import SpectrumPlan, as_series

POINTS_PER_BIN = 15


def log_spectra(
    sfreq: float, windows: Windows, order: int, centers: Sequence[float], width: float
) -> list[Stage]:
    """The features are ordered by electrode, then by frequency."""
    seconds = windows.length / sfreq, windows.step / sfreq
    plan = SpectrumPlan.checked(sfreq, *seconds, centers, width, POINTS_PER_BIN)
    as_series(np.empty(0), order, windows.length)
    bins = {"centers": plan.centers, "width": plan.width, "points": POINTS_PER_BIN}
    return [Stage("burg_spectra", order=order, **bins), Stage("log", name="features", floor=0.0)]


def windows_of(run: Recording, stages: Sequence[Stage], windows: Windows) -> Examples:
    """Run the stages, and keep the windows within trials. Aligned channels come a little late."""
    late = LOOK_AHEAD * any(stage.kind == "fir" for stage in stages)
    ends = windows.ends(0, run.data.shape[1])
    return Examples.of(run, windows.table(stages, run.data), ends - late, windows.length)
