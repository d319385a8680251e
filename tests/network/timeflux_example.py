"""FOLDER EXAMPLE TIMEFLUX: the example's graph prints commands of the EEG that it gets over LSL."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl
from driving import until

os.chdir(sys.argv[1])
eeg = np.load("eeg.npz")
info = pylsl.StreamInfo("headset", "EEG", len(eeg["names"]), 160, "float32", "headset")
info.set_channel_labels(eeg["names"].tolist())
outlet = pylsl.StreamOutlet(info)
with Path("log").open("w") as log:
    command = [sys.argv[3], "-d", "-e", "MODEL=model", sys.argv[2]]
    library = {"PYLSL_LIB": pylsl.lib.lib._name}
    graph = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | library)
assert outlet.wait_for_consumers(60), Path("log").read_text()
for chunk in np.array_split(eeg["data"].T.astype(np.float32), 100):
    outlet.push_chunk(chunk.tolist())
    time.sleep(0.05)
until(lambda: all(f"{side}   {{}}" in Path("log").read_text() for side in ("left", "right")))
graph.send_signal(signal.SIGINT)
assert "Traceback" not in Path("log").read_text()
