"""Our table of BrainFlow's layouts against its own board descriptions."""

from brainflow.board_shim import BoardIds, BoardShim

from bcimi.recording.formats import devices

BOARDS = "CYTON CYTON_DAISY GANGLION MUSE_2 MUSE_2016 CROWN PIEEG FREEEEG32 SYNTHETIC"
for name in BOARDS.split():
    board = BoardShim.get_board_descr(BoardIds[f"{name}_BOARD"])
    width = board["num_rows"]
    assert board["eeg_channels"] == list(range(1, 1 + devices.BRAINFLOW[width])), name
    assert (board["timestamp_channel"], board["marker_channel"]) == (width - 2, width - 1), name
assert BoardShim.get_eeg_names(BoardIds.UNICORN_BOARD) == devices.UNICORN_NAMES.split()
