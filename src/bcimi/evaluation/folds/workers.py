"""Many subjects at once: in this process, on several, or on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from bcimi._extras import extra

Job = TypeVar("Job")
Result = TypeVar("Result")
LONGEST_WAIT = 30.0  # seconds without a Dask worker
RESUMES = "finished subjects that are in the cache are not computed again"


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int, scheduler: str | None
) -> Iterator[tuple[int, Result | None]]:
    """Yield each job's place and result as it comes, or None if it kills every worker it gets.

    BLAS gets one thread, so that all ways round alike.
    """
    if scheduler is None:
        return _here(work, dict(enumerate(jobs)), processes)
    return _on_cluster(work, jobs, scheduler)


def _here(work: Any, left: dict[int, Any], processes: int) -> Iterator[tuple[int, Any]]:
    """After a worker has died twice, the jobs run one at a time, which needs the least memory."""
    from joblib import Parallel, delayed

    def attempt(places: list[int]) -> Iterator[tuple[int, Any]]:
        pool = Parallel(processes, return_as="generator_unordered", batch_size=1)
        with suppress(BrokenExecutor):
            for k, result in pool([delayed(_on_one_thread)(work, k, left[k]) for k in places]):
                del left[k]
                yield k, result

    yield from attempt([*left])
    if left:
        message = "a worker was killed, perhaps for lack of memory; its subjects are run again"
        warnings.warn(message, stacklevel=1)
        yield from attempt([*left])
    for k in [*left]:
        yield next(attempt([k]), (k, None))


def _on_cluster(work: Any, jobs: Sequence[Any], scheduler: str) -> Iterator[tuple[int, Any]]:
    """The scheduler hands a lost worker's jobs to the others."""
    distributed: Any = extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=10)
    except OSError as error:
        raise ConnectionError(
            f"{scheduler}: no Dask scheduler answers; start it with `dask scheduler`"
        ) from error
    lost = ConnectionError(f"{scheduler}: the Dask scheduler was lost; {RESUMES}")
    with _quiet_log(), client:
        left = {
            client.submit(_on_one_thread, work, *job, pure=False): job for job in enumerate(jobs)
        }
        staffed = time.monotonic()
        while left:
            try:
                with suppress(TimeoutError):
                    distributed.wait([*left], timeout=2, return_when="FIRST_COMPLETED")
                if client.status != "running":
                    raise lost
                staffed = time.monotonic() if client.nthreads() else staffed
                done = [(left.pop(f)[0], _result(f, distributed)) for f in [*left] if f.done()]
            except (CancelledError, OSError) as error:
                raise lost from error
            yield from done
            _check_wait(time.monotonic() - staffed, scheduler)


def _result(future: Any, distributed: Any) -> Any:
    with suppress(distributed.KilledWorker):
        return future.result()[1]


def _check_wait(seconds: float, scheduler: str) -> None:
    """A cluster that starts its workers slowly can be given longer in Dask's configuration."""
    from dask import config, utils

    stated = config.get("distributed.scheduler.no-workers-timeout", None)
    longest = LONGEST_WAIT if stated is None else utils.parse_timedelta(stated)
    none = f"{scheduler}: the Dask scheduler has no workers"
    if seconds > longest:
        raise ConnectionError(f"{none}; start some with `dask worker {scheduler}`; {RESUMES}")
    if 1 < seconds < 3.5:
        warnings.warn(f"{none}; waiting up to {longest:g} s for one", stacklevel=1)


@contextmanager
def _quiet_log() -> Iterator[None]:
    """Dask's client logs a traceback for each call that a lost scheduler leaves unanswered."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _on_one_thread(work: Callable[[Job], Result], place: int, job: Job) -> tuple[int, Result]:
    import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit reaches it)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return place, work(job)
