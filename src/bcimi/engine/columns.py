"""A decoding as one table of numbers, for CSV and for LSL."""

import numpy as np

from bcimi._arrays import Floats
from bcimi.engine.decoding import Decoding
from bcimi.engine.model import Model


def column_names(model: Model) -> list[str]:
    """Return the names of the control signal, of `valid` and of the probabilities."""
    controls = [f"control({axis})" for axis in model.axes] or ["control"]
    return [*controls, "valid", *(f"p({label})" for label in model.classes)]


def column_values(out: Decoding) -> Floats:
    """Return (windows, columns)."""
    return np.column_stack([out.control, out.valid, *([] if out.proba is None else [out.proba])])
