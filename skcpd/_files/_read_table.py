"""The public reader of files."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from skcpd._files import _columns, _formats
from skcpd._files._layout import as_table
from skcpd._files._separators import split_rows
from skcpd._input._errors import RowError
from skcpd._input._names import hints_at_time
from skcpd._input._numbers import column_to_floats
from skcpd._input._roles import LABEL, Roles, find_roles, joined_times

Columns = Hashable | Sequence[Hashable] | None


def read_table(
    path: _formats.Source,
    *,
    time_column: Columns = None,
    value_column: Columns = None,
    id_column: Columns = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Parquet or Excel file into a frame that is indexed by time.

    The format, encoding, separator and decimal mark are found from the contents, and so
    is each column's role. Titles, blank rows, a row of units and a last row of totals
    are passed over. What can be read in two ways is an error that names both.

    Parameters
    ----------
    path : str, path or open file
        The file, which may be compressed with gzip. Parquet needs the extra ``parquet``,
        and Excel the extra ``excel``.
    time_column : str or list of str, default=None
        The column that holds the times, or those that make them up, such as a date and
        a time of day.
    value_column : str or list of str, default=None
        The measurements to return. By default all of them, and the columns of labels.
    id_column : str or list of str, default=None
        In a long table, the columns that name the series of each row. They stay text.
    decimal : {".", ","}, default=None
        The decimal mark, for a file in which every number is like 1,234.
    date_format : str, default=None
        The format of the dates, such as "%d/%m/%Y", where the rows do not settle it.
    encoding : str, default=None
        The encoding of a text file that is not in Unicode or Windows-1252.
    sheet : str or int, default=None
        The name or position of a workbook's sheet; by default the first with a table.

    Returns
    -------
    DataFrame
        The rows from oldest to newest, with floats for measurements and NaN at gaps.
        The index has dates, or numbers such as years; a file without times keeps its
        order and is indexed by row. Row counters are left out with a warning.

    See Also
    --------
    skcpd.benchmark.detect_many : Segment each series of a wide or a long table.

    Examples
    --------
    >>> from io import StringIO
    >>> from skcpd import read_table
    >>> read_table(StringIO("Rain gauge\\nday;mm\\n14.02.2024;0,5\\n13.02.2024;12,0"))
    ... # doctest: +NORMALIZE_WHITESPACE
                  mm
    day
    2024-02-13  12.0
    2024-02-14   0.5
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}.")
    content, name = _formats.read_bytes(path)
    is_text = not content.startswith(_formats.PARQUET_MARK)
    if not is_text:
        table = _formats.read_parquet(content, name)
    elif content.startswith(_formats.WORKBOOK_MARKS):
        table = as_table(_formats.read_workbook(content, name, sheet), name)
    else:
        text = _formats.decode(content, name, encoding)
        table = as_table(split_rows(text, name, decimal), name)
    _check_header(table, name)
    times, values, ids = (
        _columns.find_columns(table, each, name)
        for each in (time_column, value_column, id_column)
    )
    if len({*times, *values, *ids}) < len(times + values + ids):
        raise ValueError(
            "A column can be the time, a value or an id, but only one of them."
        )
    if times and values:
        table = table[times + ids + values]
    try:
        if date_format is not None:
            times = [_join_times(table, times)]
            cells = table[times[0]].astype(object).replace("", None)
            dates = _columns.formatted_dates(cells, date_format, name)
            table = table.drop(columns=times)
        if is_text:
            table = _columns.with_numbers(table, ids, values, decimal, name)
        if date_format is not None:
            table.insert(0, times[0], dates)
        return _dated(table, times, values, ids, name)
    except RowError as error:
        place = f"{'line' if is_text else 'row'} {table.index[error.row]}"
        raise ValueError(
            str(error).replace(f"in row {error.row}", f"in {place}")
        ) from None


def _check_header(table: pd.DataFrame, name: str) -> None:
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"{name} has two columns named {repeated!r}; rename one.")
    if table.empty:
        raise ValueError(f"{name} has a header but no rows.")


def _join_times(table: pd.DataFrame, times: list[Hashable]) -> Hashable:
    """The one column to which a format applies; several are joined by spaces in the first."""
    times = times or [next(filter(hints_at_time, table), table.columns[0])]
    first, *others = times
    for other in others:
        table[first] = table[first].astype(str) + " " + table.pop(other).astype(str)
    return first


def _dated(
    table: pd.DataFrame,
    times: list[Hashable],
    values: list[Hashable],
    ids: list[Hashable],
    name: str,
) -> pd.DataFrame:
    if table.shape[1] == 1 and table.dtypes.iloc[0].kind in "OM":
        raise ValueError(f"{name} has no column of measurements, only {list(table)}.")
    roles = _roles(table, times, values, ids, name)
    if not values:
        remedy = "To keep such a column, name it with read_table(value_column=...)."
        roles.warn(table.columns, remedy, of_labels=False)
    dropped = {j for j, reason in roles.set_aside.items() if reason != LABEL}
    dropped |= set(roles.time_columns)
    kept = [column for j, column in enumerate(table) if j not in dropped]
    labels = {*ids, *(table.columns[j] for j in roles.set_aside)}
    result = pd.DataFrame(
        {
            column: table[column].to_numpy()
            if column in labels
            else column_to_floats(table[column], f"Column {column!r} of {name}")
            for column in (ids + values if values else kept)
        }
    )
    if set(result.columns) <= labels:
        raise ValueError(
            f"{name} has no column of measurements, only {list(table.columns)}."
        )
    if roles.times is None:
        return result
    if roles.times.hasnans:
        row = int(np.argmax(roles.times.isna()))
        raise RowError(f"{name} has no time in row {row}. Correct or delete it.", row)
    index = _columns.as_real_dates(roles.times)
    index = index.rename(None) if str(index.name).startswith("Unnamed: ") else index
    is_label = index.dtype.kind not in "iufMm" and not isinstance(index, pd.PeriodIndex)
    result = result.set_axis(index)
    if is_label and not index.is_monotonic_decreasing:
        return result
    return result.sort_index(kind="stable")


def _roles(
    table: pd.DataFrame,
    times: list[Hashable],
    values: list[Hashable],
    ids: list[Hashable],
    name: str,
) -> Roles:
    table = table.reset_index(drop=True)
    if not times:
        return find_roles(table, values + ids, source=name)
    if len(times) == 1:
        index = _columns.named_times(table[times[0]], name)
    elif (index := joined_times(table[times], name)) is None:
        raise ValueError(
            f"The columns {times} of {name} make up no time. Give a date and a time of day, "
            "or a year and its finer fields, or a format with read_table(date_format=...)."
        )
    roles = find_roles(table, values + ids + times, source=name, times=index)
    return roles._replace(time_columns=[table.columns.get_loc(each) for each in times])
