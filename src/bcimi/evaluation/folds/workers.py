"""Many subjects at once: in this process, on several, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from bcimi._extras import extra

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int, scheduler: str | None
) -> Iterator[Result]:
    """Yield each job's result as it comes. BLAS gets one thread, so that all ways round alike."""
    if scheduler is None:
        from joblib import Parallel, delayed

        pool = Parallel(processes, return_as="generator_unordered", batch_size=1)
        yield from pool(delayed(_on_one_thread)(work, job) for job in jobs)
        return
    distributed: Any = extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=10)
    except OSError as error:
        raise ConnectionError(
            f"{scheduler}: no Dask scheduler answers; start it with `dask scheduler`"
        ) from error
    with client:  # the scheduler hands a lost worker's jobs to the others
        futures = [client.submit(_on_one_thread, work, job, pure=False) for job in jobs]
        for future in distributed.as_completed(futures):
            yield future.result()


def _on_one_thread(work: Callable[[Job], Result], job: Job) -> Result:
    import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit reaches it)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return work(job)
