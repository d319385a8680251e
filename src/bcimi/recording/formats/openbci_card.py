"""What an OpenBCI Cyton writes to its SD card: a counter and 24-bit counts, in hexadecimal."""

import re
import warnings
from itertools import accumulate
from pathlib import Path

import numpy as np

from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.source import Source, channels_named

MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # in a count, at the default gain
ROW = rb"(?m)^([\dA-F]{2}(?:,[\dA-F]{6}){%d})(?:[,\r]|$)"


def read(path: Path, options: Options) -> Source:
    """Only a full file has the footer with the rate. What follows that is the card's old data."""
    check_size(8, path.stat().st_size // 59)
    body, *footer = re.split(rb"%SamplingFreq:\s*([\dA-F]+)", path.read_bytes(), maxsplit=1)
    n = 16 if re.search(ROW % 16, body[:9999]) else 8
    runs = [re.findall(ROW % n, run) for run in body.partition(b"\0")[0].split(b"%START AT")]
    text = b"".join(row for run in runs for row in run).replace(b",", b"").decode()
    table = np.frombuffer(bytes.fromhex(text), np.uint8).reshape(-1, 1 + 3 * n)
    high = table[:, 1::3].view(np.int8).astype(float)
    data = 65536 * high + 256.0 * table[:, 2::3] + table[:, 3::3]
    if not (sfreq := int(footer[0], 16) if footer else options.sfreq):
        warnings.warn(
            "states no rate, so 250 Hz was taken; give another with --sfreq", stacklevel=1
        )
    source = Source(data.T.copy(), channels_named(numbered(n), MICROVOLTS), sfreq or 250)
    source.counter, source.seams = table[:, 0].astype(float), list(accumulate(map(len, runs)))
    return source
