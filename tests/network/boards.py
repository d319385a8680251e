"""Our table of BrainFlow's layouts against its own board descriptions."""

import threading

import pytest
from brainflow.board_shim import BoardIds, BoardShim

from bcimi.live import BoardSource
from bcimi.recording.formats import devices

BOARDS = "CYTON CYTON_DAISY GANGLION MUSE_2 MUSE_2016 CROWN PIEEG FREEEEG32 SYNTHETIC"
for name in BOARDS.split():
    board = BoardShim.get_board_descr(BoardIds[f"{name}_BOARD"])
    width = board["num_rows"]
    assert board["eeg_channels"] == list(range(1, 1 + devices.BRAINFLOW[width])), name
    assert (board["timestamp_channel"], board["marker_channel"]) == (width - 2, width - 1), name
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
