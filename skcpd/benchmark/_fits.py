"""Each of many estimators on each of many series: once, in parallel and resumable."""

import math
from collections.abc import Hashable, Iterator
from itertools import groupby
from os import PathLike
from typing import Any, NamedTuple

import joblib

from skcpd._utils._parallel import count_workers
from skcpd._utils._warnings import warn
from skcpd.benchmark._cache import FitCache, estimator_key, series_key
from skcpd.benchmark._collection import Member
from skcpd.benchmark._recipes import Fit, Recipe, fit_recipes, make_recipe
from skcpd.benchmark._running import KILLED, run_tasks
from skcpd.metrics import neg_bic_scorer

# A task costs about as much to send as one short series does to fit, so this many fits
# make that negligible. An interruption loses the tasks that are running.
_MAX_FITS_PER_TASK = 32
# Enough that workers seldom wait for the last task.
_TASKS_PER_WORKER = 32

Batch = tuple[int, list[int]]
"""A series' number, and the numbers of the recipes to fit to it."""


class Job(NamedTuple):
    """An ``estimator`` to fit to every series, and the ``scorer`` that must see it fitted."""

    name: str
    estimator: Any
    scorer: Any = None


class Runner:
    """Fits a list of jobs to collections. Jobs with the same settings share their fits.

    Parameters
    ----------
    jobs : list of Job
        What to fit.
    n_jobs : int or None
        The number of joblib workers.
    cache_dir : str, path or None
        The folder in which finished fits are kept.

    Attributes
    ----------
    recipes : dict of int to Recipe
        The distinct recipes, each by the number of its first job.
    jobs_of : dict of int to list of int
        The numbers of all the jobs that have each recipe.
    keys : dict of int to str or None
        The hash of each recipe, if there is a cache.
    """

    def __init__(
        self,
        jobs: list[Job],
        n_jobs: int | None,
        cache_dir: str | PathLike[str] | None,
    ) -> None:
        self.n_jobs = n_jobs
        numbers: dict[Hashable, int] = {}
        self.recipes: dict[int, Recipe] = {}
        self.jobs_of: dict[int, list[int]] = {}
        firsts: dict[Hashable, int] = {}
        for i, job in enumerate(jobs):
            recipe = make_recipe(job.estimator, job.scorer, numbers)
            first = firsts.setdefault((recipe.keys, id(job.scorer)), i)
            self.recipes.setdefault(first, recipe)
            self.jobs_of.setdefault(first, []).append(i)
        self.cache = None if cache_dir is None else FitCache(cache_dir)
        self.keys = {i: estimator_key(*jobs[i]) for i in self.recipes if self.cache}

    def run(self, members: list[Member], bar: Any) -> Iterator[tuple[int, int, Fit]]:
        """Fit every job to every series.

        Parameters
        ----------
        members : list of Member
            The series.
        bar : tqdm
            It advances by one for each job and series.

        Yields
        ------
        job, series : int
            Their numbers, in no fixed order.
        fit : Fit
            The result.
        """
        for first, j, fit in self._distinct_fits(members):
            bar.update(len(self.jobs_of[first]))
            yield from ((i, j, fit) for i in self.jobs_of[first])

    def _distinct_fits(self, members: list[Member]) -> Iterator[tuple[int, int, Fit]]:
        """Like `run`, for each recipe; a fit that is in the cache is not done again."""
        keys = [self._keys(member) for member in members]
        order = sorted(self.recipes, key=lambda i: self.recipes[i].keys)
        wanted: list[list[int]] = [[] for _ in members]
        for j, own in enumerate(keys):
            for i in order:
                if self.cache and i in own and (entry := self.cache.load(own[i])):
                    yield i, j, _from_entry(entry)
                else:
                    wanted[j].append(i)
        for i, j, fit in self._fit(self._batches(wanted), members):
            if self.cache and i in keys[j] and fit.error is None:
                self.cache.store(keys[j][i], _to_entry(fit))
            yield i, j, fit

    def _keys(self, member: Member) -> dict[int, str]:
        """The cache's name for each recipe's fit to this series, where it has one."""
        if not self.cache or (series := series_key(member.X)) is None:
            return {}
        labels = joblib.hash(member.y) if any(map(self._sees_labels, self.keys)) else ""
        keys = {i: f"{key}-{series}" for i, key in self.keys.items() if key}
        for i in filter(self._sees_labels, keys):
            keys[i] += f"-{labels}"
        return keys

    def _sees_labels(self, i: int) -> bool:
        return self.recipes[i].scorer not in (None, neg_bic_scorer)

    def _batches(self, wanted: list[list[int]]) -> list[Batch]:
        """Group the fits into tasks.

        Recipes that share a first step stay together, unless workers would be idle.

        Parameters
        ----------
        wanted : list of list of int
            For each series, the recipes to fit to it, with those that begin alike in a run.

        Returns
        -------
        list of Batch
            One for each task.
        """
        n_workers = count_workers(self.n_jobs)
        even = sum(map(len, wanted)) // (_TASKS_PER_WORKER * n_workers)
        size = min(max(even, 1), _MAX_FITS_PER_TASK)
        batches: list[Batch] = []
        for j, numbers in enumerate(wanted):
            for _, alike in groupby(numbers, lambda i: self.recipes[i].keys[0]):
                if not batches or batches[-1][0] != j or len(batches[-1][1]) >= size:
                    batches.append((j, []))
                batches[-1][1].extend(alike)
        n_parts = max(n_workers // max(len(batches), 1), 1)
        parts = []
        for j, numbers in batches:
            length = math.ceil(len(numbers) / n_parts)
            for first in range(0, len(numbers), length):
                parts.append((j, numbers[first : first + length]))
        return parts

    def _fit(
        self, batches: list[Batch], members: list[Member]
    ) -> Iterator[tuple[int, int, Fit]]:
        """Run the ``batches``, and yield what `_distinct_fits` does."""
        tasks = {}
        for k, (j, numbers) in enumerate(batches):
            y = members[j].y if any(map(self._sees_labels, numbers)) else None
            tasks[k] = [self.recipes[i] for i in numbers], members[j].X, y
        suspects: list[Batch] = []
        for k, fits, error in run_tasks(fit_recipes, tasks, self.n_jobs, False):
            j, numbers = batches[k]
            if error == KILLED and len(numbers) > 1:
                suspects += [(j, [i]) for i in numbers]
                continue
            fits = fits or [Fit(error=error)] * len(numbers)
            yield from ((i, j, fit) for i, fit in zip(numbers, fits, strict=True))
        if suspects:
            # One at a time, so that only the fit that ends a worker fails.
            yield from self._fit(suspects, members)


def _to_entry(fit: Fit) -> dict[str, Any]:
    return {k: v for k, v in fit._asdict().items() if v is not None and v != ()}


def _from_entry(entry: dict[str, Any]) -> Fit:
    return Fit(**entry)._replace(warnings=tuple(entry.get("warnings", ())))


def warning_text(fit: Fit) -> str | None:
    """The cell of a table's column ``warnings``."""
    return "\n".join(fit.warnings) or None


def warn_of_column(table: Any, column: str, verb: str, where: str, *names: str) -> None:
    """Give one warning for all the fits that have something in a column.

    Parameters
    ----------
    table : DataFrame
        It has a row for each fit.
    column : str
        The column, such as "error".
    verb, where : str
        The words for what those fits did, and for the table.
    *names : str
        The columns that say which fit a row is.
    """
    if (filled := table[column].notna()).any():
        first = table[filled].iloc[0]
        place = ", ".join(f"{name} {first[name]}" for name in names)
        warn(
            f"{filled.sum()} of {len(table)} fits {verb}; see the column {column!r} of "
            f"{where}. The first ({place}): {first[column]}"
        )
