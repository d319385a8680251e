import os
import shlex
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support import compiled_example, small_decoders

import bcimi
from bcimi._core import native
from bcimi.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
collect_ignore = ["bindings"]  # each has a make target, which builds what it needs


@pytest.fixture(params=native.available_isas())
def isa(request):
    """Run a test on every instruction set that the machine has."""
    before = native.active_isa()
    native.use_isa(request.param)
    yield request.param
    native.use_isa(before)


@pytest.fixture(autouse=True)
def default_threads():
    yield
    bcimi.set_num_threads(None)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which are not part of the repository."""
    folder = Path(os.environ.get("BCIMI_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings: set BCIMI_DATA, as docs/development.md describes")
    return folder


@pytest.fixture(scope="session")
def physionet(data):
    def read(subject, runs):
        paths = [data / "physionet" / f"S{subject:03}R{run:02}.edf" for run in runs]
        return [bcimi.read(path, events={"T1": "left", "T2": "right"}) for path in paths]

    return read


@pytest.fixture(scope="session")
def runs():
    """Three runs of one simulated person."""
    return [bcimi.simulate(random_state=seed) for seed in (1, 2, 3)]


@pytest.fixture(scope="session")
def files(runs, tmp_path_factory):
    """The same, as FIF files."""
    folder = tmp_path_factory.mktemp("runs")
    paths = [folder / f"run{k}_raw.fif" for k in range(len(runs))]
    for one, path in zip(runs, paths, strict=True):
        one.to_mne().save(path, fmt="double", verbose="error")
    return paths


@pytest.fixture(scope="session")
def decoders():
    return small_decoders()


@pytest.fixture(scope="session")
def named(decoders):
    """The same, but with a cued decoder that knows its channels' names."""
    run = bcimi.simulate(duration=200, ch_names=["Fz", "C3", "Cz", "C4"], erd=0.8)
    cued = bcimi.CuedDecoder(160, cue=1).fit(*run.trials(-1, 2), ch_names=run.ch_names)
    return decoders | {"cued": cued}


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """The command that runs a model from C."""
    if command := os.environ.get("BCIMI_RUN_MODEL"):
        return shlex.split(command)
    return [compiled_example("run_model", tmp_path_factory.mktemp("c"))]


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its status, output and errors."""

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def refused(cli):
    """Run a command that must end in one line and status 2, and return that line."""

    def call(*arguments):
        status, out, err = cli(*arguments)
        errors = [line for line in err.splitlines() if "warning: " not in line]
        assert (status, out, len(errors)) == (2, "", 1), err
        return errors[0]

    return call
