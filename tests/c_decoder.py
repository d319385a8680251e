"""The C interface, called as a program in another language calls it."""

import ctypes
from pathlib import Path

import numpy as np

import bcimi
from bcimi.engine.stream import WINDOW

LIBRARY = ctypes.CDLL(bcimi.get_library())
LIBRARY.bcimi_last_error.restype = ctypes.c_char_p


def call(name, *arguments):
    if getattr(LIBRARY, f"bcimi_decoder_{name}")(*arguments):
        raise ValueError(LIBRARY.bcimi_last_error().decode())


class CDecoder:
    def __init__(self, path):
        self.bytes, self.handle = Path(path).read_bytes(), ctypes.c_void_p()
        call("load", self.bytes, ctypes.c_size_t(len(self.bytes)), ctypes.byref(self.handle))
        self.classes = bcimi.load_stream(path).classes

    def __del__(self):
        LIBRARY.bcimi_decoder_destroy(self.handle)

    def __call__(self, name, *arguments):
        call(name, self.handle, *arguments)

    def process(self, x):
        x, count = np.ascontiguousarray(x, float), ctypes.c_size_t()
        windows, size = np.empty(x.shape[1] + 2, WINDOW), ctypes.c_size_t
        room = windows.ctypes, None, None, size(len(windows)), ctypes.byref(count)
        self("process", x.ctypes, size(x.shape[1]), *room)
        return windows[: count.value]

    def process_marked(self, run):
        """Mark each event, and the time between as rest."""
        found, start = [], 0
        for onset, duration, label in [*run.events, (run.duration, 0, "rest")]:
            for name, until in ("rest", onset), (label, onset + duration):
                self("mark", self.classes.index(name))
                found.append(self.process(run.data[:, start : (end := round(until * run.sfreq))]))
                start = end
        return np.concatenate(found)

    def save(self, path):
        content = ctypes.create_string_buffer(self.bytes, len(self.bytes))
        self("store_adaptation", content, ctypes.c_size_t(len(content)))
        Path(path).write_bytes(content.raw)
        return path
