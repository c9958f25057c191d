"""Run independent fits through joblib, with a progress bar."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sklearn.base import clone

from skcpd.benchmark._function import FunctionDetector
from skcpd.benchmark._workers import map_surviving

KILLED = (
    "WorkerDied: this fit ended its worker's process, also when it ran alone. It may "
    "have run out of memory, or crashed in compiled code."
)


def as_estimator(entrant: Any) -> Any:
    """``entrant`` itself, or a detector made of a bare function."""
    if isinstance(entrant, type):
        raise TypeError(
            f"{entrant.__name__} is a class; pass an instance, {entrant.__name__}()."
        )
    if hasattr(entrant, "get_params"):
        return entrant
    if callable(entrant):
        return FunctionDetector(entrant)
    raise TypeError(
        f"Expected a detector, a Pipeline or a function; got {type(entrant).__name__}. "
        "For another package's method, pass a function from a series to its change "
        "points, or wrap one in FunctionDetector."
    )


def seeded_clone(estimator: Any, random_state: int | None) -> Any:
    """An unfitted copy whose unset seeds are ``random_state``, so any worker agrees."""
    copy = clone(as_estimator(estimator))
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
    """Call ``work(*task)`` for each task. One that fails does not stop the others.

    Parameters
    ----------
    work : callable
        It must be picklable if there are workers.
    tasks : mapping of int to tuple
        The arguments of each call, by a number.
    n_jobs : int or None
        The number of joblib workers.
    progress : bool or None
        Whether to show a progress bar; with None, only on a terminal.

    Yields
    ------
    number : int
        That of a task, as it ends.
    result : object
        What ``work`` returned; None if it failed.
    error : str or None
        The message, if it failed.
    """
    calls = {number: (work, number, task) for number, task in tasks.items()}
    with progress_bar(len(tasks), progress) as bar:
        for number, result in map_surviving(_attempt, calls, n_jobs):
            bar.update()
            yield (number, None, KILLED) if result is None else result


def collect_tasks(
    work: Callable[..., Any],
    tasks: list[tuple],
    n_jobs: int | None,
    progress: bool | None,
    report: Callable[[int], None] | None = None,
) -> tuple[dict[int, Any], dict[int, str]]:
    """Like `run_tasks`, but wait for them all.

    Parameters
    ----------
    work, n_jobs, progress
        As for `run_tasks`.
    tasks : list of tuple
        The arguments of each call.
    report : callable, default=None
        After each task it is called with the number that have ended.

    Returns
    -------
    results, errors : dict
        The result or the message of each task, by its place in ``tasks``, in order.
    """
    results, errors = {}, {}
    for i, result, error in run_tasks(work, dict(enumerate(tasks)), n_jobs, progress):
        if error is None:
            results[i] = result
        else:
            errors[i] = error
        if report is not None:
            report(len(results) + len(errors))
    return dict(sorted(results.items())), dict(sorted(errors.items()))


def progress_bar(n_fits: int, progress: bool | None) -> Any:
    """A bar that with ``progress=None`` shows only on a terminal."""
    from tqdm import tqdm

    hidden = None if progress is None else not progress
    return tqdm(total=n_fits, unit="fit", disable=hidden)


def error_text(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _attempt(
    call: tuple[Callable[..., Any], int, tuple],
) -> tuple[int, Any, str | None]:
    work, number, task = call
    try:
        return number, work(*task), None
    except Exception as error:
        return number, None, error_text(error)
