"""Make times from fields such as the day and the month, where the year may be lacking."""

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray
from skcpd.io._parsing._date_text import with_century
from skcpd.io._parsing._plausibility import count_uneven_steps
from skcpd.io._parsing._rollover import count_turns, rolled_clock

Fields = dict[str, IntArray]
"""Values under the letters of `_RANGES`; under "clock", microseconds since midnight."""
_RANGES = {"y": (0, 2200), "m": (1, 12), "w": (1, 53), "d": (1, 31)}
_RANGES |= {"H": (0, 24), "M": (0, 59), "S": (0, 59)}
_MICROSECONDS = {"H": 3600 * 10**6, "M": 60 * 10**6, "S": 10**6, "clock": 1}
_DAY = 86_400 * 10**6
_FIRST_YEAR = 1000
# Weeks must pass the twelfth in several rows, or they are months with a slip.
_MIN_LATE_WEEKS = 3
# Dates without a year begin in 1900, as strptime's do, or later if a leap day needs it.
_STAND_IN_YEARS = range(1900, 1905)
_SHORTEST_MONTH = 28 * _DAY


def times_of_fields(
    fields: Fields, codes: IntArray, others: pd.DataFrame
) -> np.ndarray | None:
    """datetime64 for dates and timedelta64 for a clock; None if one does not exist.

    ``fields`` are those of the distinct cells, and ``codes`` gives each row's cell.
    """
    for letter in fields.keys() & _RANGES.keys():
        low, high = _RANGES[letter]
        if fields[letter].min() < low or fields[letter].max() > high:
            return None
    clock = np.zeros(len(codes), np.int64)
    for letter in fields.keys() & _MICROSECONDS.keys():
        clock += fields[letter][codes] * _MICROSECONDS[letter]
    if "y" not in fields and "m" not in fields:
        return rolled_clock(pd.TimedeltaIndex(clock.view("m8[us]")), others).to_numpy()
    if "y" not in fields:
        times = without_year(fields["m"][codes], fields["d"][codes], clock, others)
        return None if times is None or _are_months(times, fields["d"]) else times
    years = fields["y"]
    if years.max() < 100:
        years = with_century(years)[0]
    if years.min() < _FIRST_YEAR:
        return None
    if "w" in fields:
        days = _mondays(years, fields["w"])
    else:
        days = _days(years, fields["m"], fields.get("d", np.ones_like(years)))
    return None if days is None else days[codes] + clock.view("m8[us]")


def without_year(
    months: IntArray, days: IntArray, clock: IntArray, others: pd.DataFrame
) -> np.ndarray | None:
    """Dates in stand-in years, which move on where the months start again.

    ``clock`` is in microseconds since midnight.
    """
    turns = count_turns((31 * months + days) * _DAY + clock, 12 * 31 * _DAY, others)
    tried = (_days(first + turns, months, days) for first in _STAND_IN_YEARS)
    best = min(
        (dates for dates in tried if dates is not None),
        key=count_uneven_steps,
        default=None,
    )
    return None if best is None else best + clock.view("m8[us]")


def _are_months(times: np.ndarray, days: IntArray) -> bool:
    """Whether rows lie a month apart on days that vary, which are then years."""
    steps = np.diff(np.unique(times.view(np.int64)))
    return bool(np.ptp(days) and len(steps) and np.median(steps) >= _SHORTEST_MONTH)


def _days(years: IntArray, months: IntArray, days: IntArray) -> np.ndarray | None:
    firsts = ((years - 1970) * 12 + months - 1).view("M8[M]")
    dates = firsts + (days - 1).view("m8[D]")
    return dates if (dates.astype("M8[M]") == firsts).all() else None


def _mondays(years: IntArray, weeks: IntArray) -> np.ndarray | None:
    if len(np.unique(weeks[weeks > 12])) < _MIN_LATE_WEEKS:
        return None
    # An ISO week belongs to the year of its Thursday.
    firsts = (years - 1970).view("M8[Y]")
    thursdays = np.busday_offset(firsts.astype("M8[D]"), weeks - 1, "forward", "Thu")
    is_valid = (thursdays.astype("M8[Y]") == firsts).all()
    return thursdays - np.timedelta64(3, "D") if is_valid else None
