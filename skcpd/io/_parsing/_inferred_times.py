"""Times that only a whole column shows: partial dates, counts that restart, and labels."""

import numpy as np
import pandas as pd

from skcpd.io._parsing import _names, _number_times
from skcpd.io._parsing._column_kinds import FIRST_ROWS, ColumnKinds
from skcpd.io._parsing._date_text import with_century
from skcpd.io._parsing._joined_times import Found, stand_in_note
from skcpd.io._parsing._partial_times import partial_times
from skcpd.io._parsing._plausibility import MAX_DISORDER, MIN_ROWS, disorder
from skcpd.io._parsing._rollover import counted_on
from skcpd.io._parsing._time_labels import (
    label_direction,
    label_numbers,
    names_a_period,
)
from skcpd.io._parsing._time_parts import named_fields

_LAST_WEEKS = (52, 53)


def inferred(table: ColumnKinds, j: int) -> Found | None:
    """The times in column ``j``, if it has partial dates or a count that starts again."""
    cells = table.frame.iloc[:, j]
    is_named = table.are_all_parts or _names.may_be_time(cells.name)
    if not is_named and not _begins_like_times(table, j):
        return None
    others = table.others(j)
    if (partial := partial_times(cells, others, is_named)) is None:
        return _from_count(table, j, others)
    note = None
    if not partial.has_year:
        note = stand_in_note(f"Column {cells.name!r} of {table.source}", partial.times)
    return Found(partial.times, [j], not is_named, note)


def _begins_like_times(table: ColumnKinds, j: int) -> bool:
    """A quick look, which spares most measurements and labels the full one."""
    if j in table.numbers:
        return disorder(table.numbers[j][:FIRST_ROWS]) <= MAX_DISORDER
    first = str(table.frame.iloc[0, j])
    return any(map(str.isdigit, first)) or names_a_period(first)


def _from_count(table: ColumnKinds, j: int, others: pd.DataFrame) -> Found | None:
    """Weeks, months or hours that start again, as numbers or in labels such as "Week 7"."""
    cells = table.frame.iloc[:, j]
    field = _names.calendar_field(cells.name)
    x = table.numbers.get(j)
    if x is None and (x := named_fields(cells)) is not None:
        field = "month" if x.max() > 4 else "quarter"
    elif x is None:
        codes, labels = pd.factorize(cells.astype(str))
        numbers = label_numbers(list(labels)) if codes.min() >= 0 else None
        if numbers is None or numbers.shape[1] > 1:
            return None
        x = numbers[codes, 0]
        field = field or _names.calendar_field(labels[0])
    if field is None and x.max() in _LAST_WEEKS:
        field = "week"
    if field is None or len(x) < MIN_ROWS or not _number_times.is_whole(x):
        return None
    counts = counted_on(x.astype(np.int64), field, others)
    if counts is None or not _number_times.is_even(counts.astype(float)):
        return None
    if field == "year":
        counts = with_century(counts % 100)[0]
    times = pd.Index(counts, name=cells.name)
    if not table.tells_rows_apart(times, j):
        return None
    note = (
        f"Column {cells.name!r} of {table.source} starts again, so it is counted on as one "
        f"run from {field} {counts.min()} to {field} {counts.max()}."
    )
    return Found(times, [j], note=note)


def from_labels(table: ColumnKinds, j: int) -> Found | None:
    """Text such as financial years, if its order is plain."""
    cells = table.frame.iloc[:, j]
    is_named = _names.may_be_time(cells.name)
    if not (is_named or names_a_period(str(cells.iloc[0]))) or cells.nunique() < 2:
        return None
    times = pd.Index(cells.astype(str))
    if not _names.names_time(cells.name):
        may_be = is_named or (len(times) >= MIN_ROWS and table.frame.index.name is None)
        if may_be and table.tells_rows_apart(times, j) and label_direction(times):
            return Found(times, [j], not is_named)
        return None
    is_plain = times.is_monotonic_decreasing or table.tells_rows_apart(times, j)
    if times.is_monotonic_increasing or (is_plain and label_direction(times)):
        return Found(times, [j])
    raise ValueError(
        f"Column {cells.name!r} of {table.source} holds text such as {times[0]!r}, which "
        "is no date that skcpd can read. Convert it with pd.to_datetime, or use "
        "read_table(date_format=...)."
    )
