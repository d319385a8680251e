"""NumPy's array format, read from files that may be damaged."""

import math
import sys
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from bcimi._errors import InputError


def read_npy(
    file: IO[bytes], size: int, check_total: Callable[[int], object] = int
) -> NDArray[Any] | None:
    """Read from a file of `size` bytes, once `check_total` has passed the number of values.

    Return None for Python objects: reading them would run code from the file.
    """
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, fortran, dtype = header(file)
    if dtype.hasobject:
        return None
    check_total(math.prod(shape))
    if min(dtype.itemsize, *shape, 0) < 0 or math.prod(shape) * dtype.itemsize > size:
        raise InputError(
            f"claims an array of shape {shape}, but holds less; it is cut off or damaged"
        )
    if dtype == np.float64 and not fortran and (count := math.prod(shape)) < 1 << 16:
        return np.frombuffer(file.read(8 * count), count=count).reshape(shape).copy()
    file.seek(0)  # which parses the header again
    array = npy.read_array(file, allow_pickle=False)
    if (
        dtype.kind == "U"
        and (np.frombuffer(array.tobytes(), f"{dtype.byteorder}u4") > sys.maxunicode).any()
    ):
        raise InputError("holds text that is not Unicode; it is damaged")
    return array
