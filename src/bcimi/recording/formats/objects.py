"""NumPy's arrays of text objects, which are pickles. Nothing that the file names is run."""

import io
import pickle
import pickletools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcimi._files import as_text

LARGEST = 1 << 26  # bytes


class _Inert:
    """Stands in for every class and function, and only keeps what it is given."""

    arguments: tuple[Any, ...] = ()
    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return type("Inert", (_Inert,), {})


def read_texts(content: bytes) -> NDArray[Any] | None:
    """Return an array of text or numbers as text, or None if it holds anything else."""
    try:
        for opcode, argument, _ in pickletools.genops(content):  # which checks the stated lengths
            if opcode.name.endswith(("PUT", "FRAME")) and int(argument or 0) > len(content):
                return None
        _, shape, _, _, items = _Unpickler(io.BytesIO(content)).load().state
        return np.array([_text(item) for item in items]).reshape(shape)
    except (ValueError, TypeError, AttributeError, LookupError, EOFError, pickle.PickleError):
        return None


def _text(item: Any) -> str:
    if isinstance(item, _Inert):  # one of NumPy's scalars: its type, and its bytes
        kind, content = item.arguments
        if not re.fullmatch(r"[SUiuf]\d{1,4}", code := kind.arguments[0]):
            raise TypeError
        item = (
            content.decode("utf-32-le") if code[0] == "U" else np.frombuffer(content, code).item()
        )
    item = as_text(item) if isinstance(item, bytes) else item
    if not isinstance(item, str | int | float | None):
        raise TypeError
    return "" if item is None else str(item)[:200]
