"""A decoding as one table of numbers, for CSV and for LSL."""

from typing import Any

import numpy as np

from bcimi._arrays import Floats
from bcimi.decoders.cued import CuedDecoder
from bcimi.decoders.decoding import Decoding


def column_names(decoder: Any) -> list[str]:
    """Return the names of the control signal, of `valid` and of the probabilities."""
    classes, axes = list(getattr(decoder, "classes_", ())), list(getattr(decoder, "axes_", ""))
    if isinstance(decoder, CuedDecoder) and len(classes) > 2:
        axes = classes
    controls = [f"control({axis})" for axis in axes] or ["control"]
    return [*controls, "valid", *(f"p({label})" for label in classes)]


def column_values(out: Decoding) -> Floats:
    """Return (windows, columns)."""
    return np.column_stack([out.control, out.valid, *([] if out.proba is None else [out.proba])])
