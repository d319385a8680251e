"""How long the commands keep a user waiting, from the shell's prompt to the next."""

import os
import subprocess
import sys
from time import perf_counter

import pytest
from recordings import DATA, MISSING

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
