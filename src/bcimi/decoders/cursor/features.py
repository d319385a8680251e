"""The cursor decoder's features: log Burg spectra in the windows of its trials."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi.decoders.windows import Windows
from bcimi.engine.sharing import shared_table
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
    """Run a model's stages up to its features, and keep the windows within trials."""
    return _examples(
        run, shared_table(stages, run.data, windows.length, windows.step), stages, windows
    )


def calibration_windows(run: Recording, front: Sequence[Stage], windows: Windows) -> Examples:
    """The same for checks, features and their gate. Only the checks differ from fold to fold."""
    checks, *features, _ = front
    table = shared_table(features, run.data, windows.length, windows.step)
    faults = windows.table([checks], run.data)[:, :1]
    return _examples(run, np.where(faults == 0, table, np.nan), front, windows)


def _examples(run: Recording, table: Floats, stages: Sequence[Stage], windows: Windows) -> Examples:
    """Aligned channels come a little late."""
    late = LOOK_AHEAD * any(stage.kind == "fir" for stage in stages)
    return Examples.of(run, table, windows.ends(0, run.data.shape[1]) - late, windows.length)
