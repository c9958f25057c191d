"""Calendars of numbers: counts, floats, and dates spelt in digits such as 202403."""

from collections.abc import Iterator

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.io._calendar._clocks import timestamp_calendars
from skcpd.io._calendar._numbering import Calendar, number_ticks, shortest
from skcpd.io._calendar._rounded import rounded_steps

_FIRST_YEAR, _LAST_YEAR = 1000, 2999
# After the four digits of the year, these many digits may spell one of these.
_SPELLINGS = {1: ("quarter",), 2: ("date", "week"), 3: ("day of year",)}
_SPELLINGS |= dict.fromkeys((4, 6, 8, 10), ("date",))
_FIELDS = ("M", "D", "h", "m", "s")
_MAX_DECIMALS = 9


def spelt_dates(numbers: IntArray) -> tuple[np.ndarray, str] | None:
    """Increasing integers as datetime64 and the name of their spelling, or None."""
    n_digits = len(str(numbers[0])) - 4
    if n_digits not in _SPELLINGS:
        return None
    years, rest = np.divmod(numbers, 10**n_digits)
    # Within one year, short codes cannot be told from row numbers.
    is_telling = n_digits >= 4 or years[-1] > years[0]
    if years[0] < _FIRST_YEAR or years[-1] > _LAST_YEAR or not is_telling:
        return None
    for spelling in _SPELLINGS[n_digits]:
        dates = _read(years, rest, n_digits, spelling)
        if (_spell(dates, n_digits, spelling) == numbers).all():
            return dates, spelling
    return None


def _read(years: IntArray, rest: IntArray, n_digits: int, spelling: str) -> np.ndarray:
    dates = (years - 1970).view("M8[Y]")
    if spelling == "quarter":
        dates = dates + (3 * (rest - 1)).view("m8[M]")
    elif spelling == "day of year":
        dates = dates + (rest - 1).view("m8[D]")
    elif spelling == "week":
        # An ISO week belongs to the year of its Thursday.
        thursdays = np.busday_offset(dates.astype("M8[D]"), rest - 1, "forward", "Thu")
        dates = thursdays - np.timedelta64(3, "D")
    else:
        for place, unit in zip(range(n_digits - 2, -1, -2), _FIELDS, strict=False):
            field = rest // 10**place % 100 - (unit in "MD")
            dates = dates + field.view(f"m8[{unit}]")
    return dates.astype("M8[s]")


def _spell(dates: np.ndarray, n_digits: int, spelling: str) -> IntArray:
    def count(unit: str, within: str) -> IntArray:
        return (dates.astype(f"M8[{unit}]") - dates.astype(f"M8[{within}]")).view("i8")

    if spelling == "week":
        dates = dates + np.timedelta64(3, "D")
    numbers = dates.astype("M8[Y]").view(np.int64) + 1970
    if spelling == "quarter":
        return numbers * 10 + count("M", "Y") // 3 + 1
    if spelling != "date":
        days_in_unit = 7 if spelling == "week" else 1
        return numbers * 10**n_digits + count("D", "Y") // days_in_unit + 1
    for unit, within in zip(_FIELDS[: n_digits // 2], ("Y", *_FIELDS), strict=False):
        numbers = numbers * 100 + count(unit, within) + (unit in "MD")
    return numbers


def integer_calendars(numbers: IntArray) -> Iterator[Calendar | None]:
    """The calendars that increasing integers may follow."""
    if (spelt := spelt_dates(numbers)) is not None:
        dates, spelling = spelt
        n_digits = len(str(numbers[0])) - 4
        calendar = shortest(timestamp_calendars(dates.view(np.int64), "s"))
        yield calendar and calendar.then(
            lambda ticks: _spell(ticks.view("M8[s]"), n_digits, spelling)
        )
    yield number_ticks(numbers)


def float_calendars(times: FloatArray) -> Iterator[Calendar | None]:
    """The calendars that increasing floats may follow; 1990.25 is a time of year."""
    if not np.isfinite(times[[0, -1]]).all():
        return
    seasons = (1.0,) if times[0] >= _FIRST_YEAR and times[-1] <= _LAST_YEAR else ()
    scale = _decimal_scale(times)
    if scale is None:
        yield rounded_steps(times, seasons)
        return
    ticks = np.rint(times * scale).astype(np.int64)
    if scale == 1:
        yield from integer_calendars(ticks)
        return
    exact = number_ticks(ticks, [length * scale for length in seasons])
    yield exact and exact.then(lambda ticks: ticks / scale)
    rounded = rounded_steps(times, seasons, resolution=1 / scale)
    yield rounded and rounded.then(lambda times: np.rint(times * scale) / scale)


def _decimal_scale(times: FloatArray) -> int | None:
    """The least power of ten that makes every time whole, up to float error."""
    largest = np.abs(times[[0, -1]]).max()
    for decimals in range(_MAX_DECIMALS + 1):
        scaled = times * 10**decimals
        error = 4 * np.spacing(largest * 10**decimals)
        if error > 0.1:
            break
        if np.abs(scaled - np.rint(scaled)).max() <= error:
            return 10**decimals
    return None
