"""The samples of an EDF or BrainVision file, from the disk straight into their final array."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcimi._arrays import Floats
from bcimi._core import native

VALUES_AT_ONCE = 1 << 17
TYPES = {"short": "<i2", "int": "<i4", "single": "<f4"}  # as MNE calls BrainVision's


def stored_samples(raw: Any, rows: list[int], scales: Sequence[float]) -> Floats | None:
    """Return ``raw.get_data(rows)`` with each row over its scale, for a Raw that is just opened.

    The layout comes from MNE's private header. So this gives None for a file that is not plain, and
    unless the last record agrees with MNE's own reading of it.
    """
    with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
        header, units = raw._raw_extras[0], np.asarray(scales, float)
        if type(raw).__name__ == "RawBrainVision" and header["order"] == "F":
            size, length, gains = header["orig_nchan"], 1, raw._cals[rows] / units
            x = _read(raw, 0, TYPES[header["fmt"]], size, length, rows, gains, 0 * gains)
        elif type(raw).__name__ == "RawEDF" and not {*header["stim_channel_idxs"]} & {*rows}:
            counts, own, length = header["n_samps"], header["sel"][rows], int(header["max_samp"])
            if (counts[own] != length).any():
                return None
            starts, units = (np.cumsum(counts) - counts)[own], header["units"][rows] / units
            scaling = (header[key][rows] * units for key in ("cal", "offsets"))
            x = _read(raw, header["data_offset"], "<i2", counts.sum(), length, starts, *scaling)
        else:
            return None
        last = raw.get_data(rows, raw.n_times - length, verbose="warning").T / scales
        if np.allclose(x[:, -length:], last.T, 1e-6, 1e-9 * np.abs(last).max(), equal_nan=True):
            return x
    return None


def _read(
    raw: Any, start: int, kind: str, size: int, length: int, starts: ArrayLike, *scaling: Floats
) -> Floats:
    """Each record has `size` values, of which a row has `length`, from its place in `starts` on."""
    firsts, (gains, offsets) = np.asarray(starts, np.int64), scaling
    x, batch = np.empty((len(firsts), raw.n_times)), 1 + VALUES_AT_ONCE // size
    with open(raw.filenames[0], "rb") as file:
        file.seek(start)
        for first in range(0, raw.n_times, batch * length):
            count = min(batch, -((first - raw.n_times) // length))
            records = np.fromfile(file, kind, count * size).reshape(count, size)
            native.unpack_records(records, length, firsts, gains, offsets, x, first)
    return x
