"""Calls on threads of their own, which divide the cores and BLAS between them."""

import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from threadpoolctl import threadpool_limits

from bcimi._core import native
from bcimi._core.runtime import get_num_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


def parallel_map(call: Callable[[Item], Result], items: Sequence[Item]) -> list[Future[Result]]:
    """Return each item's finished call, with its result or its error.

    Ctrl-C asks them all to stop, which they do inside a kernel or before their next part.
    """
    threads: list[int] = []
    started = threading.Barrier(len(items) + 1)

    def run(item: Item) -> Result:
        threads.append(threading.get_ident())
        started.wait()
        return call(item)

    # Libraries swap the warning filters without a lock, so they are put back afterwards.
    with (
        warnings.catch_warnings(),
        threadpool_limits(max(1, get_num_threads() // len(items)), "blas"),
    ):
        pool = ThreadPoolExecutor(len(items))
        try:
            futures = [pool.submit(run, item) for item in items]
            started.wait()
            while wait(futures, 0.1).not_done:  # a wait without end cannot be broken on Windows
                pass
        except BaseException:
            started.abort()
            native.ask_to_stop(threads, True)
            raise
        finally:
            try:
                pool.shutdown()
            finally:
                native.ask_to_stop(threads, False)
    return futures
