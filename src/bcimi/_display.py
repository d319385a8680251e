"""The registry through which recordings, decodings and results reach their tables and figures."""

from collections.abc import Callable
from typing import Any

# Each value returns the function that makes a view, so that its libraries load at first use.
VIEWS: dict[str, Callable[[], Callable[..., Any]]] = {}


def display(view: str, *arguments: Any) -> Any:
    """Make one of the registered views."""
    return VIEWS[view]()(*arguments)
