"""Decoders to and from model files."""

import os
from inspect import signature
from typing import Any

from bcimi._files import write_whole
from bcimi.decoders.migration import BUILT_IN, parts_of_old_model
from bcimi.engine.model_file import packed, read_model, reading
from bcimi.engine.stream import Stream
from bcimi.parts import prior_readout  # noqa: F401  (a starter's part must be there to be found)
from bcimi.parts.chain import Chain
from bcimi.parts.decoder import Decoder
from bcimi.parts.records import restored, subclasses, type_name


def save(decoder: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted decoder to a model file, whole or not at all.

    The file holds the decoder's stages with every coefficient, so it runs from C as well.

    Parameters
    ----------
    decoder : Chain, any other of bcimi's decoders, or Stream
        Fitted, or loaded. A stream is saved with what it has adapted to. A parameter that was set
        after the fit and has no effect until the next is saved as it was in the fit.
    path : path-like
        By convention it ends in ``.bcimi``. An existing file is replaced.

    Raises
    ------
    TypeError
        If a `WindowDecoder` has a step that the engine cannot run. The message names it.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.save(bcimi.EntropySwitch().fit(bcimi.simulate()), "switch.bcimi")
    """
    if isinstance(decoder, Stream):
        return decoder.save(path)
    if not isinstance(decoder, Decoder):
        raise TypeError(
            f"only a Chain or another of bcimi's decoders can be saved, not "
            f"{type(decoder).__name__}: a model file holds no Python code, so use pickle"
        )
    model = decoder._current_model()
    model.engine()  # so that no file is written that would not open
    write_whole(path, packed(model, decoder._record()))


def load(path: str | os.PathLike[str]) -> Any:
    """Read a decoder from a model file of this release or any earlier one.

    Nothing in the file is run as code. To decode without importing scikit-learn, see `load_stream`.

    Parameters
    ----------
    path : path-like
        A file from `save` or ``bcimi calibrate``.

    Returns
    -------
    decoder
        Fitted, with its parameters, attributes and parts. A part whose class has not been imported
        still runs, but cannot learn.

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
        kinds: dict[str, Any] = {type_name(kind): kind for kind in subclasses(Decoder)}
        if "parts_" in record.fields:  # a user's subclass may be absent
            kinds.setdefault(record.type_name, BUILT_IN.get(model.kind, Chain))
        kind = kinds[record.type_name]
        names = signature(kind).parameters.keys() & record.fields.keys()
        decoder = kind(**{name: restored(record.fields[name]) for name in names})
        if "parts_" in record.fields:
            return decoder._restore(record, model)
        parts = parts_of_old_model(decoder, restored(record.fields), model)
        return decoder._restore(record, model, parts)
