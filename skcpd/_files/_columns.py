"""From a table of text to one of times, numbers and labels."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from skcpd._input import _names, _number_times
from skcpd._input._dates import as_dates, spells_date
from skcpd._input._errors import RowError
from skcpd._input._number_text import decimal_mark, is_missing_text, text_to_floats
from skcpd._input._roles import holds_labels
from skcpd._input._time_parts import times_of_day
from skcpd._input._times import as_numbers, numeric_times
from skcpd._typing import FloatArray

# Spreadsheets count days from the end of 1899; these are 1954 and 2064.
_SERIAL_DAYS = (20_000, 60_000)
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "s")
_SAMPLED_CELLS = 2000


def find_columns(
    table: pd.DataFrame, wanted: Hashable | Sequence[Hashable] | None, name: str
) -> list[Hashable]:
    """The table's own names for ``wanted``, which may differ from them in case."""
    found = []
    several = wanted if isinstance(wanted, list | tuple | pd.Index) else [wanted]
    for each in [] if wanted is None else several:
        alike = [c for c in table if str(c).casefold() == str(each).strip().casefold()]
        if each not in table and len(alike) != 1:
            raise ValueError(
                f"{name} has no column {each!r}. Its columns are {list(table.columns)}."
            )
        found.append(each if each in table else alike[0])
    return found


def with_numbers(
    table: pd.DataFrame,
    texts: Sequence[Hashable],
    numbers: Sequence[Hashable],
    decimal: str | None,
    name: str,
) -> pd.DataFrame:
    """``table`` with floats in each column of numbers, and None for a missing label.

    The columns ``texts`` and ``numbers`` are known to be such. One whose cells do not
    show their decimal mark takes that of the others.
    """
    columns = {}
    marks = {}
    for column, cells in table.items():
        if column in numbers or not (column in texts or _is_text(cells)):
            sample = cells.iloc[:: len(cells) // _SAMPLED_CELLS + 1]
            marks[column] = decimal or decimal_mark(sample.unique())
        else:
            # Among the names of series, NA is Namibia or North America.
            gaps = (
                [""]
                if column in texts
                else list(filter(is_missing_text, cells.unique()))
            )
            columns[column] = cells.mask(cells.isin(gaps), None)
    shown = set(marks.values()) - {None}
    usual = shown.pop() if len(shown) == 1 else None
    for column, mark in marks.items():
        label = f"Column {column!r} of {name}"
        try:
            columns[column] = _to_floats(table[column].to_numpy(), label, mark or usual)
        except RowError:
            # A fault in a column that was not asked for does not matter.
            if not numbers or column in numbers or _names.may_be_time(column):
                raise
    return pd.DataFrame({c: columns[c] for c in table if c in columns}, table.index)


def _is_text(cells: pd.Series) -> bool:
    first = next((cell for cell in cells if not is_missing_text(cell)), "")
    is_time = spells_date(first) or times_of_day(pd.Series([first])) is not None
    return is_time or holds_labels(cells)


def _to_floats(cells: np.ndarray, label: str, mark: str | None) -> FloatArray:
    if mark != "," and "_" not in "".join(cells[:_SAMPLED_CELLS]):
        try:
            # Plain numbers need no closer look, which is a hundred times slower.
            return np.where(np.isin(cells, ["", "NA"]), "nan", cells).astype(float)
        except ValueError:
            pass
    return text_to_floats(cells, label, mark)


def formatted_dates(cells: pd.Series, date_format: str, name: str) -> pd.DatetimeIndex:
    """``cells`` as dates in the format of `datetime.datetime.strptime`."""
    dates = pd.to_datetime(
        cells, format=date_format, errors="coerce", utc="%z" in date_format
    )
    if (is_unread := dates.isna() & cells.notna()).any():
        row = int(is_unread.argmax())
        raise RowError(
            f"Column {cells.name!r} of {name} has {cells.iloc[row]!r} in row {row}, which is "
            f"not in the format {date_format!r}. Correct one or the other.",
            row,
        )
    return pd.DatetimeIndex(dates)


def named_times(cells: pd.Series, name: str) -> pd.Index:
    """The times in a column that the user has said holds them."""
    if (dates := as_dates(cells, f"Column {cells.name!r} of {name}")) is not None:
        return dates
    if (clock := times_of_day(cells)) is not None:
        return clock
    numbers = as_numbers(cells)
    return pd.Index(cells) if numbers is None else numeric_times(numbers)


def as_real_dates(times: pd.Index) -> pd.Index:
    """Numbers that stand for dates as dates; years and other numbers as they are."""
    if times.dtype.kind not in "iuf" or not len(times):
        return times
    x = times.to_numpy(dtype=float)
    dates = _number_times.coded_dates(x)
    dates = _number_times.epoch_dates(x) if dates is None else dates
    is_serial = _SERIAL_DAYS[0] <= x.min() and x.max() <= _SERIAL_DAYS[1]
    if dates is None and is_serial and _names.names_date(times.name):
        seconds = np.rint(x * 86_400).astype("m8[s]")
        dates = pd.DatetimeIndex(_SERIAL_ORIGIN + seconds)
    return times if dates is None else dates.rename(times.name)
