"""What estimators share: how they declare parameters, and how a fit fails."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast, dataclass_transform

Fit = TypeVar("Fit", bound=Callable[..., Any])
Estimator = TypeVar("Estimator")


class TooLittleData(ValueError):
    """The recordings hold too few windows or trials of some class."""


class NoControlWarning(UserWarning):
    """A calibration found nothing to learn."""


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(field,))
def with_parameters(kind: type[Estimator]) -> type[Estimator]:
    """Give an estimator a constructor that stores its annotated fields, as keyword parameters."""
    return dataclass(eq=False, repr=False, kw_only=True)(kind)


def all_or_nothing(fit: Fit) -> Fit:
    """Start `fit` without the attributes of an earlier one, and put them back if it fails."""

    return _guarded(fit, afresh=True)


def with_fallback(update: Fit) -> Fit:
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
