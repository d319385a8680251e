"""A hash of settings and of the code that they would run.

A pickle names a function, and so stays the same when that is edited. Here an installed library
counts by its version, and a user's code by its instructions and all that they refer to.
"""

import dis
import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from bcimi._core import native

# Code that uses one of these names may depend on something that no hash shows.
OUTSIDE = frozenset(
    "open environ getenv argv input eval exec __import__ import_module globals urlopen "  # noqa: SIM905
    "load loads loadtxt loadmat genfromtxt fromfile memmap File subprocess".split()
)
LIBRARIES = "numpy", "scipy", "sklearn", "mne"  # which bcimi itself calls
CLASS_PARTS = staticmethod, classmethod, property, cached_property
NOT_CODE = "__dict__", "__weakref__", "_abc_impl", "__slotnames__", "__dataclass_fields__"


class Unknowable(Exception):
    """What would run cannot be told beforehand."""


def code_digest(settings: object) -> str:
    """Hash them with bcimi's own code. A text that names a file counts with that file's content."""
    digest = hashlib.sha256(_own_code())
    try:
        for piece in _pieces(settings, {}):
            digest.update(b"%d:%b" % (len(piece), piece))
    except Unknowable:
        raise
    except Exception as error:  # an object's own way to be pickled may raise anything
        raise Unknowable(" ".join(str(error).split()) or type(error).__name__) from error
    return digest.hexdigest()


@cache
def _own_code() -> bytes:
    package = Path(__file__).parents[2]
    files = [*sorted(package.rglob("*.py")), *package.rglob("*.prior"), Path(native.__file__)]
    versions = [_version(name) for name in LIBRARIES]
    return hashlib.sha256(
        b"".join([*map(Path.read_bytes, files), repr(versions).encode()])
    ).digest()


@cache
def _version(package: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version({"sklearn": "scikit-learn"}.get(package, package))
    except PackageNotFoundError:
        return str(getattr(sys.modules.get(package), "__version__", sys.version))


def _library(module: str | None) -> str | None:
    """Return the version of the installed package that a module belongs to; None for a user's."""
    package = (module or "__main__").partition(".")[0]
    if package in (*sys.stdlib_module_names, "bcimi"):
        return sys.version
    loaded = sys.modules.get(package)
    spec = getattr(loaded, "__spec__", None) if loaded else importlib.util.find_spec(package)
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("platlib")]
    if package == "__main__" or not (spec and spec.origin):
        return None
    return _version(package) if any(map(Path(spec.origin).is_relative_to, folders)) else None


def _pieces(value: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[bytes]:
    """`seen` numbers the objects so far, and keeps them alive so that no id is used twice."""
    if isinstance(value, str | os.PathLike):
        yield repr(value).encode("utf-8", "replace")
        if os.path.isfile(value):
            with Path(value).open("rb") as file:
                yield hashlib.file_digest(file, "sha256").digest()
    elif isinstance(value, bytes | int | float | complex | None) or value is Ellipsis:
        yield repr(value).encode()
    elif id(value) in seen:
        yield b"again %d" % seen[id(value)][0]
    else:
        if not isinstance(value, tuple):  # equal ones may or may not be one object
            seen[id(value)] = len(seen), value
        parts = _parts(value)
        yield b"%b of %d" % (type(value).__name__.encode(), len(parts))
        for part in parts:
            yield from _pieces(part, seen)


def _parts(value: Any) -> list[Any]:
    kind = type(value)
    if kind in (list, tuple):
        return list(value)
    if kind in (set, frozenset):
        return sorted(value, key=repr)
    if kind in (dict, MappingProxyType):
        return [part for pair in value.items() for part in pair]
    if kind is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
    if kind is CodeType:
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        if version := _library(value.__name__):
            return [value.__name__, version]
        return [{name: own for name, own in vars(value).items() if not name.startswith("__")}]
    if isinstance(value, CLASS_PARTS):
        return [getattr(value, name, None) for name in ("__func__", "fget", "fset", "func")]
    if isinstance(value, FunctionType):
        return _of_function(value)
    if isinstance(value, type):
        if version := _library(value.__module__):
            return [value.__module__, value.__qualname__, version]
        return [value.__bases__, {k: own for k, own in vars(value).items() if k not in NOT_CODE}]
    if isinstance(reduced := value.__reduce_ex__(4), str):  # it is pickled by its name
        module = getattr(value, "__module__", None) or kind.__module__
        if (inner := getattr(value, "__wrapped__", None)) or (version := _library(module)):
            return [module, reduced, inner or version]
        raise Unknowable(f"{reduced} is compiled")
    return [list(own) if isinstance(own, Iterator) else own for own in reduced]


def _of_function(function: FunctionType) -> list[Any]:
    """A library's own may still enclose a user's, as a decorator does."""
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    if version := _library(function.__globals__.get("__name__")):
        wrapped = [own for own in enclosed if isinstance(own, FunctionType)]
        inner = enclosed if "<locals>" in function.__qualname__ else wrapped
        return [function.__module__, function.__qualname__, version, inner]
    steps = list(_instructions(function.__code__))
    names = dict.fromkeys(s.argval for s in steps if s.opcode in dis.hasname)
    imported = {s.argval: _library(s.argval) for s in steps if s.opname == "IMPORT_NAME"}
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    aliased = (own.__name__ for own in used.values() if callable(own) and hasattr(own, "__name__"))
    outside = [name for name in (*names, *aliased) if name in OUTSIDE or name.startswith("read")]
    if outside := outside or [name for name, known in imported.items() if not known]:
        raise Unknowable(f"{function.__qualname__} uses {outside[0]}")
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, enclosed, used, imported, vars(function)]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
