"""Decoders to and from model files."""

import os
from typing import Any

from bcimi._files import write_whole
from bcimi.decoders.cued.decoder import CuedDecoder
from bcimi.decoders.cursor.decoder import CursorDecoder
from bcimi.decoders.records import PARTS, as_record, from_record
from bcimi.decoders.self_paced.decoder import SelfPacedDecoder
from bcimi.decoders.switch.decoder import EntropySwitch
from bcimi.engine.model_file import packed, read_model, reading
from bcimi.engine.stream import Stream

DECODERS = SelfPacedDecoder, CuedDecoder, EntropySwitch, CursorDecoder
TYPES: dict[str, Any] = {t.__name__: t for t in (*DECODERS, *PARTS)}


def save(decoder: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted decoder to a model file, whole or not at all.

    The file holds the decoder's stages with every coefficient, so it runs from C as well.

    Parameters
    ----------
    decoder : SelfPacedDecoder, CuedDecoder, EntropySwitch, CursorDecoder or Stream
        Fitted, or loaded. A stream is saved with what it has adapted to.
    path : path-like
        By convention it ends in ``.bcimi``. An existing file is replaced.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.save(bcimi.EntropySwitch().fit(bcimi.simulate()), "switch.bcimi")
    """
    if isinstance(decoder, Stream):
        return decoder.save(path)
    if type(decoder) not in DECODERS:
        raise TypeError(
            f"only bcimi's four decoders can be saved, not {type(decoder).__name__}: a model file "
            "holds no Python code, so use pickle"
        )
    model = decoder._current_model()
    model.engine()  # so that no file is written that would not open
    write_whole(path, packed(model, as_record(decoder)))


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
        decoder = from_record(record, TYPES)
        decoder._install(model)
        if list(decoder._current_model().classes) != list(model.classes):
            raise ValueError("the decoder's classes are not those of its stages")
    return decoder
