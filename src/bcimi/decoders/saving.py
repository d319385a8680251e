"""Decoders to and from model files."""

import os
from typing import Any

from sklearn.base import BaseEstimator

from bcimi._files import write_whole
from bcimi.decoders.base import Decoder
from bcimi.decoders.cued.decoder import CuedDecoder
from bcimi.decoders.cursor.decoder import CursorDecoder
from bcimi.decoders.self_paced.decoder import SelfPacedDecoder
from bcimi.decoders.switch.decoder import EntropySwitch
from bcimi.engine.model_file import packed, read_model, reading
from bcimi.engine.records import Record
from bcimi.learning.mapping import MaxMutualInformation
from bcimi.learning.posterior import Posterior

DECODERS = SelfPacedDecoder, CuedDecoder, EntropySwitch, CursorDecoder
TYPES: dict[str, Any] = {t.__name__: t for t in (*DECODERS, MaxMutualInformation, Posterior)}


def save(decoder: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted decoder to a model file, whole or not at all.

    The file holds the decoder's stages with every coefficient, so it runs from C as well.

    Parameters
    ----------
    decoder : SelfPacedDecoder, CuedDecoder, EntropySwitch or CursorDecoder
        Fitted, or loaded.
    path : path-like
        By convention it ends in ``.bcimi``. An existing file is replaced.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.save(bcimi.EntropySwitch().fit(bcimi.simulate()), "switch.bcimi")
    """
    if type(decoder) not in DECODERS:
        raise TypeError(
            f"only bcimi's four decoders can be saved, not {type(decoder).__name__}: a model file "
            "holds no Python code, so use pickle"
        )
    model = decoder._current_model()
    model.engine()  # so that no file is written that would not open
    write_whole(path, packed(model, _as_record(decoder)))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a decoder from a model file of this release or any earlier one.

    Nothing in the file is run as code. To decode without importing scikit-learn, see `load_stream`.

    Parameters
    ----------
    path : path-like
        A file from `save` or ``bcimi calibrate``.

    Returns
    -------
    SelfPacedDecoder, CuedDecoder, EntropySwitch or CursorDecoder
        Fitted, with its parameters and its documented attributes.

    Raises
    ------
    ValueError
        If the file is damaged, or needs a newer bcimi.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.save(bcimi.EntropySwitch().fit(bcimi.simulate()), "switch.bcimi")
    >>> bcimi.load("switch.bcimi").ch_names_
    ['C3', 'C4']
    """
    model, record = read_model(path)
    if record is None:
        raise ValueError(f"{path}: holds only a decoder's stages; open it with load_stream")
    with reading(path):
        decoder = _from_record(record)
        decoder._install(model)
        if list(decoder._current_model().classes) != list(model.classes):
            raise ValueError("the decoder's classes are not those of its stages")
    return decoder


def _as_record(value: Any) -> Any:
    if TYPES.get(type(value).__name__) is not type(value):
        return value
    fields = {k: v for k, v in vars(value).items() if not k.startswith("_")}
    if isinstance(value, Decoder):
        fields = value.get_params() | {k: v for k, v in fields.items() if k in value._SAVED}
    return Record(type(value).__name__, {k: _as_record(v) for k, v in fields.items()})


def _from_record(value: Any) -> Any:
    if not isinstance(value, Record):
        return value
    kind, fields = TYPES[value.type_name], {k: _from_record(v) for k, v in value.fields.items()}
    if not issubclass(kind, BaseEstimator):
        return kind(**fields)
    estimator = kind(**{name: field for name, field in fields.items() if not name.endswith("_")})
    vars(estimator).update({k: v for k, v in fields.items() if k.endswith("_") and k[0] != "_"})
    return estimator
