"""The three commands on BrainFlow's synthetic and playback boards, and on mne-lsl's player."""

import json
import os
import sys

import numpy as np
from brainflow import BoardIds, BoardShim, DataFilter
from driving import Program, chromium, until, wait_for

import bcimi

os.chdir(sys.argv[1])
NAMES = ["C3", "Cz", "C4", "Pz"]
PLAYER = """
import time
from mne_lsl.player import PlayerLSL
PlayerLSL("played_raw.fif", chunk_size=10, name="player").start()
time.sleep(600)
"""
run = bcimi.simulate(duration=200, sfreq=250, ch_names=NAMES, blinks=0)
run.to_mne().save("played_raw.fif", verbose="error")
table = np.zeros((BoardShim.get_num_rows(BoardIds.CYTON_BOARD), run.data.shape[1]))
table[[1, 2, 4, 5]], table[-2] = run.data, 1.7e9 + np.arange(table.shape[1]) / 250
DataFilter.write_file(table, "cyton.csv", "w")
player = Program(python=["-c", PLAYER])
channels = "--channels", "C3,Cz,-,C4,Pz"
SOURCES = {
    "synthetic": ("--board", "synthetic", *channels),
    "playback": (
        "--board",
        "playback",
        "--file",
        "cyton.csv",
        "--set",
        "master_board=cyton",
        *channels,
    ),
    "player": ("--stream", "player"),
}
task = "--no-browser", "--trials", 2, "--duration", 3, "--rest", "3,3"

with chromium() as open_page:
    programs = [
        Program("record", *own, *task, "--out", f"{name}.fif") for name, own in SOURCES.items()
    ]
    pages = [open_page(program.url) for program in programs]
    for page in pages:
        wait_for(page, "#electrodes", "Pz")
        page.click("#start")
    for page, program in zip(pages, programs, strict=True):
        wait_for(page, "#title", "Finished")
        program.finish()

for name in SOURCES:
    got = bcimi.read(f"{name}.fif")
    assert (got.ch_names, got.sfreq, len(got.events)) == (NAMES, 250, 4), (name, got)
    if name != "synthetic":
        start = np.abs(run.data - got.data[:, :1]).sum(axis=0).argmin()
        np.testing.assert_allclose(got.data[:, :250], run.data[:, start : start + 250], atol=1e-3)
for program in [
    Program("calibrate", f"{name}.fif", "--out", name, "--no-score") for name in SOURCES
]:
    program.finish()
for program in [Program("live", name, *own, "--json") for name, own in SOURCES.items()]:
    until(lambda own=program: sum(json.loads(line)["valid"] for line in own.out) > 2, program.said)
    program.finish(stop=True)
player.process.kill()
