"""Find which columns of a table hold its times."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._column_kinds import (
    FIRST_ROWS,
    LEADING_COLUMNS,
    ColumnKinds,
    is_hinted,
    spells_dates,
)
from skcpd.io._parsing._inferred_times import from_labels, inferred
from skcpd.io._parsing._joined_times import (
    Found,
    from_fields,
    from_month_and_day,
    with_time_of_day,
)
from skcpd.io._parsing._plausibility import MIN_ROWS
from skcpd.io._parsing._rollover import rolled_clock
from skcpd.io._times import as_numbers, numeric_times

# How surely a column of numbers is the time, from not at all upwards.
_NO_TIME, _SAVED_INDEX, _HINTED, _DATES, _NAMED, _HINTED_DATES = range(6)


def find_times(table: ColumnKinds) -> Found | None:
    """The times of the rows, if any columns hold them."""
    best = None
    for found in _candidates(table):
        if best is None or _outranks(table, found, best):
            best = found
        if not _are_few(best.times):
            break
    for j, error in table.unread.items():
        cells = table.frame.iloc[:, j]
        if best is not None and j in best.columns:
            continue
        # The date of an export or of an update need not be understood.
        if not _are_few(cells) or (
            best is not None and _count(best) <= cells.nunique()
        ):
            raise error
        if best is None and cells.nunique() > 1:
            raise error
    return best


def _are_few(times: pd.Index | pd.Series) -> bool:
    """Whether a few times recur through the rows, as those of an export do."""
    fewest = min(MIN_ROWS, len(times))
    return times[:FIRST_ROWS].nunique() < fewest and times.nunique() < fewest


def _count(found: Found) -> int:
    """The number of distinct times."""
    return int(found.times.nunique())


def _outranks(table: ColumnKinds, found: Found, best: Found) -> bool:
    """Whether times of a less sure kind should replace the few in ``best``."""
    j = found.columns[0]
    if _count(found) <= _count(best):
        return False
    is_sure = not (found.is_guessed or _names.is_saved_index(table.names[j]))
    return _count(best) == 1 or (is_sure and table.tells_rows_apart(found.times, j))


def _candidates(table: ColumnKinds) -> Iterator[Found]:
    """Each way in which columns may hold the times, the surest first."""
    if table.dates:
        j = _date_column(table)
        yield with_time_of_day(table, table.dates[j], j)
    index = table.frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return
    if found := from_fields(table) or from_month_and_day(table):
        yield found
    for j in sorted([*table.unread, *table.labels, *table.numbers]):
        is_leading = j < LEADING_COLUMNS and index.name is None
        may_be = is_leading or j in table.unread or _names.may_be_time(table.names[j])
        if may_be and (found := inferred(table, j)):
            yield _with_clock(table, found)
    if len(table.clocks) == 1 and index.dtype.kind != "m":
        [(j, clock)] = table.clocks.items()
        yield from_clock(table, clock, j)
    yield from _from_numbers(table)
    for j in table.labels:
        if found := from_labels(table, j):
            yield found


def _with_clock(table: ColumnKinds, found: Found) -> Found:
    timed = with_time_of_day(table, found.times, found.columns[0])
    return timed._replace(is_guessed=found.is_guessed, note=found.note or timed.note)


def from_clock(table: ColumnKinds, clock: pd.TimedeltaIndex, j: int) -> Found:
    """Times of day without a date. Durations need no rolling over."""
    if table.frame.dtypes.iloc[j].kind == "m":
        return Found(clock, [j])
    times = rolled_clock(clock, table.others(j))
    if times.nunique() == clock.nunique():
        return Found(times, [j])
    note = (
        f"The times of day in column {table.names[j]!r} of {table.source} start again, and "
        f"are taken to run over {times.max().days + 1} days."
    )
    return Found(times, [j], note=note)


def _date_column(table: ColumnKinds) -> int:
    """Of the columns of dates, the one that best tells the rows apart."""
    counts = {j: dates.nunique() for j, dates in table.dates.items()}
    first, *others = [j for j in counts if counts[j] == max(counts.values())]
    rivals = [j for j in others if not table.dates[j].equals(table.dates[first])]
    # Constant columns tell no rows apart, unless a clock goes with one of them.
    if rivals and (counts[first] > 1 or table.clocks or len(table.frame) == 1):
        raise ValueError(
            f"{table.source} has several date columns, and {table.names[first]!r} and "
            f"{table.names[rivals[0]]!r} could each date its rows. Drop one, or choose "
            "with read_table(time_column=...)."
        )
    return first


def _from_numbers(table: ColumnKinds) -> Iterator[Found]:
    """Numbers that spell dates, then columns that are named and ordered as time is."""
    ranks = {j: _rank(_once_each(table, j), table.names[j]) for j in table.fields}
    for j in sorted(filter(ranks.get, ranks), key=lambda j: -ranks[j]):
        name = table.names[j]
        is_named = _names.may_be_time(name) or _names.is_saved_index(name)
        if not is_named and table.frame.index.name is not None:
            return
        numbers = as_numbers(table.frame.iloc[:, j])
        times = pd.Index(table.fields[j], name=name) if numbers is None else numbers
        yield Found(numeric_times(times), [j], not is_named)


def _once_each(table: ColumnKinds, j: int) -> FloatArray:
    """The numbers in column ``j``, without the repeats that a long table's times have."""
    x = table.fields[j]
    if j < LEADING_COLUMNS or is_hinted(table.names[j]):
        distinct = pd.unique(x)
        is_repeated = MIN_ROWS <= len(distinct) < len(x)
        if is_repeated and table.tells_rows_apart(pd.Index(x), j):
            return distinct
    return x


def _rank(x: FloatArray, name: Hashable) -> int:
    """How surely the numbers ``x``, in the column ``name``, are the time."""
    seen = x[np.isfinite(x)]
    if 2 * len(seen) <= len(x):
        return _NO_TIME
    may_be_dates = is_hinted(name) or _number_times.is_mostly_ordered(x[:FIRST_ROWS])
    if may_be_dates and spells_dates(seen, name):
        return _HINTED_DATES if _names.hints_at_time(name) else _DATES
    is_regular = _number_times.is_mostly_ordered(seen) and _number_times.is_even(seen)
    if _names.names_time(name):
        is_year = _names.calendar_field(name) == "year"
        is_like_time = is_year or is_regular or _number_times.is_sorted(seen)
        return _NAMED if is_like_time else _NO_TIME
    if _names.is_saved_index(name):
        return _SAVED_INDEX if (np.diff(x) > 0).all() else _NO_TIME
    has_hint = _names.hints_at_time(name) or _names.calendar_field(name) == "week"
    return _HINTED if has_hint and is_regular else _NO_TIME
