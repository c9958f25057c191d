"""Parallel loops that work under whatever the caller has set in joblib."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.parallel import MultiprocessingBackend, get_active_backend
from sklearn.utils.parallel import Parallel, delayed

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> list[Result]:
    """``function`` of each item, in order, for kernels that share large arrays."""
    if n_jobs == 1:
        return [function(item) for item in items]
    # Both hints are given: joblib refuses shared memory beside a caller's
    # parallel_config(prefer="processes").
    parallel = Parallel(n_jobs, prefer="threads", require="sharedmem")
    return parallel(delayed(function)(item) for item in items)


def map_in_order(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> list[Result]:
    """``function`` of each item on the caller's backend; with one job, in this process."""
    if count_workers(n_jobs) == 1:
        return [function(item) for item in items]
    return new_parallel(n_jobs)(delayed(function)(item) for item in items)


def new_parallel(n_jobs: int | None, **options: Any) -> Parallel:
    """A loop on the caller's backend, but on loky in place of "multiprocessing".

    That one cannot tell that a worker was killed, and would wait for it for ever.
    """
    if isinstance(get_active_backend()[0], MultiprocessingBackend):
        return Parallel(Parallel(n_jobs).n_jobs, backend="loky", **options)
    return Parallel(n_jobs, **options)


def count_workers(n_jobs: int | None) -> int:
    # The Dask backend counts its whole cluster, whatever was asked for.
    return 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
