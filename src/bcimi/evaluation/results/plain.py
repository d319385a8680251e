"""Results as strict JSON can hold them."""

import dataclasses
import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Return what strict JSON can hold: a result's public fields and properties, null for NaN.

    Any other object, such as an estimator among the parameters, becomes its repr.
    """
    if dataclasses.is_dataclass(value) and not hasattr(value, "get_params"):
        names = [
            field.name for field in dataclasses.fields(value) if field.metadata.get("json", True)
        ]
        names += [name for name, _ in inspect.getmembers(type(value), _is_property)]
        return {name: plain(getattr(value, name)) for name in names if not name.startswith("_")}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if type(value).__name__ == "DataFrame":
        return plain(value.to_dict("index"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else " ".join(repr(value).split())


def _is_property(member: object) -> bool:
    return isinstance(member, property)


def parameters_of(decoder: Any) -> dict[str, Any]:
    """Return a decoder's parameters, for the record."""
    return plain(decoder.get_params(deep=False)) if hasattr(decoder, "get_params") else {}
