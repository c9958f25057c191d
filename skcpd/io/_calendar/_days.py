"""Calendars of dates: working weeks, and positions in a week, a month or a year.

Days are counted from 1 January 1970.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from skcpd._utils._typing import BoolArray, IntArray
from skcpd.io._calendar._numbering import Calendar, most_common, number_ticks

YEAR = 365.25
_SATURDAY = 2  # day 0 was a Thursday
_MAX_DATES_PER_MONTH = 8
# A holiday may move a row by this share of the step: two days of a week.
_MAX_MOVE = 0.2
# Costs in nats: one of some 250 rules, and one of some 50 moves of a row.
_RULE_COST = 5.5
_MOVE_COST = 4.0

Rule = Callable[[IntArray, IntArray], IntArray]
"""A date in each month, from the months' first and last days."""


def day_calendars(days: IntArray, shifts: tuple[int, ...]) -> Iterator[Calendar | None]:
    """The calendars that increasing ``days`` may follow.

    ``shifts`` are the days to add where the dates may be those of another time zone.
    """
    span, steps = int(days[-1] - days[0]), np.diff(days)
    by_step = number_ticks(days, (7, YEAR), (7,), before_weekend(days))
    if steps.min() < 28:
        yield by_step
    # Months without rows do not count, so that an outage does not pass for sparseness.
    if len(days) <= _MAX_DATES_PER_MONTH * (np.minimum(steps, 31).sum() / 28 + 1):
        for shift in shifts:
            for calendar in _month_calendars(days + shift):
                yield calendar and calendar.then(np.int64(-shift).__add__)
    yield by_step
    if steps.min() >= 3:
        first = days[0] - 7 + (most_common(days % 7) - days[0]) % 7
        yield _on_dates(days, np.arange(first, days[-1] + 8, 7), YEAR / 7, 0.0)
    if span > YEAR:
        for shift in shifts:
            calendar = _year_calendar(days + shift)
            yield calendar and calendar.then(np.int64(-shift).__add__)


def before_weekend(days: IntArray) -> BoolArray:
    """The rows on a Friday that are followed by a row on the Monday after."""
    return np.append((days[:-1] % 7 == _SATURDAY - 1) & (np.diff(days) == 3), False)


def _on_dates(
    days: IntArray, dates: IntArray, per_year: float, cost: float
) -> Calendar | None:
    """The calendar in which each row belongs to the nearest of ``dates``."""
    if (dates[1:] <= dates[:-1]).any():
        return None
    ticks = (dates[1:] + dates[:-1]).searchsorted(2 * days)
    moves = np.abs(days - dates[ticks])
    if moves.max() > math.ceil(_MAX_MOVE * YEAR / per_year):
        return None
    cycles = (int(per_year),) if per_year % 1 == 0 else ()
    calendar = number_ticks(ticks, (per_year,), cycles)
    if calendar is None or (moves.any() and not is_mostly_complete(calendar)):
        return None
    return calendar.then(dates.__getitem__, cost + _MOVE_COST * np.count_nonzero(moves))


def is_mostly_complete(calendar: Calendar) -> bool:
    """Whether most rows follow their predecessor's slot, as inexact times must."""
    return bool(np.mean(np.diff(calendar.positions) == 1) >= 0.5)


def _month_calendars(days: IntArray) -> Iterator[Calendar | None]:
    """Calendars of one date in each month, then of two, and so on."""
    months = _convert(days, "D", "M")
    starts = _convert(np.arange(months[0] - 12, months[-1] + 14), "M", "D")
    first, last, rows = starts[:-1], starts[1:] - 1, months - months[0] + 12
    columns: list[IntArray] = []
    left = np.ones(len(days), dtype=bool)
    while len(columns) < _MAX_DATES_PER_MONTH and left.sum() >= 2:
        best, n_best = first, 0
        for rule in _rules(days[left], first[rows[left]], last[rows[left]]):
            dates = rule(first, last)
            if (n := int(np.sum(dates[rows[left]] == days[left]))) > n_best:
                best, n_best = dates, n
            if n_best == left.sum():
                break
        if columns and n_best < 2:
            return
        columns.append(best)
        table = np.sort(np.column_stack(columns), axis=1).ravel()
        yield _on_dates(days, table, 12 * len(columns), _RULE_COST * (len(columns) - 1))
        left &= ~np.isin(days, best)
        if len(columns) == 1 and left.any():
            # Rows of a quarter or a year may stray further than those of a month.
            for step in (3, 12):
                dates = best[most_common(rows % step) :: step]
                yield _on_dates(days, dates, 12 // step, _RULE_COST)


def _rules(days: IntArray, first: IntArray, last: IntArray) -> Iterator[Rule]:
    """From each family of rules, the one that most of ``days`` suggest."""
    day = most_common(days - first)
    yield lambda a, b: np.minimum(a + day, b)
    to_end = most_common(last - days)
    yield lambda a, b: b - to_end
    dates = days.view("M8[D]")
    worked = most_common(np.busday_count(first.view("M8[D]"), dates))
    yield lambda a, b: _business_day(a, worked, "forward")
    to_work = most_common(np.busday_count(dates, (last + 1).view("M8[D]"))) - 1
    yield lambda a, b: _business_day(b, -to_work, "backward")
    yield lambda a, b: _business_day(np.minimum(a + day, b), 0, "forward")
    yield lambda a, b: _business_day(np.minimum(a + day, b), 0, "backward")
    week, weekday = divmod(most_common((days - first) // 7 * 7 + days % 7), 7)
    yield lambda a, b: a + 7 * week + (weekday - a) % 7
    weeks_left, late_weekday = divmod(most_common((last - days) // 7 * 7 + days % 7), 7)
    yield lambda a, b: b - 7 * weeks_left - (b - late_weekday) % 7


def _business_day(days: IntArray, offset: int, roll: str) -> IntArray:
    dates = np.busday_offset(days.view("M8[D]"), offset, roll)  # type: ignore[call-overload]
    return dates.view(np.int64)


def _year_calendar(days: IntArray) -> Calendar | None:
    """A step that restarts each January, or days without 29 February."""
    years = _convert(days, "D", "Y")
    starts = _convert(np.arange(years[0], years[-1] + 2), "Y", "D")[:, None]
    lengths = np.diff(starts, axis=0)
    day_of_year = days - starts[years - years[0], 0]
    step = int(np.gcd.reduce(day_of_year - day_of_year[0])) or 366
    if step == 1:
        offsets = np.arange(365)
        leap_days = (lengths == 366) & (offsets >= 31 + 28)
        dates = (starts[:-1] + offsets + leap_days).ravel()
        exact = np.isin(days, dates).all()
        return _on_dates(days, dates, 365, 2 * _RULE_COST) if exact else None
    offsets = np.arange(day_of_year[0] % step, max(day_of_year.max() + 1, 365), step)
    exists = offsets < lengths
    per_year = len(offsets) - (0.0 if exists.all() else 0.75)
    return _on_dates(days, (starts[:-1] + offsets)[exists], per_year, _RULE_COST / 2)


def _convert(counts: IntArray, unit: str, to: str) -> IntArray:
    return counts.view(f"M8[{unit}]").astype(f"M8[{to}]").view(np.int64)
