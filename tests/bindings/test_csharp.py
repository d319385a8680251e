from pathlib import Path

import numpy as np
from support import run

import bcimi


def test_errors_learning_and_the_sample(lesson, tmp_path):
    steps = run("mono", Path(__file__).parents[2] / "build" / "csharp" / "Checks.exe", tmp_path)
    lesson()
    x = np.fromfile(tmp_path / "samples", np.float32).reshape(-1, 3).T
    events = bcimi.load_stream(tmp_path / "starter", adapt=True).process(x).events
    assert steps == "".join(event.label[0] for event in events) != ""
