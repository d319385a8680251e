"""A live step's time, and memory over hours, for 64 channels at 250 Hz. Linux only."""

import os
import resource
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pytest

import bcimi
from bcimi.recording.cursor_simulator import ELECTRODES
from bcimi.recording.laplacian import grid_neighbours
from bcimi.recording.simulator import MONTAGE

NAMES = [name for electrode in ELECTRODES for name in (electrode, *grid_neighbours(electrode))]
NAMES += [*MONTAGE, *(f"{row}{k}" for row in ("AFF", "FCC", "CCP", "CPP") for k in range(1, 7))]
NAMES = list(dict.fromkeys(NAMES))[:64]
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder,
    "self-paced, published": bcimi.SelfPacedDecoder.as_published,
    "cued": lambda: bcimi.CuedDecoder(250, cue=1),
    "switch, published": bcimi.EntropySwitch.as_published,
    "cursor": lambda: bcimi.CursorDecoder(training="windows"),
}
each_decoder = pytest.mark.parametrize("name", DECODERS)


def recording(minutes):
    """Three simulated minutes, repeated."""
    run, copies = bcimi.simulate(duration=180, sfreq=250, ch_names=NAMES), minutes // 3
    events = [(t + 180 * k, d, label) for k in range(copies) for t, d, label in run.events]
    return bcimi.Recording(np.tile(run.data, copies), 250, NAMES, events=events)


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def fitted(name, run):
    if name == "cued":
        return DECODERS[name]().fit(*run.trials(-1, 4), ch_names=NAMES)
    return DECODERS[name]().fit(run)


@each_decoder
def test_step(remark, name):
    run = recording(3)
    decoder = fitted(name, run)
    stream, step = decoder.stream(ch_names=NAMES), 125 if name == "cued" else decoder.windows_.step
    chunks = [chunk.copy() for chunk in np.split(run.data[:, :15_000], 15_000 // step, axis=1)]
    times = []
    for chunk in chunks * 9:
        start = perf_counter()
        stream.process(chunk)
        times.append(perf_counter() - start)
    median, worst = 1e3 * np.quantile(times[len(chunks) :], [0.5, 0.99])
    budget = 4 * step / 100
    verdict = "met" if worst < budget else "met by the median" if median < budget else "MISSED"
    remark(
        f"live step, {name}: median {median:.2f} ms, 99th percentile {worst:.2f} ms; "
        f"budget {budget:g} ms {verdict}"
    )


@each_decoder
def test_eight_hours(remark, name):
    run = recording(3)
    stream, sizes = fitted(name, run).stream(ch_names=NAMES), []
    for _ in range(160):
        for chunk in np.split(run.data, 36, axis=1):
            if name == "cued":
                stream.start_trial()
            stream.process(chunk)
        sizes.append(resident_megabytes())
    remark(f"8 hours of stream, {name}: memory changed by {sizes[-1] - sizes[1]:+.1f} MB")


@each_decoder
def test_calibration_scales(remark, name):
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    short, long = (
        subprocess.check_output(
            [sys.executable, __file__, name, minutes], env=one_thread, text=True
        )
        for minutes in ("6", "60")
    )
    remark(f"calibrating {name}: 6 minutes in {short}; an hour in {long}")


if __name__ == "__main__":
    DECODERS[sys.argv[1]](), bcimi.FilterBank.constant_q(250)  # their imports are not timed
    calibration = recording(int(sys.argv[2]))
    began = perf_counter()
    fitted(sys.argv[1], calibration)
    seconds, status = perf_counter() - began, Path("/proc/self/status").read_text()
    peak = int(status.partition("VmHWM:")[2].split()[0])
    print(f"{seconds:.1f} s and {peak / 1e6:.2f} GB", end="")
