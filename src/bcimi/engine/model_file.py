"""The model file, as docs/model-file.md describes it."""

import io
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from bcimi import __version__
from bcimi._arrays import check_count
from bcimi._npy import read_npy
from bcimi.engine.model import FORMAT, VERSION, Model
from bcimi.engine.records import Record, decode, encode
from bcimi.engine.stages import Stage, as_json

LARGEST_FILE = 1 << 28


def packed(model: Model, decoder: Record | None) -> bytes:
    """Return the file's bytes. `decoder` is what Python needs to make an estimator of it again."""
    document, arrays = model.document()
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": f"bcimi {__version__}",
    } | document
    document["decoder"] = encode(decoder, arrays)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("model.json"), as_json(document, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w") as member:
                np.save(member, array, allow_pickle=False)
    if content.tell() > LARGEST_FILE:
        raise ValueError(f"the model is over {LARGEST_FILE >> 20} MiB; use fewer channels")
    return content.getvalue()


def is_model_file(path: Path) -> bool:
    """Tell a model, even a damaged one, from a recording."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(40)[30:] == b"model.json" or path.suffix == ".bcimi"


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever a damaged file causes into one ValueError that names it."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())
        if cause.endswith("upgrade bcimi"):
            raise ValueError(f"{path}: {cause}") from None
        cause = f"{type(error).__name__}: {cause}"[:200]
        raise ValueError(
            f"{path}: is damaged, or is not a bcimi model ({cause}); calibrate again"
        ) from error


def read_model(path: str | os.PathLike[str]) -> tuple[Model, Record | None]:
    """Undo `packed`, for a file of any format version so far. The engine has accepted the model."""
    model, decoder, _ = read_with_header(path)
    return model, decoder


def read_with_header(path: str | os.PathLike[str]) -> tuple[Model, Record | None, dict[str, Any]]:
    """As `read_model`, and return the file's own `version` and `written_by`."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file; check the path")
    with path.open("rb") as file, reading(path), zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
            raise ValueError(f"it unpacks to over {LARGEST_FILE >> 20} MiB")
        model, decoder, header = _unpacked(archive)
        model.engine()
    return model, decoder, header


def _unpacked(archive: zipfile.ZipFile) -> tuple[Model, Record | None, dict[str, Any]]:
    document, arrays = json.loads(archive.read("model.json")), {}

    def array_named(name: str) -> Any:
        if name in arrays:
            raise ValueError("an array is used twice")
        content = archive.read(name)  # which checks its CRC
        arrays[name] = read_npy(io.BytesIO(content), len(content))
        return arrays[name]

    if document["format"] != FORMAT:
        raise ValueError("it names another format")
    if (version := check_count(document["version"], "its version")) > VERSION:
        raise ValueError(
            f"has format version {version}, which is newer than this bcimi's {VERSION}; "
            "upgrade bcimi"
        )
    header = {"version": version, "written_by": str(document.get("written_by"))}
    decoder = decode(document.get("decoder"), array_named)
    if not isinstance(decoder, Record | None):
        raise ValueError("it holds no decoder")
    if version == 1:
        from bcimi.engine.format1 import migrated

        return *migrated(decoder), header
    document["stages"] = [
        Stage(entry.pop("kind"), **{key: decode(node, array_named) for key, node in entry.items()})
        for entry in document["stages"]
    ]
    known = {field.name for field in fields(Model)} & document.keys()
    return Model(**{name: document[name] for name in known}), decoder, header
