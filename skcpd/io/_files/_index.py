"""The times of a file's table, from the columns that the user names or that are found."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._column_kinds import ColumnKinds
from skcpd.io._parsing._inferred_times import inferred
from skcpd.io._parsing._joined_times import Found
from skcpd.io._parsing._time_search import find_times, from_clock
from skcpd.io._times import as_numbers, numeric_times

# Spreadsheets count days from the end of 1899; these are 1954 and 2064.
_SERIAL_DAYS = (20_000, 60_000)
_SERIAL_ORIGINS = {
    False: np.datetime64("1899-12-30", "s"),
    True: np.datetime64("1904", "s"),
}


def given_times(table: pd.DataFrame, columns: list[Hashable], name: str) -> Found:
    """The times in the ``columns`` that the user has said hold them."""
    kinds = ColumnKinds(
        table, table.columns.difference(columns, sort=False), False, name
    )
    kinds.are_all_parts = True
    if len(columns) > 1:
        found = find_times(kinds)
        if found is None or len(found.columns) < len(columns):
            raise ValueError(
                f"The columns {columns} of {name} make up no time. Give a date and a time "
                "of day, or a year and its finer fields, or a format with "
                "read_table(date_format=...)."
            )
        return found._replace(is_guessed=False)
    j = table.columns.get_loc(columns[0])
    if j in kinds.dates:
        return Found(kinds.dates[j], [j])
    if j in kinds.clocks:
        return from_clock(kinds, kinds.clocks[j], j)
    if found := inferred(kinds, j):
        return found
    if j in kinds.unread:
        raise kinds.unread[j]
    cells = table.iloc[:, j]
    numbers = as_numbers(cells)
    return Found(pd.Index(cells) if numbers is None else numeric_times(numbers), [j])


def as_real_dates(times: pd.Index, counts_from_1904: bool) -> pd.Index:
    """Numbers that stand for dates as dates; years and other numbers as they are."""
    if times.dtype.kind not in "iuf" or not len(times):
        return times
    x = times.to_numpy(dtype=float)
    dates = _number_times.coded_dates(x)
    if dates is not None and not _number_times.are_credible(dates):
        return times
    dates = _number_times.epoch_dates(x) if dates is None else dates
    is_serial = _SERIAL_DAYS[0] <= x.min() and x.max() <= _SERIAL_DAYS[1]
    if dates is None and is_serial and _names.names_date(times.name):
        seconds = np.rint(x * 86_400).astype("m8[s]")
        dates = pd.DatetimeIndex(_SERIAL_ORIGINS[counts_from_1904] + seconds)
    return times if dates is None else dates.rename(times.name)
