"""The named arrays in a .mat, .npz or .npy file."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from bcimi._errors import InputError
from bcimi._extras import extra
from bcimi._files import as_text
from bcimi._npy import read_npy
from bcimi.recording.formats.objects import LARGEST, read_texts
from bcimi.recording.options import MOST_VALUES

Variables = dict[str, NDArray[Any]]


def load_variables(path: Path) -> Variables:
    """Return every array of numbers or text, as `flatten` does."""
    return flatten(load_content(path, path.suffix.lower()))


def flatten(content: Mapping[str, Any]) -> Variables:
    """Return every array of numbers or text, squeezed. Fields are named like `mrk.pos`."""
    return dict(_flatten("", content))


def load_content(path: Path, suffix: str) -> dict[str, Any]:
    """Return the variables, with MATLAB's structures as dictionaries."""
    with path.open("rb") as file:
        start = file.read(128)
        file.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return {"data": _npy(file, path.stat().st_size)}
        if start.startswith(b"PK"):
            return _npz(file)
        if start.startswith(b"MATLAB 7.3"):
            return _hdf5_mat(path)
        if suffix == ".mat" or start.startswith(b"MATLAB"):
            return _mat(file)
    raise InputError("is not a NumPy file; check its extension")


def _npy(file: IO[bytes], size: int) -> NDArray[Any] | None:
    if (array := read_npy(file, size, _check_total)) is not None or size > LARGEST:
        return array
    return read_texts(file.read())


def _check_total(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(f"holds {values:,} values, over the limit of {MOST_VALUES:,}; split it")


def _npz(file: IO[bytes]) -> dict[str, Any]:
    content = {}
    with zipfile.ZipFile(file) as archive:
        _check_total(sum(member.file_size for member in archive.infolist()) // 8)
        for member in archive.infolist():
            with archive.open(member) as part:
                content[member.filename.removesuffix(".npy")] = _npy(part, member.file_size)
    return content


def _mat(file: IO[bytes]) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    _check_total(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
    file.seek(0)
    return loadmat(file, simplify_cells=True)


def _hdf5_mat(path: Path) -> dict[str, Any]:
    reader, sizes = extra("pymatreader", "formats"), []
    with extra("h5py", "formats").File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    _check_total(sum(sizes))
    return reader.read_mat(path)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = value.ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}  # a struct array
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flatten(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) and any(getattr(item, "ndim", 0) > 1 for item in value):
        for k, item in enumerate(value):
            yield from _flatten(f"{name}{{{k + 1}}}", item)
    else:
        try:
            array = np.squeeze(value)
        except ValueError:  # ragged
            return
        if array.dtype.kind == "S":
            distinct, places = np.unique(array, return_inverse=True)
            array = np.array(list(map(as_text, distinct)))[places].reshape(array.shape)
        if array.size and array.dtype.kind in "fiubU":
            yield name, np.char.strip(array) if array.dtype.kind == "U" else array
