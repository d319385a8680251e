"""Replay a file into `bcimi live` twice, and compare with the offline output. Loopback only."""

import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pylsl

import bcimi

assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
model, file, *options = sys.argv[1:]
decoder = bcimi.load(model)
recording = bcimi.read(file)
lacking = sorted(set(decoder.ch_names_) - set(recording.ch_names))
recording = recording if lacking else recording.pick(decoder.ch_names_)
if isinstance(decoder, bcimi.CuedDecoder):
    X, _ = recording.trials(-decoder.cue, decoder.best_time_ - decoder.cue + 1 / decoder.sfreq)
    control, labels, times = decoder.decision_course(X).ravel(), decoder.predict(X).tolist(), None
else:
    out = decoder.decode(recording, allow_missing=bool(lacking))
    control, labels, times = out.control, [event.label for event in out.events], out.times


def start(*arguments, python=(), **more):
    return subprocess.Popen([sys.executable, *python, "-m", "bcimi", *arguments], **more)


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0])
    inlet.open_stream(10)
    return inlet


stalled = []


def take(inlet, count):
    rows = []
    while len(rows) < count:
        rows.append(inlet.pull_sample(90))
        if rows[-1][0] is not None and rows[-1][0][:2] == [0, 0] and len(rows) == 1:
            stalled.append(rows.pop())  # while no replay was running
        elif rows[-1][0] is None:
            live.kill()
            sys.exit(f"only {len(rows) - 1} of {count} samples came\n{live.communicate()[1]}")
    return rows


def heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


live = start(
    "live",
    model,
    *["--allow-missing"] * bool(lacking),
    python=["-Ximporttime"],
    stderr=subprocess.PIPE,
    text=True,
    preexec_fn=heed_ctrl_c,
)
numbers, events = listen("bcimi"), listen("bcimi-events")
for _ in range(2):  # the second time, the source has restarted
    replay = start("replay", file, "--speed", "30", *options)
    rows = take(numbers, len(control))
    np.testing.assert_allclose([row[0] for row, _ in rows], control, rtol=0, atol=1e-9)
    if times is not None:
        stamps = np.array([stamp for _, stamp in rows])
        np.testing.assert_allclose(stamps - stamps[0], times - times[0], atol=0.01)
    assert [row[0] for row, _ in take(events, len(labels))] == labels != []
    assert replay.wait(60) == 0
live.send_signal(signal.SIGINT)
said = live.communicate(timeout=20)[1]
assert live.returncode == 0, said
assert stalled
assert all(0 <= int(lag) < 5000 for lag in re.findall(r"lag (\S+) ms", said)), said
imported = {
    line.split()[-1].partition(".")[0]
    for line in said.splitlines()
    if line.startswith("import time")
}
assert "pylsl" in imported
assert not imported & {"sklearn", "mne", "scipy"}
for word in ("level", "lag", "lost", "stopped", *(f"without {name}" for name in lacking)):
    assert word in said, said
