"""One estimator on many series."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcpd._composition import last_step
from skcpd._input._series import is_polars, polars_to_pandas
from skcpd._input._times import find_time_column
from skcpd.benchmark._running import run_tasks, seeded_clone


def detect_many(
    estimator: Any,
    series: Any,
    *,
    id_column: Hashable | None = None,
    errors: str = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Fit a copy of one estimator to each of many series, and list all the changes.

    Parameters
    ----------
    estimator : detector or Pipeline
        It is left unfitted.
    series : DataFrame or dict
        A wide table with a column for each series, a dict of series, or with
        ``id_column`` a long table.
    id_column : str, default=None
        The column or index level that names the series of each row. The rest is read
        like any ``X``: dates in the index or one column, and values.
    errors : {"raise", "record"}, default="raise"
        Stop at a series that fails, or give it one row with an ``error``.
    n_jobs : int, default=None
        The number of joblib workers.
    progress : bool, default=None
        Whether to show a progress bar; by default only on a terminal.
    random_state : int, default=0
        The seed for an estimator that has none.

    Returns
    -------
    DataFrame
        A row a change: the ``series`` (or ``id_column``), then the detector's
        ``changes_``. A series without a change has no row.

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
    named, template = _split(series, id_column), seeded_clone(estimator, random_state)
    if not named:
        raise ValueError("series is empty; pass at least one.")
    tasks = {i: (template, X) for i, (_, X) in enumerate(named)}
    tables, failures = {}, {}
    for i, table, error in run_tasks(_changes, tasks, n_jobs, progress):
        if error is None:
            tables[i] = table
        else:
            failures[i] = pd.DataFrame({"error": [error]})
    if failures and errors == "raise":
        first = min(failures)
        raise ValueError(
            f"{len(failures)} of {len(named)} series failed; errors='record' would keep "
            f"the others. The first is {named[first][0]!r}: {failures[first].iloc[0, 0]}"
        )
    filled = {
        i: table for i, table in sorted((tables | failures).items()) if len(table)
    }
    result = pd.concat(filled.values() or [tables[0]], ignore_index=True)
    names = [named[i][0] for i, table in filled.items() for _ in range(len(table))]
    result.insert(0, "series" if id_column is None else id_column, names)
    if errors == "record":
        result["error"] = result.pop("error") if failures else None
    return result


def _changes(estimator: Any, X: Any) -> pd.DataFrame:
    return last_step(clone(estimator).fit(X))[0].changes_


def _split(series: Any, id_column: Hashable | None) -> list[tuple[Any, Any]]:
    if is_polars(series):
        series = polars_to_pandas(series)
    elif isinstance(series, np.ndarray) and series.ndim == 2:
        series = pd.DataFrame(series)
    if isinstance(series, Mapping) and id_column is None:
        return list(series.items())
    if not isinstance(series, pd.DataFrame):
        raise TypeError(
            "series must be a DataFrame, or without id_column a dict of series; got "
            f"{type(series).__name__}."
        )
    if id_column is None:
        if found := find_time_column(series):
            series = series.drop(columns=series.columns[found[0]]).set_axis(found[1])
        if not series.index.is_unique:
            raise ValueError(
                "The table has several rows for one time. If it is a long table, name "
                "the column of series with id_column=."
            )
        return list(series.items())
    if id_column in series.index.names:
        series = series.reset_index(id_column)
    if id_column not in series:
        raise ValueError(
            f"id_column={id_column!r} is not among {list(series.columns)}."
        )
    if series[id_column].isna().any():
        raise ValueError(
            f"Some rows have no {id_column!r}; drop them or name their series."
        )
    groups = series.drop(columns=id_column).groupby(
        series[id_column].to_numpy(), sort=False
    )
    # Row numbers of the long table say nothing of a series' own time.
    counted = series.index.name is None and series.index.dtype.kind == "i"
    return [
        (name, rows.reset_index(drop=True) if counted else rows)
        for name, rows in groups
    ]
