"""Optional dependencies."""

import importlib
import importlib.util
from types import ModuleType


def extra(module: str, name: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise _missing(module, name) from error


def require_extra(module: str, name: str) -> None:
    """The same check, without the import."""
    if importlib.util.find_spec(module) is None:
        raise _missing(module, name)


def _missing(module: str, name: str) -> ModuleNotFoundError:
    package = {"pythonosc": "python-osc"}.get(module, module)
    return ModuleNotFoundError(
        f"this needs {package}; run `pip install {package}`, or install bcimi with its "
        f"[{name}] extra"
    )
