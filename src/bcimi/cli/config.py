"""Decoder parameters from a TOML file."""

import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bcimi._files import read_text


def read_config(path: Path | None, known: Collection[str]) -> dict[str, Any]:
    """Return the file's `name = value` pairs, each of which must be a known parameter."""
    if path is None:
        return {}
    try:
        settings = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path}: {error}; write TOML lines such as window = 2.0") from None
    for name in settings:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, 1)
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
            raise ValueError(f"{path}: the decoder has no parameter {name!r}; {hint}")
    return settings
