"""Lost packages, stamps in ms, commands and a failing electrode, on BrainFlow's own boards."""

import logging
import os
import shutil
import sys
import threading
import time

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter
from driving import Program, chromium, look, wait_for

from bcimi.live import BoardSource

os.chdir(sys.argv[1])
NAMES = ["C3", "Cz", "C4", "Pz"]


def write(board, x, kept=slice(None), unit=1):
    layout, k = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"]), np.arange(x.shape[1])
    table = np.zeros((layout["num_rows"], len(k)))
    table[0], table[1:5] = k % 256, x
    table[layout["timestamp_channel"]] = unit * (1.7e9 + k / layout["sampling_rate"])
    DataFilter.write_file(np.ascontiguousarray(table[:, kept]), "board.csv", "w")


def read(source, count):
    chunks, got = source.chunks(threading.Event()), []
    while sum(chunk.data.shape[1] for chunk in got) < count:
        got.append(next(chunks))
        assert time.perf_counter() - got[-1].taken < 30
    chunks.close()
    return np.hstack([chunk.data for chunk in got])[:, :count]


x = np.random.default_rng(0).normal(0, 20, (4, 700)).round(3)
kept = ~np.isin(np.arange(700), [300, 400, 401, 402, *range(508, 515)])
write("CYTON", x, kept)
got = read(BoardSource("playback", file="board.csv", master_board="cyton", ch_names=NAMES), 700)
np.testing.assert_allclose(got, np.where(kept, x, np.nan), atol=1e-5)

# The playback board restamps unless it is told not to. It also waits a thousand times too long.
write("CROWN", x, slice(2), 1000)
options = {"file": "board.csv", "master_board": "crown", "ch_names": NAMES}
got = read(BoardSource("playback", config=["old_timestamps"], **options), 2)
np.testing.assert_allclose(got, x[:, :2], atol=1e-5)

with pytest.raises(ValueError, match="refused 'set_index_percentage:x'"):
    read(BoardSource("playback", config=["set_index_percentage:x"], **options), 1)
logging.getLogger("bcimi.live").addHandler(handler := logging.Handler())
logging.getLogger("bcimi.live").setLevel("INFO")
handler.emit = (said := []).append
assert np.isfinite(read(BoardSource("synthetic", ch_names=NAMES, config=["x1060110X"]), 600)).all()
assert said[0].getMessage().startswith("sent x1060110X to the board")

if shutil.which("chromium"):
    x = np.random.default_rng(0).normal(0, 20, (4, 250 * 120))
    x[1, 250 * 10 :] = 0
    write("CYTON", x)
    board = "--board", "playback", "--file", "board.csv", "--set", "master_board=cyton"
    with chromium() as open_page:
        record = Program(
            "record", *board, "--channels", "-,Cz,C4", "--out", "a.fif", "--no-browser"
        )
        page = open_page(record.url)
        wait_for(page, "#electrodes", "Cz")
        page.click("#start")
        wait_for(page, "#failing", "Cz (flat)")
        look(page, "failing")
        record.says("Cz has gone bad")
        record.finish(stop=True)
