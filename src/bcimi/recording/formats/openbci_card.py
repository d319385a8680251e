"""What an OpenBCI Cyton writes to its SD card: a counter and 24-bit counts, in hexadecimal."""

import re
import warnings
from itertools import accumulate
from pathlib import Path

import numpy as np

from bcimi._errors import InputError
from bcimi.recording.formats.cells import open_text
from bcimi.recording.options import Options, check_size, numbered
from bcimi.recording.source import Source, channels_named

MICROVOLTS = 4.5e6 / 24 / (2**23 - 1)  # in a count, at the default gain
ROW = r"(?m)^([\dA-F]{2}(?:,[\dA-F]{6}){%d})(?:,|$)"
PLAIN = str.maketrans("abcdef;\t", "ABCDEF,,", ' "')  # as a spreadsheet may have saved it


def read(path: Path, options: Options) -> Source:
    """Only a full file has the footer with the rate. What follows that is the card's old data."""
    check_size(8, path.stat().st_size // 59)
    with open_text(path) as file:
        body, *footer = re.split(r'%SamplingFreq:[\s,;"]*(\w+)', file.read(), maxsplit=1)
    runs = [run.translate(PLAIN) for run in body.partition("\0\0")[0].split("%START AT")]
    n = 16 if any(re.search(ROW % 16, run[:9999]) for run in runs) else 8
    rows = [re.findall(ROW % n, run) for run in runs]
    if not (text := "".join(map("".join, rows)).replace(",", "")):
        raise InputError("is hexadecimal, but not a counter and 8 or 16 samples, as OpenBCI has it")
    table = np.frombuffer(bytes.fromhex(text), np.uint8).reshape(-1, 1 + 3 * n)
    high = table[:, 1::3].view(np.int8).astype(float)
    data = 65536 * high + 256.0 * table[:, 2::3] + table[:, 3::3]
    if not (sfreq := int(footer[0], 16) if footer else options.sfreq):
        warnings.warn(
            "states no rate, so 250 Hz was taken; give another with --sfreq", stacklevel=1
        )
    source = Source(data.T.copy(), channels_named(numbered(n), MICROVOLTS), sfreq or 250)
    source.counter, source.seams = table[:, 0].astype(float), list(accumulate(map(len, rows)))
    return source
