"""Calls on threads of their own, which divide the cores and BLAS between them."""

import ctypes
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from threadpoolctl import threadpool_limits

from bcimi._core.runtime import get_num_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


def side_by_side(call: Callable[[Item], Result], items: Sequence[Item]) -> list[Future[Result]]:
    """Return each item's finished call, with its result or its error. Ctrl-C stops them all."""
    running: set[int] = set()

    def run(item: Item) -> Result:
        running.add(threading.get_ident())
        return call(item)

    # Libraries swap the warning filters without a lock, so they are put back afterwards.
    with (
        warnings.catch_warnings(),
        threadpool_limits(max(1, get_num_threads() // len(items)), "blas"),
        ThreadPoolExecutor(len(items)) as pool,
    ):
        try:
            futures = [pool.submit(run, item) for item in items]
            while wait(futures, 0.1).not_done:  # a wait without end cannot be broken on Windows
                pass
        except KeyboardInterrupt:
            for thread in map(ctypes.c_ulong, list(running)):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
            raise
    return futures
