"""How long the commands keep a user waiting, from the shell's prompt to the next."""

import os
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from command_trials import HEADSET
from recordings import DATA, MISSING, physionet
from threadpoolctl import threadpool_limits

import bcimi

RUNS = [DATA / "physionet" / f"S001R{run:02}.edf" for run in (4, 8, 12)]
EVENTS = "--events", "T1=left,T2=right"
RELEASE = Path(__file__).parent.parent / "build" / "release"
CALIBRATE = "calibrate", *RUNS[:2], *EVENTS, "--out"
COMMANDS = {
    "calibrate, two runs": (3, *CALIBRATE, "new.bcimi"),
    "decode, one run": (None, "decode", "me.bcimi", RUNS[2], "--out", "decoded.csv"),
    "evaluate, three runs": (None, "evaluate", *RUNS, *EVENTS),
    "evaluate with a report": (2, "evaluate", *RUNS, *EVENTS, "--report", "report.html"),
}


def process(folder, *arguments, **settings):
    """It has all cores, and cached bytecode as after `pip install`."""
    settings |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    command, env = [sys.executable, *arguments], os.environ | settings
    return subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True).stdout


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
@pytest.mark.skipif(not RELEASE.is_dir(), reason="`make build/release` installs the peer")
@pytest.mark.parametrize("name", COMMANDS)
def test_commands(race, tmp_path, name):
    """Without `site`, the release's interpreter does not find this tree."""
    path = os.pathsep.join([str(RELEASE), sysconfig.get_path("purelib")])
    (tmp_path / "release").mkdir()
    ours = partial(process, tmp_path, "-m", "bcimi")
    peer = partial(process, tmp_path / "release", "-S", "-m", "bcimi", PYTHONPATH=path)
    found = process(tmp_path, "-S", "-c", "import bcimi; print(bcimi.__file__)", PYTHONPATH=path)
    assert found.decode().startswith(str(RELEASE))
    target, *arguments = COMMANDS[name]
    for program in (ours, peer) if "decode" in name else ():
        program(*CALIBRATE, "me.bcimi")
    race(
        f"bcimi {name}",
        ours=partial(ours, *arguments),
        peer=partial(peer, *arguments),
        peer_name="release 0.2.0",
        target=target,
        rounds=5,
    )


@pytest.mark.skipif(not DATA.is_dir(), reason=MISSING)
def test_an_evaluation_on_two_threads(race):
    runs = physionet(1, (4, 8, 12))

    def on(threads):
        bcimi.set_num_threads(threads)
        with threadpool_limits(threads):
            return bcimi.evaluate(bcimi.SelfPacedDecoder(), runs).auc

    assert on(1) == on(2)
    work = "two threads: evaluate, three runs of 64 channels"
    race(work, ours=lambda: on(2), peer=lambda: on(1), peer_name="one thread", target=1.7, rounds=7)


def test_a_new_process_up_to_a_fitted_decoder(race, tmp_path):
    run = bcimi.simulate(ch_names=HEADSET, duration=240)
    np.save(tmp_path / "x.npy", run.data)
    recording = (
        f"bcimi.Recording(numpy.load('x.npy'), 160, {HEADSET}, events={[*map(tuple, run.events)]})"
    )
    race(
        "a new process, up to a fitted decoder of 8 channels",
        ours=lambda: process(
            tmp_path, "-c", f"import bcimi, numpy; bcimi.SelfPacedDecoder().fit({recording})"
        ),
        peer=lambda: process(tmp_path, "-c", "import sklearn.linear_model"),
        peer_name="import linear_model",
        target=1,
        rounds=9,
    )
