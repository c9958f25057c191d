"""The steps from a file to a frame that is indexed by time."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._warnings import warn
from skcpd.io._errors import RowError
from skcpd.io._files import _columns, _date_format
from skcpd.io._files._formats import Source, read_bytes
from skcpd.io._files._index import as_real_dates, given_times
from skcpd.io._files._loading import Loaded, load
from skcpd.io._files._options import Options
from skcpd.io._files._order import check_counters, check_unread_times, in_order
from skcpd.io._numbers import column_to_floats
from skcpd.io._parsing._names import is_saved_index, may_be_time
from skcpd.io._parsing._roles import COUNTER, LABEL, Roles, find_roles

_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


class Reading(NamedTuple):
    """A file that has been read.

    Attributes
    ----------
    table : DataFrame
        What `read_table` returns.
    account : str
        One line that says how the file was read.
    marks : set of str
        The decimal marks that its numbers showed.
    """

    table: pd.DataFrame
    account: str
    marks: set[str]


class _Named(NamedTuple):
    """The columns that the user has given each role."""

    times: list[Hashable]
    values: list[Hashable]
    ids: list[Hashable]


def read_file(path: Source, options: Options) -> Reading:
    """`skcpd.read_table`, with an account of it."""
    content, name = read_bytes(path)
    loaded = load(content, name, options)
    table, place, how = loaded.table
    _check_header(table, name)
    wanted = (options.time_column, options.value_column, options.id_column)
    times, values, ids = (_columns.find_columns(table, each, name) for each in wanted)
    if len({*times, *values, *ids}) < len(times + values + ids):
        raise ValueError(
            "A column can be the time, a value or an id, but only one of them."
        )
    if times and values:
        table = table[times + ids + values]
    marks: set[str] = set()
    try:
        if loaded.conventions.has_types:
            used = [
                c
                for c in table
                if not values or c in times + values + ids or may_be_time(c)
            ]
            _columns.refuse_uncomputed(table, used, name)
        if options.date_format is not None:
            table, times = _with_format(table, times, options.date_format, name)
        if loaded.is_text:
            table, marks = _columns.with_numbers(
                table, times, ids, values, loaded.conventions, name
            )
            how = how + [_MARK_NAMES[mark] for mark in sorted(marks)]
        result, sources = _dated(table, _Named(times, values, ids), loaded, name)
    except RowError as error:
        where = f"{place} {table.index[error.row]}"
        raise ValueError(
            str(error).replace(f"in row {error.row}", f"in {where}")
        ) from None
    return Reading(
        result, f"{name}: {', '.join(how)}; {_describe(result, sources)}", marks
    )


def _check_header(table: pd.DataFrame, name: str) -> None:
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"{name} has two columns named {repeated!r}; rename one.")
    if table.empty:
        raise ValueError(f"{name} has a header but no rows.")


def _with_format(
    table: pd.DataFrame, times: list[Hashable], date_format: str, name: str
) -> tuple[pd.DataFrame, list[Hashable]]:
    """Read the times in the user's format.

    Parameters
    ----------
    table : DataFrame
        The cells as they were stored.
    times : list
        The columns that the user named, whose cells are joined by spaces. Without any,
        the column is sought.
    date_format : str
        Such as "%d/%m/%Y".
    name : str
        The name by which messages call the file.

    Returns
    -------
    table : DataFrame
        It has dates in the place of those columns.
    times : list
        The columns that now hold the times.
    """
    first, *more = times or [_date_format.column_in_format(table, date_format)]
    cells = table[first]
    if _date_format.are_typed_dates(cells):
        return table, times
    for other in more:
        cells = cells.astype(str) + " " + table[other].astype(str)
    others = table.drop(columns=[first, *more])
    dates = _date_format.formatted_dates(cells.rename(first), date_format, others, name)
    others.insert(0, first, dates)
    return others, [first]


def _dated(
    table: pd.DataFrame, named: _Named, loaded: Loaded, name: str
) -> tuple[pd.DataFrame, list[Hashable]]:
    """Give each column its role, and index the table by time.

    Parameters
    ----------
    table : DataFrame
        The table, with its numbers read.
    named : _Named
        The roles that the user gave.
    loaded : Loaded
        What the format of the file has shown.
    name : str
        The name by which messages call the file.

    Returns
    -------
    table : DataFrame
        The measurements and the labels, in order of time.
    sources : list
        The columns that gave the times, if any.
    """
    times, values, ids = named
    if table.shape[1] == 1 and table.dtypes.iloc[0].kind in "OM":
        raise ValueError(f"{name} has no column of measurements, only {list(table)}.")
    table = table.reset_index(drop=True)
    roles = _roles(table, named, loaded.stored_index, name)
    if not values:
        remedy = "To keep such a column, name it with read_table(value_column=...)."
        roles.warn(table.columns, remedy, of_labels=False)
    elif roles.note:
        warn(roles.note)
    dropped = {j for j, reason in roles.set_aside.items() if reason != LABEL}
    dropped |= set(roles.time_columns)
    kept = [column for j, column in enumerate(table) if j not in dropped]
    labels = {*ids, *(table.columns[j] for j in roles.set_aside)}
    columns = {}
    for column in ids + values if values else kept:
        if column in labels:
            columns[column] = table[column].to_numpy()
        else:
            columns[column] = _floats(table[column], f"Column {column!r} of {name}")
    result = pd.DataFrame(columns)
    if set(result.columns) <= labels:
        raise ValueError(
            f"{name} has no column of measurements, only {list(table.columns)}."
        )
    for column in ids:
        if count := result[column].isna().sum():
            warn(
                f"{count} rows of {name} have no {column!r}, and so belong to no series."
            )
    sources = list(table.columns[roles.time_columns])
    if not times and all(map(is_saved_index, sources)):
        free = [column for column in kept if column not in ids + values]
        check_unread_times(table[free if len(kept) > 1 else []], name)
    if roles.times is None:
        counters = [j for j, reason in roles.set_aside.items() if reason == COUNTER]
        check_counters(table.iloc[:, counters], name)
        return result, []
    if roles.times.hasnans:
        row = int(np.argmax(roles.times.isna()))
        raise RowError(f"{name} has no time in row {row}. Correct or delete it.", row)
    index = as_real_dates(roles.times, loaded.counts_from_1904)
    if str(index.name).startswith("Unnamed: "):
        index = index.rename(None)
    return in_order(result.set_axis(index), table[list(labels)], name), sources


def _floats(cells: pd.Series, label: str) -> np.ndarray:
    try:
        return column_to_floats(cells, label)
    except TypeError as error:
        # In a file, a cell of the wrong type is a fault of the contents.
        raise ValueError(str(error)) from None


def _roles(
    table: pd.DataFrame, named: _Named, stored_index: Sequence[Hashable], name: str
) -> Roles:
    """`find_roles`, with the user's choices and with a saved frame's index set aside."""
    times, values, ids = named
    found = given_times(table, times, name) if times else None
    roles = find_roles(table, values + ids + times, source=name, found=found)
    aside = dict(roles.set_aside)
    index = roles.times
    is_constant = index is not None and len(index) > 1 and (index == index[0]).all()
    # Unless the user says that it dates the rows, it is the time of the export.
    if is_constant and not times and not ids:
        aside |= dict.fromkeys(roles.time_columns, "has the same time in every row")
        roles = Roles(None, [], aside)
    for j, column in enumerate(table):
        is_free = j not in aside and j not in roles.time_columns
        is_whole = table.dtypes.iloc[j].kind in "iu"
        is_index = column in stored_index and column not in values + ids
        if is_index and is_free and is_whole:
            aside[j] = COUNTER if table[column].is_unique else LABEL
    return roles._replace(set_aside=aside)


def _describe(table: pd.DataFrame, sources: list[Hashable]) -> str:
    """The end of the account: the rows, and their times from the columns ``sources``."""
    size = f"{len(table):,} row{'s' * (len(table) != 1)}"
    if not sources:
        return f"{size} in the file's order, without times."
    ends = table.index[[0, -1]].astype(str)
    columns = " and ".join(map(repr, sources))
    return f"{size} from {ends[0]} to {ends[1]}, by {columns}."
