"""A fit replaces all that an estimator had learned, or none of it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Fit = TypeVar("Fit", bound=Callable[..., Any])


def all_or_nothing(fit: Fit) -> Fit:
    """Start `fit` without the attributes of an earlier one, and put them back if it fails."""

    return _guarded(fit, afresh=True)


def or_as_before(update: Fit) -> Fit:
    """Put an estimator's attributes back if `update` fails. It must change none in place."""
    return _guarded(update, afresh=False)


def _guarded(fit: Fit, afresh: bool) -> Fit:
    @wraps(fit)
    def guarded(self: Any, *arguments: Any, **options: Any) -> Any:
        before = dict(vars(self))
        for name in before if afresh else ():
            if name.endswith("_") and not name.startswith("_"):
                delattr(self, name)
        try:
            return fit(self, *arguments, **options)
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    return cast(Fit, guarded)
