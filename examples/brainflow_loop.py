"""Calibrate a switch on BrainFlow's synthetic board, then run it.

A person needs a minute or more.
"""

import time

from brainflow import BoardIds, BoardShim, BrainFlowInputParams

import bcimi

BOARD = BoardIds.SYNTHETIC_BOARD.value
rows, names = BoardShim.get_eeg_channels(BOARD), BoardShim.get_eeg_names(BOARD)
board = BoardShim(BOARD, BrainFlowInputParams())
board.prepare_session()
try:
    board.start_stream()
    time.sleep(5)
    calibration = bcimi.Recording(
        board.get_board_data()[rows], board.get_sampling_rate(BOARD), names
    )
    stream = bcimi.EntropySwitch(window=1).fit(calibration).stream(ch_names=names)
    for _ in range(20):
        time.sleep(0.1)
        out = stream.process(board.get_board_data()[rows])
        for seconds, control in zip(out.times, out.control, strict=True):
            print(f"{seconds:.1f} s: {control:+.2f}")
finally:
    board.release_session()
