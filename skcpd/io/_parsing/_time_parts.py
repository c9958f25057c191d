"""Times that are spread over several columns, such as year, month and day."""

import datetime
import re
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._errors import RowError
from skcpd.io._parsing._date_fields import MONTH_NUMBERS, NO_ZONE, split_cells
from skcpd.io._parsing._month_names import in_english
from skcpd.io._parsing._names import calendar_field
from skcpd.io._parsing._number_times import is_sorted, is_whole
from skcpd.io._parsing._plausibility import MIN_ROWS

_CLOCK = re.compile(
    r"\d\d?(:\d\d(:\d\d([.,]\d+)?)?)?\s*[ap]\.?m\.?|\d\d?:\d\d\S*", re.I
)
_DOTTED_CLOCK = re.compile(r"^(\d\d)\.(\d\d)\.(\d\d)$")
# The least and greatest value of each field, and the fields that may refine it.
_RANGES = {"month": (1, 12), "quarter": (1, 4), "week": (1, 53), "dayofyear": (1, 366)}
_RANGES |= {"day": (1, 31), "hour": (0, 24), "minute": (0, 59), "second": (0, 59)}
_FINER = {
    "year": ("month", "quarter", "week", "dayofyear"),
    "month": ("day",),
    "day": ("hour",),
    "dayofyear": ("hour",),
    "hour": ("minute",),
    "minute": ("second",),
}
_UNITS = {"day": "D", "dayofyear": "D", "hour": "h", "minute": "m", "second": "s"}
_REPEATED_FIELDS = ("year", "quarter", "month", "day", "day_of_year", "hour", "minute")


def times_of_day(cells: pd.Series) -> pd.TimedeltaIndex | None:
    """A column such as "09:30" or "9:30 PM" as the time since midnight."""
    if cells.dtype.kind == "m":
        return pd.TimedeltaIndex(cells)
    if cells.dtype.kind in "biufcM" or not len(cells):
        return None
    first = cells.iloc[0]
    if not isinstance(first, str | datetime.time) or not _CLOCK.fullmatch(
        _clock(first)
    ):
        return None
    text = [_clock(cell) for cell in cells]
    _, clocks, offsets, is_valid = split_cells(text)
    if not (is_valid.all() and all(map(_CLOCK.fullmatch, text))):
        return None
    if np.ptp(np.where(offsets == NO_ZONE, 0, offsets)):
        return None
    return pd.TimedeltaIndex(clocks.view("m8[us]"), name=cells.name)


def _clock(cell: object) -> str:
    return _DOTTED_CLOCK.sub(r"\1:\2:\3", str(cell).strip())


def named_fields(cells: pd.Series) -> FloatArray | None:
    """The numbers of months such as "Jan", or of quarters such as "Q1"."""
    words = MONTH_NUMBERS | {f"q{number}": number for number in range(1, 5)}
    codes, distinct = pd.factorize(cells.astype(str))
    names = [name.strip(" .") for name in distinct[: len(words) + 1]]
    if not 0 < len(names) <= len(words) or codes.min() < 0:
        return None
    numbers = [words.get(name.lower()) for name in in_english(names)]
    return None if None in numbers else np.array(numbers, float)[codes]


def refine(
    times: np.ndarray,
    field: str,
    numbers: Mapping[int, FloatArray],
    names: pd.Index,
    are_all_parts: bool,
) -> tuple[np.ndarray, list[int]]:
    """``times``, exact to ``field``, with the finer fields found among ``numbers``.

    Also the positions of those columns. One serves if it has the field's name, or if it
    sets apart rows that shared a time and leaves them in order.
    """
    used: list[int] = []
    while field in _FINER:
        left = {j: x for j, x in numbers.items() if j not in used}
        is_needed = are_all_parts or len(np.unique(times)) < len(times)
        found = None
        # Beside distinct years, "month" may be that of a peak; and "min" is often a least.
        if is_needed or field in ("month", "day"):
            found = next(_named(times, field, left, names), None)
        if found is None and is_needed and len(times) >= MIN_ROWS:
            found = next(_unnamed(times, field, left), None)
        if found is None:
            break
        times, field, position = found
        used.append(position)
    return times, used


def _named(
    times: np.ndarray, field: str, numbers: Mapping[int, FloatArray], names: pd.Index
) -> Iterator[tuple[np.ndarray, str, int]]:
    for finer, (j, x) in product(_FINER[field], numbers.items()):
        if calendar_field(names[j]) == finer:
            refined, is_valid = _with_field(times, finer, x)
            if is_valid.mean() > 0.5:
                _require(is_valid, x, finer, names[j])
                yield refined, finer, j


def _unnamed(
    times: np.ndarray, field: str, numbers: Mapping[int, FloatArray]
) -> Iterator[tuple[np.ndarray, str, int]]:
    for finer, (j, x) in product(_FINER[field], numbers.items()):
        # Hours may run from 1 to 24. One to four is the quarter, and no first four months.
        least = _RANGES[finer][0] + (finer == "hour" and x.max() == 24)
        if x.min() == least and (finer != "month" or x.max() > _RANGES["quarter"][1]):
            refined, is_valid = _with_field(times, finer, x)
            is_finer = len(np.unique(refined)) >= 2 * len(np.unique(times))
            if is_valid.all() and is_finer and is_sorted(refined.view(np.int64)):
                yield refined, finer, j


def _with_field(
    times: np.ndarray, field: str, x: FloatArray
) -> tuple[np.ndarray, np.ndarray]:
    """The times moved on by ``x`` in the unit of ``field``, and whether each exists."""
    least, most = _RANGES[field]
    is_valid = (x >= least) & (x <= most) & (x == np.round(x))
    counts = (np.where(is_valid, x, least) - least).astype(np.int64)
    if field == "week":
        # An ISO week belongs to the year of its Thursday.
        thursdays = np.busday_offset(times.astype("M8[D]"), counts, "forward", "Thu")
        return thursdays - np.timedelta64(3, "D"), is_valid
    if field in ("month", "quarter"):
        return times + (counts * (12 // most)).view("m8[M]"), is_valid
    moved = times + counts.view(f"m8[{_UNITS[field]}]")
    if _UNITS[field] == "D":
        is_valid &= moved.astype(times.dtype) == times
    return moved, is_valid


def _require(is_valid: np.ndarray, x: FloatArray, field: str, name: object) -> None:
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise RowError(
            f"Column {name!r} has {x[row]:g} in row {row}, which is no valid {field} there. "
            "Correct or drop that row.",
            row,
        )


def repeats_a_field(x: FloatArray, times: pd.Index, name: object) -> bool:
    """Whether ``x`` is only the year, the month or another field of the ``times``."""
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) or not is_whole(x[:1]):
        return False
    if not calendar_field(name) and (len(x) < MIN_ROWS or np.ptp(x) == 0):
        return False
    ends = times[[0, -1]]
    for field in (*_REPEATED_FIELDS, "day_of_week"):
        for offset in (0, 1) if field == "day_of_week" else (0,):
            is_like = (getattr(ends, field) + offset == x[[0, -1]]).all()
            if is_like and (getattr(times, field) + offset == x).all():
                return True
    return False
