"""One estimator on many series."""

from collections.abc import Callable, Hashable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcpd._utils._composition import last_step
from skcpd.base import BaseDetector
from skcpd.benchmark._collection import Member, as_list, read_collection
from skcpd.benchmark._running import collect_tasks, seeded_clone
from skcpd.benchmark._search_candidates import chosen_estimator

Columns = dict[str, Any]


def detect_many(
    estimator: Any,
    series: Any,
    *,
    id_column: Hashable | list[Hashable] | None = None,
    label_column: Hashable | list[Hashable] | None = None,
    errors: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Fit a copy of one estimator to each of many series, and list all the changes.

    Parameters
    ----------
    estimator : detector or Pipeline
        It is left unfitted. A fitted `CollectionSearchCV` stands for its winner.
    series : DataFrame, dict or list
        A wide table with a column for each series, a dict or list of series, or with
        ``id_column`` a long table. The labels of an entry ``(X, y)`` are ignored.
    id_column : str or list of str, default=None
        The columns or index levels that name the series of each row. The rest is read
        like any ``X``: times in the index or one column, and values. An unnamed index
        that only numbers the table's rows is passed over.
    label_column : str or list of str, default=None
        Columns of the long table that hold labels, and so are left out.
    errors : {"raise", "record"}, default="raise"
        Stop at a series that fails, or give it one row with an ``error``. A series that
        ends its worker's process fails alone.
    n_jobs : int, default=None
        The number of joblib workers.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for an estimator that has none.

    Returns
    -------
    DataFrame
        One row for each change: the ``series`` (or ``id_column``), then the detector's
        ``changes_``. A series without a change has no row. An ``id_column`` such as
        ``kind``, which ``changes_`` has too, is named ``series_kind``.

    See Also
    --------
    skcpd.scan : A ranked row for every series, with q-values and a report.

    Examples
    --------
    >>> from skcpd import WBS2TAVC
    >>> from skcpd.benchmark import detect_many
    >>> from skcpd.datasets import load_nile
    >>> nile = load_nile()
    >>> detect_many(WBS2TAVC(), {"all": nile, "late": nile[30:]})[["series", "time"]]
      series  time
    0    all  1899
    """
    if errors not in ("raise", "record"):
        raise ValueError(f"errors must be 'raise' or 'record'; got {errors!r}.")
    template = seeded_clone(chosen_estimator(estimator), random_state)
    ids = as_list(id_column)
    named = read_collection(series, [template], id_column, label_column)
    tables, messages = fit_each(_changes, template, named, n_jobs, progress)
    failures = {i: {"error": np.array([m], dtype=object)} for i, m in messages.items()}
    if failures and errors == "raise":
        first = min(failures)
        raise ValueError(
            f"{len(failures)} of {len(named)} series failed; errors='record' would keep "
            f"the others. The first is {named[first].name!r}: {failures[first]['error'][0]}"
        )
    filled = {i: t for i, t in sorted((tables | failures).items()) if _length(t)}
    result = stack_columns(list(filled.values()) or [tables[0]])
    if len(filled) == len(failures) > 0:
        # Only errors have rows, but the table keeps its columns.
        usual = next(iter(tables.values()), ["position", "time", "jump"])
        result = result.reindex(columns=[*usual, "error"])
    names = [
        named[i].name for i, table in filled.items() for _ in range(_length(table))
    ]
    if errors == "record":
        result["error"] = result.pop("error") if failures else None
    return with_names(result, names, ids or ["series"])


def fit_each(
    work: Callable[[Any, Any], Any],
    estimator: Any,
    members: list[Member],
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[dict[int, Any], dict[int, str]]:
    """Call ``work(estimator, X)`` for each series, through joblib.

    Parameters
    ----------
    work : callable
        It must fit a copy of the estimator.
    estimator : estimator
        The unfitted estimator.
    members : list of Member
        The series.
    n_jobs, progress
        As for `detect_many`.

    Returns
    -------
    results, errors : dict
        The result or the message of each series, by its place in ``members``.
    """
    tasks = [(estimator, member.X) for member in members]
    return collect_tasks(work, tasks, n_jobs, progress)


def with_names(
    table: pd.DataFrame, names: list[Any], ids: list[Hashable]
) -> pd.DataFrame:
    """Put the name of each row's series in front of a table.

    Parameters
    ----------
    table : DataFrame
        It is changed in place.
    names : list of length n_rows
        The name at each row; a tuple if there are several ``ids``.
    ids : list
        The name of each new column. One that is taken gets the prefix "series_".

    Returns
    -------
    DataFrame
        The same ``table``.
    """
    for place, column in enumerate(ids):
        cells = [name[place] for name in names] if len(ids) > 1 else names
        table.insert(place, f"series_{column}" if column in table else column, cells)
    return table


def _changes(estimator: Any, X: Any) -> Columns:
    return change_columns(last_step(clone(estimator).fit(X))[0])


def change_columns(detector: Any) -> Columns:
    """The columns of ``changes_``; a DataFrame for each series costs more than its fit."""
    if getattr(type(detector), "changes_", None) is BaseDetector.changes_:
        return detector._change_columns()
    return dict(detector.changes_.items())


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))


def stack_columns(tables: list[Columns]) -> pd.DataFrame:
    """The tables one below the other; neighbours of one layout are joined directly."""
    frames = []
    for _, alike in groupby(tables, lambda t: [(k, v.dtype) for k, v in t.items()]):
        run = list(alike)
        frames.append(pd.DataFrame({k: _join([t[k] for t in run]) for k in run[0]}))
    return pd.concat(frames, ignore_index=True)


def _join(parts: list[Any]) -> Any:
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    first, *rest = (p if isinstance(p, pd.Index) else pd.Index(p) for p in parts)
    return first.append(rest)
