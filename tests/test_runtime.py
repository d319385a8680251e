import inspect
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal
from support import python, rng

import bcimi
from bcimi._core import native

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's affinity and fork")


def test_a_kernel_call_loads_numpy_alone():
    loaded = python(
        "import sys, bcimi\n"
        "bcimi.mutual_information([1, 2, 4, 8], [0, 0, 1, 1])\n"
        "bcimi.FilterBank([1, 0, 0, 1, 0, 0]).process([1, 2])\n"
        "print(*sys.modules)"
    )
    assert not {"scipy", "sklearn", "mne", "matplotlib", "jinja2", "tqdm"} & set(loaded.split())


def test_the_default_decoder_loads_none_of_scikit_learns_models(tmp_path):
    loaded = python(
        "import sys, bcimi\n"
        "runs = [bcimi.simulate(random_state=seed) for seed in (1, 2)]\n"
        f"bcimi.save(bcimi.SelfPacedDecoder().fit(runs), {str(tmp_path / 'm')!r})\n"
        "bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False)\n"
        "print(*sys.modules)"
    )
    assert not {"sklearn.linear_model", "sklearn.metrics"} & set(loaded.split())


def test_help_loads_not_even_numpy():
    code = "import sys, bcimi.cli; bcimi.cli.build_parser(); print('numpy' in sys.modules)"
    assert python(code) == "False"


def test_every_public_name_is_there_and_documented():
    for module in (bcimi, bcimi.metrics, bcimi.reference):
        assert all(getattr(module, name).__doc__ for name in module.__all__)
    assert not hasattr(bcimi, "nothing")


@pytest.mark.parametrize("name", bcimi.reference.__all__)
def test_twins_have_the_same_parameters(name):
    ours, twin = (inspect.signature(getattr(module, name)) for module in (bcimi, bcimi.reference))
    assert [(p.name, p.kind, p.default) for p in ours.parameters.values()] == [
        (p.name, p.kind, p.default) for p in twin.parameters.values()
    ]


@pytest.mark.parametrize("name", native.available_isas())
def test_the_environment_forces_an_instruction_set(name):
    shown = python("import bcimi; bcimi.show_config()", env=os.environ | {"BCIMI_ISA": name})
    assert f"instruction set: {name}" in shown.splitlines()


def test_an_unknown_instruction_set_is_named():
    with pytest.raises(AssertionError, match=r"ValueError: BCIMI_ISA .*'mmx'.* has only"):
        python("import bcimi; bcimi.kde_entropy([1, 2])", env=os.environ | {"BCIMI_ISA": "mmx"})


@linux
def test_default_threads_follow_affinity_and_omp():
    show = "import bcimi; print(bcimi.get_num_threads())"
    free = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    cpus = os.sched_getaffinity(0)
    assert python(show, env=free) == str(len(cpus))
    assert python(show, env=free | {"OMP_NUM_THREADS": "1"}) == "1"
    assert python(f"import os; os.sched_setaffinity(0, [{min(cpus)}]); {show}", env=free) == "1"


def test_thread_count_is_checked():
    bcimi.set_num_threads(3)
    assert bcimi.get_num_threads() == 3
    for bad in (0, -1, 1.5, "2"):
        with pytest.raises(ValueError, match="whole number"):
            bcimi.set_num_threads(bad)


@linux
def test_ctrl_c_stops_a_call_that_would_take_an_hour():
    code = """
import os, signal, threading, numpy, bcimi
signal.signal(signal.SIGINT, signal.default_int_handler)
entropy, z = bcimi.kde_entropy, numpy.arange(4e6)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    entropy(z, method="exact")
except KeyboardInterrupt:
    print("stopped", entropy(z) > 0)
"""
    assert python(code) == "stopped True"


@linux
def test_threads_work_after_a_fork():
    code = """
import multiprocessing, numpy, bcimi
bcimi.set_num_threads(2)
z = numpy.arange(5e5)
before = bcimi.kde_entropy(z)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(bcimi.kde_entropy, [z]) == before)
"""
    assert python(code) == "True"


@pytest.mark.parametrize("kind", ["FilterBank", "AdaptiveAR", "SlidingSpacingEntropy"])
def test_a_second_thread_is_refused_and_spoils_nothing(kind):
    def make():
        if kind == "FilterBank":
            return bcimi.FilterBank.uniform(100, 4)
        return bcimi.AdaptiveAR(4) if kind == "AdaptiveAR" else bcimi.SlidingSpacingEntropy(50, 5)

    shared, alone, x = make(), make(), rng().normal(size=(2, 100_000))
    start, refusals, taken = threading.Barrier(2), [], []

    def feed():
        start.wait()
        while not refusals and len(taken) < 500:
            try:
                taken.append(shared.process(x).shape)
            except RuntimeError as error:
                refusals.append(str(error))

    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(feed), pool.submit(feed)]:
            future.result()
    assert "in use by another thread" in refusals[0]
    for _ in taken:
        alone.process(x)
    assert_array_equal(shared.process(x[:, :99]), alone.process(x[:, :99]))
