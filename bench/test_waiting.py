"""How long the commands keep a user waiting, from the shell's prompt to the next."""

import os
import subprocess
import sys
from time import perf_counter

import numpy as np
import pytest
from command_trials import HEADSET
from recordings import DATA, MISSING, physionet
from threadpoolctl import threadpool_limits

import bcimi

RUNS = [DATA / "physionet" / f"S001R{run:02}.edf" for run in (4, 8, 12)]
EVENTS = "--events", "T1=left,T2=right"
ROUNDS = 5


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_commands(remark, tmp_path):
    """They have all cores, and cached bytecode as after `pip install`."""
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path / "bytecode")}

    def seconds(arguments):
        start, command = perf_counter(), [sys.executable, "-m", "bcimi", *arguments]
        subprocess.run(
            command, cwd=tmp_path, env=os.environ | settings, check=True, capture_output=True
        )
        return perf_counter() - start

    for name, *arguments in (
        ("calibrate, two runs", "calibrate", *RUNS[:2], *EVENTS, "--out", "me.bcimi"),
        ("decode, one run", "decode", "me.bcimi", RUNS[2], "--out", "decoded.csv"),
        ("evaluate, three runs", "evaluate", *RUNS, *EVENTS),
        ("evaluate with a report", "evaluate", *RUNS, *EVENTS, "--report", "report.html"),
    ):
        _, *times = (seconds(arguments) for _ in range(1 + ROUNDS))
        remark(f"{name}: {min(times):.1f} to {max(times):.1f} s")


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_an_evaluation_on_two_threads(race):
    runs = physionet(1, (4, 8, 12))

    def on(threads):
        bcimi.set_num_threads(threads)
        with threadpool_limits(threads):
            return bcimi.evaluate(bcimi.SelfPacedDecoder(), runs).auc

    assert on(1) == on(2)
    work = "two threads: evaluate, three runs of 64 channels"
    race(work, ours=lambda: on(2), peer=lambda: on(1), peer_name="one thread", target=1.7, rounds=3)


def test_a_new_process_up_to_a_fitted_decoder(race, tmp_path):
    run = bcimi.simulate(ch_names=HEADSET, duration=240)
    np.save(tmp_path / "x.npy", run.data)
    recording = (
        f"bcimi.Recording(numpy.load('x.npy'), 160, {HEADSET}, events={[*map(tuple, run.events)]})"
    )
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path / "bytecode")}

    def process(code):
        subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | settings, check=True
        )

    race(
        "a new process, up to a fitted decoder of 8 channels",
        ours=lambda: process(f"import bcimi, numpy; bcimi.SelfPacedDecoder().fit({recording})"),
        peer=lambda: process("import sklearn.linear_model"),
        peer_name="import linear_model",
        target=1,
        rounds=4,
    )
