"""The least that a kernel's work could take here: a call to time in turn with it, and a factor."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bcimi._core import native

FLAGS = {"avx512": ["-DBYTES=64", "-mavx512f"], "avx2": ["-DBYTES=32", "-mavx2", "-mfma"]}
LONGEST_PROBE = 10**8


@cache
def peak():
    """Compile peak.c for the instruction set in use."""
    flags = ["-O2", "-ffp-contract=fast", *FLAGS.get(native.active_isa(), ["-DBYTES=16"])]
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("peak.c"), f"{folder}/peak.so"
        subprocess.run(["cc", "-shared", "-fPIC", *flags, source, "-o", library], check=True)
        call = ctypes.CDLL(library).multiply_adds
    call.argtypes = ctypes.c_long, ctypes.c_double
    return call


def arithmetic(operations):
    """So many multiply-adds at the core's peak rate."""
    call, count = peak(), int(np.clip(operations, 1e7, LONGEST_PROBE))
    return lambda: call(count, 0.5), operations / count


def writing(values):
    """Allocating and writing an output of so many doubles."""
    return lambda: np.empty(values).fill(1.0), 1


def reading(array):
    """One pass over an input."""
    return array.max, 1


tenfold = pytest.mark.tenfold  # which only `make bench-tenfold` runs
