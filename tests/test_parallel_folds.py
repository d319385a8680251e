"""Folds on several threads."""

import _thread
import signal
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import bcimi
from bcimi._core.runtime import stop_if_asked
from bcimi.evaluation.folds.threads import parallel_map


def test_the_calls_overlap_and_divide_blas():
    bcimi.set_num_threads(2)
    together = threading.Barrier(2, timeout=60)

    def call(item):
        together.wait()
        return 1 / item, {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}

    good, bad = parallel_map(call, [2, 0])
    assert good.result()[0] == 0.5
    assert good.result()[1] <= {1}
    assert isinstance(bad.exception(), ZeroDivisionError)


def test_an_interrupt_stops_every_call(request):
    # A shell's background job starts with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    together, finished = threading.Barrier(2, timeout=60), []

    def call(item):
        together.wait()
        if item:
            time.sleep(0.2)
            _thread.interrupt_main()
        for _ in range(3000):
            time.sleep(0.01)
            stop_if_asked()
        finished.append(item)

    with pytest.raises(KeyboardInterrupt):
        parallel_map(call, [0, 1])
    assert not finished
    assert [one.result() for one in parallel_map(lambda _: stop_if_asked(), [0, 1])] == [None] * 2


def test_an_evaluation_does_not_depend_on_the_threads():
    runs, outputs = [bcimi.simulate(duration=80, random_state=k) for k in range(3)], []
    for threads in (1, 3):
        bcimi.set_num_threads(threads)
        folds = bcimi.evaluate(bcimi.SelfPacedDecoder(), runs, baselines=False).folds
        outputs.append([fold.outputs[0].decoding.proba for fold in folds])
    np.testing.assert_allclose(*outputs, atol=1e-6)
