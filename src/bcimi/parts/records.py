"""Estimators as the records that a model file holds, and back. Nothing is imported or run."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from inspect import signature
from typing import Any, NoReturn

import numpy as np
from sklearn.base import BaseEstimator

from bcimi.engine.records import Record
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Posterior
from bcimi.learning.sequential_ridge import RidgeMemory
from bcimi.parts.part import Part, Tags

VALUES = MaxMutualInformation, Posterior, RidgeMemory
_signature: Any = lru_cache(signature)


class Absent(Part):
    """Stands for an object of a model file whose class is not at hand. Its stages still run."""

    tags = Tags("signal", "signal", cleans=True)  # unless the file has its own

    def __init__(self, description: str) -> None:
        self.description = description

    def fit(self, *data: Any) -> NoReturn:
        raise ValueError(
            f"a model file holds no code, so {self.description} cannot be fitted again"
        )

    predict = fit


def type_name(kind: type) -> str:
    """Return what a file calls a class."""
    ours = kind.__module__.startswith("bcimi.")
    return kind.__name__ if ours else f"{kind.__module__}.{kind.__qualname__}"


def subclasses(kind: Any) -> Iterator[type]:
    """Yield a class, and all that derive from it in the modules imported so far."""
    yield kind
    for own in kind.__subclasses__():
        yield from subclasses(own)


def parameters_of(estimator: Any) -> dict[str, Any]:
    """Return its parameters. Another library's object is kept as its description."""
    found = {}
    for name in _signature(type(estimator)).parameters:
        try:
            found[name] = _stored(value := getattr(estimator, name))
        except TypeError:
            found[name] = _stored(Absent(" ".join(repr(value).split())))
    return found


def fitted_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those whose names are of public, fitted attributes."""
    return {name: own for name, own in values.items() if name.endswith("_") and name[0] != "_"}


def attributes_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the public attributes that are numbers, text, arrays or collections of them."""
    found = {}
    for name in sorted(fitted_fields(values).keys() - {"stages_", "parts_"}):
        with suppress(TypeError):
            found[name] = _stored(values[name])
    return found


def part_record(part: Part) -> Record:
    """Return a fitted part, with the number of the model's stages that are its own."""
    layout = {"stages": len(part.stages_), "added": part._added, "tags": dict(vars(part.tags))}
    fields = parameters_of(part) | attributes_of(vars(part))
    return Record(type_name(type(part)), fields | {"_layout": layout})


def restored(value: Any) -> Any:
    """Undo any of these. A part whose class is unknown or has changed becomes `Absent`."""
    if isinstance(value, list | tuple):
        return type(value)(map(restored, value))
    if isinstance(value, dict):
        return {key: restored(item) for key, item in value.items()}
    if not isinstance(value, Record):
        return value
    kind: Any = {type_name(own): own for own in (*VALUES, *subclasses(Part))}.get(value.type_name)
    fields = restored(value.fields)
    if kind in VALUES and not issubclass(kind, BaseEstimator):
        return kind(**fields)
    layout, found = fields.pop("_layout", None), Absent(value.type_name)
    with suppress(TypeError):
        found = kind(**{name: own for name, own in fields.items() if not name.endswith("_")})
    found.__dict__.update(fitted_fields(fields))
    if layout:
        found._added = layout["added"]
        if isinstance(found, Absent):
            found.tags = Tags(**layout["tags"] | {"updates": False, "adjustable": ()})
    return found


def _stored(value: Any) -> Any:
    if isinstance(value, Part):
        return Record(type_name(type(value)), parameters_of(value))
    if type(value) in VALUES:
        public = {name: _stored(own) for name, own in vars(value).items() if name[0] != "_"}
        return Record(type(value).__name__, public)
    if isinstance(value, list | tuple | range):
        return (list if isinstance(value, list) else tuple)(map(_stored, value))
    if isinstance(value, dict):
        return {_stored(key): _stored(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = np.array(value.tolist())
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufU":
        return value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a {type(value).__name__} cannot be saved")
