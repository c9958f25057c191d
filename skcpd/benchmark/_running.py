"""Run independent fits through joblib, with a progress bar."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sklearn.base import clone

from skcpd.benchmark._workers import map_surviving

_KILLED = (
    "WorkerDied: this fit ended its worker's process, also when it ran alone. It may "
    "have run out of memory, or crashed in compiled code."
)


def seeded_clone(estimator: Any, random_state: int | None) -> Any:
    """An unfitted copy whose unset seeds are ``random_state``, so any worker agrees."""
    copy = clone(estimator)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return copy.set_params(**dict.fromkeys(unset, random_state))


def run_tasks(
    work: Callable[..., Any],
    tasks: Mapping[int, tuple],
    n_jobs: int | None,
    progress: bool | None,
) -> Iterator[tuple[int, Any, str | None]]:
    """Yield each task's number, result and error as it ends."""
    from tqdm import tqdm

    calls = {number: (work, number, task) for number, task in tasks.items()}
    results = (
        (number, None, _KILLED) if result is None else result
        for number, result in map_surviving(_attempt, calls, n_jobs)
    )
    hidden = None if progress is None else not progress
    yield from tqdm(results, total=len(tasks), unit="fit", disable=hidden)


def _attempt(
    call: tuple[Callable[..., Any], int, tuple],
) -> tuple[int, Any, str | None]:
    work, number, task = call
    try:
        return number, work(*task), None
    except Exception as error:
        return number, None, f"{type(error).__name__}: {error}"
