"""Decoder parameters from a TOML file."""

import codecs
import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any


def read_config(path: Path | None, known: Collection[str]) -> dict[str, Any]:
    """Return the file's `name = value` pairs, each of which must be a known parameter."""
    if path is None:
        return {}
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
        settings = tomllib.loads("\n".join(text.splitlines()))
    except UnicodeDecodeError:
        raise ValueError(f"{path}: is not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path}: {error}; write TOML lines such as window = 2.0") from None
    for name in settings:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, 1)
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
            raise ValueError(f"{path}: the decoder has no parameter {name!r}; {hint}")
    return settings
