"""Parallel loops that work under whatever the caller has set in joblib."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

Item = TypeVar("Item")
Result = TypeVar("Result")
# Enough that workers seldom wait for the slowest task of a round.
_TASKS_PER_WORKER = 16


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


def map_as_completed(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Result]:
    """``function`` of each item on the caller's backend, in the order they finish.

    A backend that cannot stream results, such as "multiprocessing", gets the items in
    rounds, so that progress is still reported and finished work still kept.
    """
    if Parallel(n_jobs).n_jobs == 1:
        # joblib's bookkeeping for a task costs as much as fitting a short series.
        yield from map(function, items)
        return
    calls: list[Any] = [delayed(function)(item) for item in items]
    try:
        parallel = Parallel(n_jobs, return_as="generator_unordered")
    except ValueError:
        size = _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
        with Parallel(n_jobs) as parallel:
            for first in range(0, len(calls), size):
                yield from parallel(calls[first : first + size])
    else:
        yield from parallel(calls)
