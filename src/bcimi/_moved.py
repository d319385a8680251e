"""Modules of release 0.2.0 that are gone. A pickle names its classes by the module they were in."""

import sys
from collections.abc import Callable
from types import ModuleType


def class_getter(find: Callable[[str], type]) -> Callable[[str], type]:
    """Return a module's ``__getattr__`` that serves only classes."""

    def get(name: str) -> type:
        if not name[:1].isupper():
            raise AttributeError(name)
        return find(name)

    return get


def serve(module: str, find: Callable[[str], type]) -> None:
    """Let `find` give the classes of a module that has no file."""
    sys.modules[module] = ModuleType(module)
    vars(sys.modules[module])["__getattr__"] = class_getter(find)
