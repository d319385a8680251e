"""Python values in model.json, for what `load` needs besides the stages. Nothing is ever run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


class Record:
    """An object, as the name of its type and its fields."""

    def __init__(self, type_name: str, fields: dict[str, Any]) -> None:
        self.type_name, self.fields = type_name, fields

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Return what JSON can hold. Arrays are added to `arrays`, and referred to by name."""
    if isinstance(value, np.ndarray):
        name = f"{len(arrays)}.npy"
        arrays[name] = np.array(value.tolist()) if value.dtype.hasobject else value
        return {"array": name}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, tuple | range):
        return {"tuple": encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"pairs": encode([list(pair) for pair in value.items()], arrays)}
    if not isinstance(value, Record):
        raise TypeError(f"a {type(value).__name__} cannot be saved; use numbers, text and lists")
    fields = {name: encode(field, arrays) for name, field in value.fields.items()}
    return {"type": value.type_name, "fields": fields}


def decode(node: Any, array_named: Callable[[str], Any]) -> Any:
    """Undo `encode`."""
    if isinstance(node, list):
        return [decode(item, array_named) for item in node]
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return array_named(node["array"])
    if "float" in node:
        return float(node["float"])
    if "tuple" in node:
        return tuple(decode(node["tuple"], array_named))
    if "pairs" in node:
        return dict(decode(node["pairs"], array_named))
    return Record(node["type"], {k: decode(v, array_named) for k, v in node["fields"].items()})
