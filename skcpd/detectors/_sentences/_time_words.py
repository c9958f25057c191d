"""The times of a series, and the step between its rows, in words."""

from typing import Any, NamedTuple

import pandas as pd

from skcpd.detectors._parts._series_clock import elapsed_clock, has_rising_numbers
from skcpd.detectors._sentences._figures import duration
from skcpd.io._calendar._days import YEAR
from skcpd.io._calendar._ticks import days_since_first, has_time_unit

_UNITS_IN_DAYS = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": YEAR / 12,
    "quarter": YEAR / 4,
    "year": YEAR,
}
_UNIT_TOLERANCE = 0.1  # months differ in length by up to this share
_YEARS = range(1500, 2200)  # whole numbers that all lie here are taken for years


class RowStep(NamedTuple):
    """The usual step between rows, which is ``size`` times a ``unit`` such as "month"."""

    unit: str
    size: float

    def duration(self, n_rows: float, extra: int = 0) -> str:
        """So many rows in words such as "3 months", with ``extra`` digits."""
        return duration(n_rows * self.size, self.unit, extra)

    def in_years(self) -> "RowStep":
        """The same step with a year for its unit, if it has a unit of time."""
        if self.unit not in _UNITS_IN_DAYS:
            return self
        return RowStep("year", self.size * _UNITS_IN_DAYS[self.unit] / YEAR)


def row_step(index: pd.Index) -> RowStep:
    """The step of a series, in the largest unit that it fills; at worst, one row."""
    n_steps = elapsed_clock(index).times[-1]
    if not n_steps:
        return RowStep("row", 1.0)
    if has_time_unit(index):
        return _in_largest_unit(days_since_first(index)[-1] / n_steps)
    is_counter = isinstance(index, pd.RangeIndex) and index.step == 1 and not index.name
    if index.dtype.kind in "iu" and index[0] in _YEARS and index[-1] in _YEARS:
        unit = "year"
    elif has_rising_numbers(index) and not is_counter:
        unit = str(index.name or "index unit")
    else:
        return RowStep("row", 1.0)
    return RowStep(unit, float(index[-1] - index[0]) / n_steps)


def _in_largest_unit(days: float) -> RowStep:
    sizes = {unit: days / length for unit, length in _UNITS_IN_DAYS.items()}
    filled = [unit for unit, size in sizes.items() if size > 1 - _UNIT_TOLERANCE]
    unit = filled[-1] if filled else "second"
    return RowStep(unit, 1.0 if sizes[unit] < 1 + _UNIT_TOLERANCE else sizes[unit])


def time_in_words(index: pd.Index, row: int) -> str:
    """The time of ``row``, such as "2020-03-16" or "row 75"."""
    time = index[row]
    if isinstance(time, pd.Timestamp):
        is_midnight = not (time.hour or time.minute or time.second or time.microsecond)
        return str(time.date() if is_midnight else time)
    if isinstance(index, pd.RangeIndex) and time == row:
        return f"row {row}"
    return str(time)


def one_time_in_words(time: Any) -> str:
    """Like `time_in_words`, for a time without its index."""
    return time_in_words(pd.Index([time], tupleize_cols=False), 0)
