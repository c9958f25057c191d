"""Parallel loops that work under whatever the caller has set in joblib."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from joblib import effective_n_jobs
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
    return Parallel(n_jobs)(delayed(function)(item) for item in items)


def count_workers(n_jobs: int | None) -> int:
    # The Dask backend counts its whole cluster, whatever was asked for.
    return 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
