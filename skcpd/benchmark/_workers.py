"""Run tasks on the caller's joblib backend, and outlive any that kills its worker."""

import sys
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from typing import Any

from joblib import effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed

from skcpd._utils._parallel import new_parallel

# Enough that workers seldom wait for the slowest task of a round.
_TASKS_PER_WORKER = 16
_POLL_SECONDS = 0.02
_RESTART_SECONDS = 60.0  # for a cluster to replace its last worker
Work = Callable[[Any], Any]
Run = Generator[tuple[int, Any], None, list[int]]
"""Yields the numbered results, and returns the numbers of tasks lost with a worker."""


def map_surviving(
    work: Work, items: Mapping[int, Any], n_jobs: int | None
) -> Iterator[tuple[int, Any]]:
    """Call ``work(item)`` for each item, even if some kill their worker.

    A worker takes other tasks down with it, so each that is lost runs again alone.

    Parameters
    ----------
    work : callable
        It must be picklable if there are workers.
    items : mapping of int to object
        The argument of each call, by a number.
    n_jobs : int or None
        The number of joblib workers.

    Yields
    ------
    number : int
        That of an item, as it ends.
    result : object
        None if the item killed its worker.
    """
    if Parallel(n_jobs).n_jobs == 1:
        # joblib's bookkeeping for a task costs as much as fitting a short series.
        yield from ((number, work(item)) for number, item in items.items())
        return
    run = _on_dask if hasattr(get_active_backend()[0], "client") else _on_joblib
    pending = dict(items)
    while pending:
        for number in (yield from run(work, pending, n_jobs)):
            if (yield from run(work, {number: pending.pop(number)}, n_jobs)):
                yield number, None


def _numbered(work: Work, call: tuple[int, Any]) -> tuple[int, Any]:
    return call[0], work(call[1])


def _on_joblib(work: Work, pending: dict[int, Any], n_jobs: int | None) -> Run:
    """Run the ``pending`` items, and remove each from there as it ends."""
    started = []

    def calls(batch: list[tuple[int, Any]]) -> Iterator[Any]:
        for call in batch:
            started.append(call[0])
            yield delayed(_numbered)(work, call)

    items = list(pending.items())
    try:
        parallel = new_parallel(n_jobs, return_as="generator_unordered")
        size = len(items)
    except ValueError:
        # This backend cannot stream results. In rounds, it still reports progress.
        parallel = Parallel(n_jobs)
        size = _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
    try:
        for first in range(0, len(items), size):
            for number, result in parallel(calls(items[first : first + size])):
                del pending[number]
                yield number, result
    except BrokenExecutor as error:
        if type(error).__name__ != "TerminatedWorkerError" or not started:
            raise
    return [number for number in started if number in pending]


def _on_dask(work: Work, pending: dict[int, Any], n_jobs: int | None) -> Run:
    """Like `_on_joblib`, whose Dask backend waits for ever on a task that was killed."""
    distributed = sys.modules["distributed"]
    backend = get_active_backend()[0]
    client = backend.client
    items = list(pending.items())
    # A lone item may follow a crash, and joblib cannot count restarting workers.
    n_workers = backend.effective_n_jobs(n_jobs) if len(items) > 1 else 1
    size = -(-len(items) // (_TASKS_PER_WORKER * n_workers))
    futures = {
        client.submit(
            _Batch(work, items[i : i + size]), pure=False, **backend.submit_kwargs
        ): i
        for i in range(0, len(items), size)
    }
    lost = []
    finished = distributed.as_completed(futures, loop=client.loop)
    last_seen = time.monotonic()
    try:
        with backend.retrieval_context():
            while futures:
                if not finished.has_ready():
                    time.sleep(_POLL_SECONDS)
                    if time.monotonic() > last_seen + _RESTART_SECONDS:
                        _require_workers(client)
                        last_seen = time.monotonic()
                    continue
                future = next(finished)
                first = futures.pop(future)
                try:
                    results = future.result()
                except distributed.KilledWorker:
                    lost += [number for number, _ in items[first : first + size]]
                    continue
                for number, result in results:
                    del pending[number]
                    yield number, result
    finally:
        client.cancel(list(futures))
    return lost


def _require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_RESTART_SECONDS)
    except TimeoutError:
        raise RuntimeError(
            "The Dask cluster has lost all its workers. Start them with a nanny, which "
            "replaces a worker that dies."
        ) from None


class _Batch:
    """Carries its items inside, where Dask neither scatters them nor reads them as tasks."""

    def __init__(self, work: Work, items: list[tuple[int, Any]]) -> None:
        self.work = work
        self.items = items
        self.settings = get_config()

    def __call__(self) -> list[tuple[int, Any]]:
        # The batches already fill the cluster.
        with config_context(**self.settings), parallel_config("sequential"):
            return [_numbered(self.work, call) for call in self.items]
