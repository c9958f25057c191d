"""Cut a wide or a long table into its series."""

from collections.abc import Hashable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray
from skcpd.io._parsing._roles import find_roles

# Unnamed integers from here up are taken for years or timestamps, as in `fit`.
_FIRST_YEAR = 1000


def split_wide(table: pd.DataFrame) -> list[tuple[Any, Any]]:
    """The name and the data of each column of measurements."""
    roles = find_roles(table, source="the table")
    table = table if roles.times is None else table.set_axis(roles.times)
    if not table.index.is_unique:
        raise ValueError(
            "The table has several rows for one time. If it is a long table, name "
            "the column of series with id_column=."
        )
    roles.warn(table.columns, "To segment such a column, pass the series in a dict.")
    others = {*roles.time_columns, *roles.set_aside}
    return [item for j, item in enumerate(table.items()) if j not in others]


def split_long(
    table: pd.DataFrame,
    id_columns: list[Hashable],
    label_columns: list[Hashable],
    keep_columns: bool,
) -> list[tuple[Any, Any, Any]]:
    """Cut a long table into its series.

    Parameters
    ----------
    table : DataFrame
        It has a row for each series and time.
    id_columns, label_columns : list
        The columns or index levels that name the series, and the columns of labels.
    keep_columns : bool
        Whether each series must stay a frame with its dates in a column, for a step
        that selects columns by name.

    Returns
    -------
    list of tuple
        Each series' name, data and labels or None, in order of first appearance.
    """
    if absent := [column for column in label_columns if column not in table]:
        raise ValueError(
            f"label_column={absent[0]!r} is not among {list(table.columns)}."
        )
    for column in id_columns:
        if column in table.index.names and column not in table:
            table = table.reset_index(column)
        if column not in table:
            raise ValueError(
                f"id_column={column!r} is not among {list(table.columns)}."
            )
        if table[column].hasnans:
            raise ValueError(
                f"Some rows have no {column!r}; drop them or name their series."
            )
    ids = table[id_columns]
    keys = pd.MultiIndex.from_frame(ids) if len(id_columns) > 1 else ids.iloc[:, 0]
    codes, names = keys.factorize()
    table = table.drop(columns=id_columns).iloc[np.argsort(codes, kind="stable")]
    bounds = np.append(0, np.cumsum(np.bincount(codes)))
    labels, table = table[label_columns], table.drop(columns=label_columns)
    if not keep_columns:
        table = _dates_to_index(table)
    if _holds_row_numbers(table.index, bounds):
        firsts = np.repeat(bounds[:-1], np.diff(bounds))
        table = table.set_axis(np.arange(len(table)) - firsts)
    rows = (table if keep_columns or table.shape[1] != 1 else table.iloc[:, 0]).iloc
    spans = pairwise(bounds.tolist())
    cells = labels.squeeze(axis="columns").iloc
    return [
        (name, rows[a:b], cells[a:b] if label_columns else None)
        for name, (a, b) in zip(names, spans, strict=True)
    ]


def _dates_to_index(table: pd.DataFrame) -> pd.DataFrame:
    """Read a column of dates once for all series, where that works."""
    # Otherwise each series reads its own, and only those at fault fail.
    with suppress(ValueError):
        roles = find_roles(table, by_name_only=True)
        if isinstance(roles.times, pd.DatetimeIndex | pd.PeriodIndex):
            return table.drop(columns=table.columns[roles.time_columns]).set_axis(
                roles.times
            )
    return table


def _holds_row_numbers(index: pd.Index, bounds: IntArray) -> bool:
    """Whether the index counts the table's rows, and so says nothing of time.

    ``bounds`` has the first row of each series, and then the number of rows.
    """
    if index.name is not None or index.dtype.kind not in "iu" or index.empty:
        return False
    labels = index.to_numpy()
    if labels.min() >= _FIRST_YEAR:
        return False
    falls = np.flatnonzero(labels[1:] <= labels[:-1]) + 1
    # Series that share a time axis repeat its labels; row numbers never repeat.
    return not np.isin(falls, bounds).all() or (len(bounds) > 2 and index.is_unique)
