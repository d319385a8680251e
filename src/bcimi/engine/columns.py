"""A decoding as one table of numbers, for CSV and for LSL."""

from collections.abc import Sequence

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.decoding import Decoding


def column_names(classes: Sequence[str], axes: Sequence[str]) -> list[str]:
    """Return the names of the control signal, of `valid` and of the probabilities."""
    controls = [f"control({axis})" for axis in axes] or ["control"]
    return [*controls, "valid", *(f"p({label})" for label in classes)]


def column_values(out: Decoding) -> Floats:
    """Return (windows, columns)."""
    return np.column_stack([out.control, out.valid, *([] if out.proba is None else [out.proba])])
