"""The two steps that the commands share: find a file's series, and work on each."""

import argparse
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from skcpd._cli._console import stage
from skcpd._cli._file_series import Series, split_table
from skcpd._cli._settings import listed
from skcpd.benchmark._running import collect_tasks
from skcpd.io._files._columns import find_columns


def find_series(
    table: pd.DataFrame, file_name: str, arguments: argparse.Namespace
) -> tuple[list[Series], list[Hashable]]:
    """Cut a file's table into series, as --id, --joint and --covariates say.

    Parameters
    ----------
    table : DataFrame
        The file as it was read.
    file_name : str
        The name by which messages call it.
    arguments : Namespace
        The options of the command.

    Returns
    -------
    every : list of Series
        The series.
    covariates : list
        The names of the columns of each that are covariates.
    """
    ids = find_columns(table, arguments.id, file_name)
    covariates = find_columns(table, listed(arguments.covariates or []), file_name)
    return split_table(table, ids, bool(arguments.joint), covariates), covariates


def run_on_series(
    work: Callable[..., Any],
    tasks: list[tuple],
    verb: str,
    arguments: argparse.Namespace,
) -> tuple[dict[int, Any], dict[int, str]]:
    """Call ``work(*task)`` for the task of each series, and show the progress.

    Parameters
    ----------
    work : callable
        It runs on as many workers as --jobs says.
    tasks : list of tuple
        Its arguments for each series.
    verb : str
        The last word of a line such as "3 of 10 series fitted".
    arguments : Namespace
        The options of the command.

    Returns
    -------
    results, errors : dict
        The result or the message of each series, by its place in ``tasks``, in order.
    """
    with stage(f"0 of {len(tasks)} series {verb}", arguments.quiet) as progress:

        def report(n_done: int) -> None:
            progress.task = f"{n_done} of {len(tasks)} series {verb}"

        return collect_tasks(work, tasks, arguments.jobs, False, report)
