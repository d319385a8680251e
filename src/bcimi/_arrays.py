"""The checks that arrays and numbers pass on their way in, and the names of array types."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Samples = NDArray[Any]  # in single or double precision
Bools = NDArray[np.bool_]
Integers = NDArray[np.intp]
Labels = NDArray[Any]
MOST_CODES = 24


def as_floats(values: ArrayLike, name: str, *axes: str) -> Floats:
    """Return real values as float64, copied only if need be. `axes` names the expected axes."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, but its dtype is {array.dtype}")
    if axes and array.ndim != len(axes):
        raise ValueError(f"{name} must have shape ({', '.join(axes)}), but has {array.shape}")
    return array.astype(np.float64, copy=not array.flags.aligned)


def as_finite(values: ArrayLike, name: str, *axes: str) -> Floats:
    """As `as_floats`, and refuse NaN and infinity."""
    array = as_floats(values, name, *axes)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def as_signal(values: ArrayLike, name: str) -> Floats:
    """Return (channels, times) with contiguous rows. A vector is taken as one channel."""
    plain = type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned
    array = cast(Floats, values) if plain else as_floats(values, name)
    if array.ndim == 1:
        array = array[np.newaxis]
    if array.ndim != 2 or not len(array):
        raise ValueError(f"{name} must have shape (channels, times), but has {array.shape}")
    return array if array.strides[1] == 8 else np.ascontiguousarray(array)


def aligned_empty(*shape: int) -> Floats:
    """As `np.empty`. A large array starts on a cache line, so that no vector's store is split."""
    if (size := math.prod(shape)) < 1 << 15:
        return np.empty(shape)
    room = np.empty(size + 7)
    return room[-room.ctypes.data % 64 // 8 :][:size].reshape(shape)


def as_labels(y: ArrayLike, length: int, name: str = "y") -> tuple[Labels, Integers]:
    """Return the sorted classes, of which there are two or more, and each label's index."""
    labels = np.asarray(y)
    if labels.shape != (length,):
        raise ValueError(f"{name} must hold {length} labels, but has shape {labels.shape}")
    if (labels != labels).any():
        raise ValueError(f"{name} holds NaN")
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        found = f"only one class, {classes.tolist()[0]!r}" if length else "no labels"
        raise ValueError(f"{name} holds {found}; at least 2 classes are needed")
    return classes, codes


def count_windows(times: int, window: int, step: int) -> int:
    """Return how many whole windows so many samples hold."""
    return max(0, (times - window) // step + 1)


def check_number(
    value: object, name: str, low: float = 0, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return a finite number in (low, high], or in [low, high] if `closed`."""
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        number = float(value)
        if math.isfinite(number) and (low < number <= high or (closed and number == low)):
            return number
    limits = [f" {'of at least' if closed else 'above'} {low:g}"] * math.isfinite(low)
    limits += [f" at most {high:g}"] * math.isfinite(high)
    raise ValueError(f"{name} must be a finite number{' and'.join(limits)}, but is {value!r}")


def check_count(value: object, name: str, low: int = 1, high: float = math.inf) -> int:
    """Return a whole number in [low, high]."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    limits = f"from {low} to {high:.0f}" if math.isfinite(high) else f"of at least {low}"
    raise ValueError(f"{name} must be a whole number {limits}, but is {value!r}")


def check_flag(value: object, name: str) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, but is {value!r}")
    return bool(value)


def check_choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return one of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, but is {value!r}")


def holds_codes(row: Floats, whole: bool) -> bool:
    """Tell whether a signal only switches between a few values, as a trigger or labels do.

    With `whole` they must be small whole numbers, as they stand or in millionths.
    """
    start = row[:: max(1, len(row) // 64)]
    if len(row) < 50 or len(np.unique(start[np.isfinite(start)])) > MOST_CODES:
        return False
    values = np.unique(row[np.isfinite(row)])
    if not 1 < len(values) <= MOST_CODES or np.mean(row[1:] == row[:-1]) < 0.6:
        return False
    scaled = (values * gain for gain in (1, 1e6, 1e-6))
    return not whole or any(
        0.5 < np.abs(v).max() < 1 << 16 and np.abs(v - v.round()).max() < 0.02 for v in scaled
    )
