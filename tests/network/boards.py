"""Every board that BrainFlow describes, as a file and played back."""

import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from brainflow import DataFilter
from brainflow.board_shim import BoardIds, BoardShim

import bcimi
from bcimi.live import BoardSource
from bcimi.recording.formats import devices

folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
for own in [own for own in BoardIds if own.value >= -1]:
    board = BoardShim.get_board_descr(own.value)
    if not (rows := board.get("eeg_channels")):
        with pytest.raises(ValueError, match="no EEG inputs"):
            BoardSource(own.name)
        continue
    x, rate = rng.normal(0, 20, (len(rows), 600)), board["sampling_rate"]
    table = np.zeros((board["num_rows"], 600))
    table[rows] = x / 1e6 if own.name.startswith("ANT") else x
    table[board["package_num_channel"]] = np.arange(600) % 256
    table[board["timestamp_channel"]] = 1.7e9 + np.arange(600) / rate
    table[board["timestamp_channel"]] *= 1000 if own.name.startswith(("CROWN", "NOTION")) else 1
    DataFilter.write_file(table, str(path := folder / "board.csv"), "w")
    tolerance = 1 if own.name.startswith("ANT") else 1e-5  # the file has six decimals
    with warnings.catch_warnings(action="ignore"):
        got = bcimi.read(path)
        source = BoardSource("playback", file=str(path), master_board=own.name)
    assert got.sfreq == pytest.approx(rate, rel=1e-3), (own.name, got)
    np.testing.assert_allclose(got.data[got.data.any(axis=1)], x, atol=tolerance, err_msg=own.name)
    chunks = source.chunks(threading.Event())
    first = next(chunks)
    chunks.close()
    assert first.sfreq == rate, own.name
    np.testing.assert_allclose(
        first.data, x[:, : first.data.shape[1]], atol=tolerance, err_msg=own.name
    )
assert BoardShim.get_eeg_names(BoardIds.UNICORN_BOARD) == devices.UNICORN_NAMES.split()

for board, settings, message in [
    ("cytn", {}, "try cyton"),
    ("cyton", {"port": "x"}, "it has serial_port"),
    ("cyton", {"timeout": "x"}, "whole number"),
    ("cyton", {"ch_names": ["C3", "C3"]}, "different names"),
    ("ganglion", {"ch_names": list("abcde")}, "1 to 4"),
    ("playback", {"file": __file__}, "master_board=cyton"),
    ("cyton", {"ch_names": ["C3"], "serial_port": "no such port"}, "check that it is on"),
]:
    with pytest.raises(ValueError, match=message):
        next(BoardSource(board, **settings).chunks(threading.Event()))
with pytest.warns(UserWarning, match="name them with --channels"):
    assert len(BoardSource("CYTON_DAISY_BOARD").ch_names) == 16
