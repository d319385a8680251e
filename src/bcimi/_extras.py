"""Optional dependencies."""

import importlib
from types import ModuleType


def extra(module: str, name: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = {"pythonosc": "python-osc"}.get(module, module)
        raise ModuleNotFoundError(
            f"this needs {package}; run `pip install {package}`, or install bcimi with its "
            f"[{name}] extra"
        ) from error
