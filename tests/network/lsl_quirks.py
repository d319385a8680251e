"""Bursts, foreign clocks, shared names and short descriptions, on real LSL outlets."""

import contextlib
import io
import threading
import time

import numpy as np
import pylsl
import pytest

from bcimi.live import LSLSource

X = np.random.default_rng(0).normal(0, 20, (3, 2000))


def outlet(name, labels=("C3", "Cz", "C4"), kind="EEG", source=None):
    info = pylsl.StreamInfo(name, kind, 3, 100, "double64", source or name)
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        channel.append_child_value("label", label).append_child_value("unit", "microvolts")
    return pylsl.StreamOutlet(info)


def read(source, own, pushes):
    """`pushes` yields the columns to send, and their stamps."""

    def push():
        own.wait_for_consumers(60)
        for columns, stamps in pushes():
            own.push_chunk(X[:, columns].T.copy(), list(stamps))

    (thread := threading.Thread(target=push)).start()
    chunks, got = source.chunks(threading.Event()), []
    while not got or not np.isin(got[-1].data[:, -1], X[:, 199]).all():
        got.append(next(chunks))
    chunks.close(), thread.join()
    return got, np.hstack([chunk.data for chunk in got])


def regular(clock=pylsl.local_clock, lost=()):
    start = clock() - 2
    columns = np.delete(np.arange(200), lost)
    yield columns, start + columns / 100


def bursts():
    start = pylsl.local_clock()
    for k in range(4):  # each sample is stamped as it is sent
        time.sleep(0.5)
        yield slice(50 * k, 50 * k + 50), start + 0.5 * (k + 1) + 1e-6 * np.arange(50)


got, x = read(LSLSource("bursts"), outlet("bursts"), bursts)
np.testing.assert_array_equal(x, X[:, :200])
np.testing.assert_allclose(np.median(np.diff(np.hstack([c.times for c in got]))), 0.01)

_, x = read(LSLSource("lossy"), outlet("lossy"), lambda: regular(lost=range(100, 150)))
np.testing.assert_array_equal(x, np.where(np.arange(200) // 50 == 2, np.nan, X[:, :200]))

for name, clock in {"unix": time.time, "device": lambda: pylsl.local_clock() - 3600}.items():
    got, x = read(LSLSource(name), outlet(name), lambda clock=clock: regular(clock))
    assert abs(got[-1].times[-1] - got[-1].taken) < 2.1
    assert 0 <= time.perf_counter() - got[-1].taken < 20

# muselsl gives its motion sensors the EEG's name.
others = [outlet("Muse", kind=kind, source=kind) for kind in ("ACC", "GYRO", "PPG")]
read(LSLSource("Muse"), first := outlet("Muse", source="anna"), regular)
second = outlet("Muse", ["O1", "Oz", "O2"], source="ben")
with pytest.raises(ValueError, match=r"Muse \(source id anna\), Muse \(source id ben\)"):
    next(LSLSource("Muse").chunks(threading.Event()))
assert read(LSLSource("ben"), second, regular)[0][0].ch_names == ["O1", "Oz", "O2"]

with contextlib.redirect_stdout(printed := io.StringIO()):
    got, x = read(LSLSource("short"), outlet("short", ["C3", "C4"]), regular)
assert (got[0].ch_names, got[0].not_eeg, printed.getvalue()) == (["C3", "C4", "ch3"], ["ch3"], "")

for k, labels in enumerate([(), ("1", "2", "3")]):
    got, x = read(LSLSource(f"s{k}", ch_names=["-", "-", "C3"]), outlet(f"s{k}", labels), regular)
    assert got[0].ch_names == ["C3"]
    np.testing.assert_array_equal(x, X[2:, :200])
unnamed = outlet("unnamed", ())
with pytest.raises(ValueError, match="has 3 channels, unlike C3,C4"):
    next(LSLSource("unnamed", ch_names=["C3", "C4"]).chunks(threading.Event()))
