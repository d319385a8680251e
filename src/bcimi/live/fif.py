"""A FIF file that is whole at every moment, however its writer ends.

A FIF file is a chain of tags, each of which says where the next lies. New samples are written past
the end, pointing to a tail that closes the file and holds the annotations. Only then does one
pointer of four bytes link them in. Two places take turns at holding the tail.
"""

import datetime
import os
import struct
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np
from mne.io.constants import FIFF

from bcimi._arrays import Floats
from bcimi.engine.decoding import Event
from bcimi.recording.origin import RECORDED

HEAD = struct.Struct(">iiii")  # a tag's kind, type, size, and the next one's place
LARGEST = (1 << 31) - (1 << 22)  # bytes, since places have 32 bits


class GrowingFif:
    """Writes to an empty binary file without a buffer."""

    def __init__(self, file: BinaryIO, ch_names: Sequence[str], sfreq: float, began: float) -> None:
        """`began` is the first sample's time, as `time.time` counts."""
        self._file, self._end = file, 0
        header = _header(ch_names, sfreq, began)
        self._last = self._add(header) + len(header) - HEAD.size - 4  # the tag to link from
        self._tails = [(0, 0), (0, 0)]  # each one's place and room

    def append(self, x: Floats, events: Sequence[Event]) -> None:
        """Add (channels, times) in microvolts, and replace all annotations."""
        if self._end + 4 * x.size > LARGEST:
            raise ValueError(
                "the recording has reached FIF's limit of 2 GB; record on in another file"
            )
        tail, (place, room) = _tail(events), self._tails[0]
        if len(tail) > room:
            place = self._add(bytes(room := 2 * len(tail) + 1024))
        self._write(place, tail)
        with np.errstate(over="ignore"):
            samples = (1e-6 * x.T).astype(">f4").tobytes()
        added = self._add(_tag(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_FLOAT, samples, place))
        os.fsync(self._file.fileno())
        self._write(self._last + HEAD.size - 4, struct.pack(">i", added))
        os.fsync(self._file.fileno())
        self._last, self._tails = added, [self._tails[1], (place, room)]

    def _add(self, content: bytes) -> int:
        self._write(place := self._end, content)
        self._end += len(content)
        return place

    def _write(self, place: int, content: bytes) -> None:
        self._file.seek(place)
        while content:
            content = content[self._file.write(content) :]


def _header(ch_names: Sequence[str], sfreq: float, began: float) -> bytes:
    """Return what MNE writes, up to and with the tag that opens the block of samples."""
    # MNE writes only ASCII names. It keeps a long one in a tag of its own, which takes any text.
    names = [
        name if name.isascii() else f"{k:05} is named below" for k, name in enumerate(ch_names)
    ]
    info = mne.create_info(names, sfreq, "eeg")
    info["description"] = RECORDED
    raw = mne.io.RawArray(np.zeros((len(ch_names), 1)), info, verbose="error")
    raw.set_meas_date(datetime.datetime.fromtimestamp(began, datetime.UTC))
    with tempfile.TemporaryDirectory() as folder:
        raw.save(path := Path(folder, "header_raw.fif"), verbose="error")
        content = path.read_bytes()
    for written, name in zip(names, ch_names, strict=True):
        old, new = (
            _tag(FIFF.FIFF_CH_DACQ_NAME, FIFF.FIFFT_STRING, _latin(n)) for n in (written, name)
        )
        content = content.replace(old, new)
    opening = _block(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_RAW_DATA)
    return content[: content.rindex(opening) + len(opening)]


def _tail(events: Sequence[Event]) -> bytes:
    tags = [_block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_RAW_DATA)]
    if events:
        onsets, ends = np.array([(e.onset, e.onset + e.duration) for e in events], ">f4").T
        labels = ":".join(event.label.replace(":", "{COLON}") for event in events)
        tags += [
            _block(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_MNE_ANNOTATIONS),
            _tag(FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_FLOAT, onsets.tobytes()),
            _tag(FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_FLOAT, ends.tobytes()),
            _tag(FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, _latin(labels)),
            _block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MNE_ANNOTATIONS),
        ]
    closing = _block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MEAS)
    return b"".join([*tags, closing, _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"", -1)])


def _latin(text: str) -> bytes:
    """FIF's strings are Latin-1. MNE reads other characters from entities of six digits."""
    return "".join(f"&#{ord(c):06};" if c == "&" or c > "\xff" else c for c in text).encode(
        "latin-1"
    )


def _block(edge: int, kind: int) -> bytes:
    return _tag(edge, FIFF.FIFFT_INT, struct.pack(">i", kind))


def _tag(kind: int, form: int, content: bytes, following: int = 0) -> bytes:
    return HEAD.pack(kind, form, len(content), following) + content
