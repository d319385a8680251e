from pathlib import Path

import numpy as np
from support import run

import bcimi

HERE = Path(__file__).parent


def test_the_package_its_errors_learning_and_the_example(lesson, tmp_path):
    built = HERE.parents[1] / "build" / "matlab"
    octave = "octave-cli", "--quiet", "--no-history", "--norc", HERE / "matlab" / "checks.m"
    printed = run(*octave, tmp_path, built / "bcimi.tar.gz", built / "bcimi")
    lesson()
    x = np.fromfile(tmp_path / "samples", np.float32).reshape(-1, 3).T
    events = bcimi.load_stream(tmp_path / "learned").process(x).events
    lines = [line for line in printed.splitlines() if " s: " in line]
    assert lines == [f"{event.onset:.1f} s: {event.label}" for event in events] != []
