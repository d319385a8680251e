"""A live step's time, and memory over hours, for 64 channels at 250 Hz. Linux only."""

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

NAMES = list(
    dict.fromkeys(
        [
            *(n for e in ELECTRODES for n in (e, *grid_neighbours(e))),
            *bcimi.simulate(duration=1).ch_names,
        ]
    )
)
NAMES += [f"{row}{k}" for row in ("AFF", "FCC", "CCP", "CPP") for k in range(1, 7)][
    : 64 - len(NAMES)
]
DECODERS = {
    "self-paced": bcimi.SelfPacedDecoder,
    "self-paced, published": bcimi.SelfPacedDecoder.as_published,
    "switch, published": bcimi.EntropySwitch.as_published,
    "cursor": bcimi.CursorDecoder,
}


def recording(minutes):
    """Three simulated minutes, repeated."""
    run, copies = bcimi.simulate(duration=180, sfreq=250, ch_names=NAMES), minutes // 3
    events = [(t + 180 * k, d, label) for k in range(copies) for t, d, label in run.events]
    return bcimi.Recording(np.tile(run.data, copies), 250, NAMES, events=events)


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


@pytest.mark.parametrize("name", [*DECODERS, "cued"])
def test_step(remark, name):
    run = recording(3)
    if name == "cued":
        decoder, step = bcimi.CuedDecoder(250, cue=1).fit(*run.trials(-1, 4), ch_names=NAMES), 125
    else:
        decoder = DECODERS[name]().fit(run)
        step = decoder.windows_.step
    stream, chunks = (
        decoder.stream(ch_names=NAMES),
        np.split(run.data[:, :15_000].copy(), 15_000 // step, axis=1),
    )
    times = []
    for chunk in chunks * 5:
        start = perf_counter()
        stream.process(chunk)
        times.append(perf_counter() - start)
    median, worst = np.quantile(times[len(chunks) :], [0.5, 0.99])
    verdict = "met" if median < 0.01 * step / 250 else "MISSED"
    remark(
        f"live step of {4 * step} ms, {name}: median {1e3 * median:.2f} ms (1% {verdict}), 99th "
        f"percentile {1e3 * worst:.2f} ms"
    )


@pytest.mark.parametrize("name", ["self-paced, published", "switch, published"])
def test_eight_hours(remark, name):
    run = recording(3)
    stream, sizes = DECODERS[name]().fit(run).stream(ch_names=NAMES), []
    for _ in range(160):
        for chunk in np.split(run.data, 36, axis=1):
            stream.process(chunk)
        sizes.append(resident_megabytes())
    remark(f"8 hours of stream, {name}: memory changed by {sizes[-1] - sizes[1]:+.1f} MB")


@pytest.mark.parametrize("name", ["self-paced", "self-paced, published"])
def test_calibration_scales(remark, name):
    figures = [
        subprocess.run(
            [sys.executable, __file__, name, minutes], capture_output=True, text=True, check=True
        ).stdout.strip()
        for minutes in ("6", "60")
    ]
    remark(f"calibrating {name}: 6 minutes {figures[0]}; an hour {figures[1]}")


if __name__ == "__main__":
    decoder, calibration = DECODERS[sys.argv[1]](), recording(int(sys.argv[2]))
    began = perf_counter()
    decoder.fit(calibration)
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    print(f"in {perf_counter() - began:.1f} s and {int(peak.split()[1]) / 1e6:.2f} GB")
