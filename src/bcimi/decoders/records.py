"""Estimators as the records that a model file holds, and back."""

from collections.abc import Mapping
from typing import Any

from sklearn.base import BaseEstimator

from bcimi.engine.records import Record
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Posterior
from bcimi.learning.sequential_ridge import RidgeMemory

PARTS = MaxMutualInformation, Posterior, RidgeMemory


def as_record(decoder: Any) -> Record:
    """Return a decoder's parameters, and the attributes that it lists in `_SAVED`."""
    saved = {name: value for name, value in vars(decoder).items() if name in decoder._SAVED}
    return _record(decoder, decoder.get_params() | saved)


def from_record(value: Any, types: Mapping[str, Any]) -> Any:
    """Undo `as_record`. No type is made that is not among `types`."""
    if isinstance(value, tuple):
        return tuple(from_record(item, types) for item in value)
    if not isinstance(value, Record):
        return value
    kind = types[value.type_name]
    fields = {name: from_record(field, types) for name, field in value.fields.items()}
    if not issubclass(kind, BaseEstimator):
        return kind(**fields)
    estimator = kind(**{name: field for name, field in fields.items() if not name.endswith("_")})
    vars(estimator).update({k: v for k, v in fields.items() if k.endswith("_") and k[0] != "_"})
    return estimator


def _record(owner: Any, fields: dict[str, Any]) -> Record:
    public = {name: _part(value) for name, value in fields.items() if not name.startswith("_")}
    return Record(type(owner).__name__, public)


def _part(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_part, value))
    return _record(value, vars(value)) if type(value) in PARTS else value
