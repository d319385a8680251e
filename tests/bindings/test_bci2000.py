"""The filter runs against a stand-in for BCI2000's classes."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from every_kind import KINDS, real_case
from numpy.testing import assert_allclose
from support import run

import bcimi


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder, prefix = tmp_path_factory.mktemp("host"), Path(bcimi.get_include()).parent
    source = Path(__file__).parent / "bci2000"
    run("cmake", "-S", source, "-B", folder, f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", folder)
    return folder / "module" / "BcimiSignalProcessing"


@pytest.mark.filterwarnings("ignore:channel")
@pytest.mark.parametrize("kind", KINDS)
def test_each_block_has_pythons_latest_output(host, physionet, tmp_path, kind):
    decoder, x = real_case(kind, physionet, tmp_path)
    printed = run(host, tmp_path / "model", tmp_path / "samples", *decoder.ch_names_)
    stream, rows, latest = decoder.stream(), [], None
    for block in np.hsplit(x, 1000):
        out = stream.process(block)
        latest = np.r_[out.valid[-1], out.control[-1]] if len(out.times) else latest
        command = 1 + out.classes.index(out.events[-1].label) if out.events else 0
        held = np.zeros(1 + max(len(out.axes), 1)) if latest is None else latest
        rows.append(np.insert(held, 1, command))
    assert_allclose(np.loadtxt(printed.splitlines()), 2 * rows, rtol=0, atol=1e-9)


def test_errors_stop_the_preflight(host, lesson, tmp_path):
    for name, message in ("samples", "not a bcimi model"), ("starter", "lacks channel C4"):
        command = [host, tmp_path / name, tmp_path / "samples", "C3", "Cz"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, message in done.stderr) == (1, True)
