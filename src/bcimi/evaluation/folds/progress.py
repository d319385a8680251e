"""Progress on standard error."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress_bar(items: Iterable[Item], doing: str, wanted: bool = True) -> Iterable[Item]:
    """Show a bar while the items are used, if it is wanted and standard error is a terminal."""
    return tqdm(items, desc=doing, leave=False, disable=None if wanted else True)
