"""Calendars of timestamps, in absolute time and on a wall clock."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skcpd._utils._typing import IntArray
from skcpd.io._calendar._days import (
    YEAR,
    before_weekend,
    day_calendars,
    is_mostly_complete,
)
from skcpd.io._calendar._numbering import (
    Calendar,
    most_common,
    number_ticks,
    shortest,
)
from skcpd.io._calendar._rounded import rounded_steps
from skcpd.io._calendar._zones import from_wall, hidden_zone, ticks_per_day, to_wall

# Costs in nats: one of some twenty zones, and a minute of the day.
_ZONE_COST = 3.0
_TIME_OF_DAY_COST = 7.0
_MILLISECONDS_PER_DAY = 86_400_000
# Beyond this the slots are too many to list, and the limits refuse them anyway.
_MAX_LISTED_SLOTS_PER_ROW = 50


def seasons(day: float) -> tuple[float, ...]:
    """The lengths of a day, a week and a year."""
    return (day, 7 * day, YEAR * day)


def timestamp_calendars(
    ticks: IntArray, unit: str, zone: Any = None
) -> Iterator[Calendar | None]:
    """The calendars that increasing UTC or naive times may follow."""
    wall = ticks if zone is None else to_wall(ticks, unit, zone)
    yield _zone_calendar(ticks, wall, unit, zone)
    if zone is not None:
        day = ticks_per_day(unit)
        absolute = number_ticks(ticks, seasons(day), (day, 7 * day))
        # A schedule, unlike a bare step, would be that of another zone: UTC.
        yield absolute and absolute._replace(
            cost=absolute.cost and absolute.cost + _ZONE_COST
        )
    if (other := hidden_zone(ticks, unit, wall)) is not None:
        calendar = _zone_calendar(ticks, to_wall(ticks, unit, other), unit, other)
        yield calendar and calendar._replace(cost=calendar.cost + _ZONE_COST)
    yield _rounded_calendar(ticks, ticks_per_day(unit))


def elapsed_calendars(ticks: IntArray, unit: str) -> Iterator[Calendar | None]:
    """The calendars that increasing durations may follow."""
    day = ticks_per_day(unit)
    yield number_ticks(ticks, seasons(day), (day, 7 * day))
    yield _rounded_calendar(ticks, day)


def _rounded_calendar(ticks: IntArray, day: int) -> Calendar | None:
    """A step such as 1/30 s, or times that a spreadsheet held as fractions of a day."""
    millisecond = day // _MILLISECONDS_PER_DAY
    if not (ticks % (1000 * millisecond or 1)).any():
        return None
    elapsed = (ticks - ticks[0]).astype(np.float64)
    calendar = rounded_steps(elapsed, seasons(day), most=millisecond)
    return calendar and calendar.then(lambda t: ticks[0] + np.rint(t).astype(np.int64))


def _zone_calendar(
    ticks: IntArray, wall: IntArray, unit: str, zone: Any
) -> Calendar | None:
    """The best calendar on the clocks of ``zone``, which show ``wall`` at ``ticks``."""
    day = ticks_per_day(unit)
    if zone is None:
        return shortest(_wall_calendars(wall, day))
    steps = np.diff(np.sort(wall))
    is_hourly = (day // 24) % max(int(np.gcd.reduce(steps)), 1) == 0
    if is_hourly and steps.min() <= day // 24 and np.ptp(wall - ticks) > 0:
        exact = _through_clock_changes(ticks, wall, unit, zone)
    else:
        exact = None
    # A row just after the clocks went forward may stand for the time that they skipped.
    earlier = ticks - day // 24
    skipped = np.maximum(wall - ticks - (to_wall(earlier, unit, zone) - earlier), 0)
    readings = [wall, wall - skipped] if skipped.any() else [wall]
    best = shortest(c for clock in readings for c in _wall_calendars(clock, day))
    return exact or (best and best.then(lambda times: from_wall(times, unit, zone)))


def _through_clock_changes(
    ticks: IntArray, wall: IntArray, unit: str, zone: Any
) -> Calendar | None:
    """A schedule of hours or less, which lacks the skipped hour and repeats another."""
    calendar = _by_step(np.unique(wall), ticks_per_day(unit))
    if calendar is None or calendar.n_absent > _MAX_LISTED_SLOTS_PER_ROW * len(ticks):
        return None
    shown = calendar.time_of(np.arange(calendar.positions[-1] + 1))
    if np.median(np.diff(shown)) > ticks_per_day(unit) // 24:
        return None
    both = np.array(
        [from_wall(shown, unit, zone, first=flag) for flag in (True, False)]
    )
    exists = to_wall(both[0], unit, zone) == shown
    slots = np.unique(both[:, exists])
    slots = slots[slots >= ticks[0]]
    positions = slots.searchsorted(ticks)
    return calendar._replace(positions=positions, time_of=slots.__getitem__)


def _by_step(wall: IntArray, day: int) -> Calendar | None:
    if len(wall) < 2:
        return None
    return number_ticks(wall, seasons(day), (day, 7 * day), before_weekend(wall // day))


def _wall_calendars(wall: IntArray, day: int) -> Iterator[Calendar | None]:
    """Calendars of the clock's own ticks, and of dates with a usual time of day."""
    days, hours = np.divmod(wall, day)
    is_punctual = (hours == hours[0]).all()
    if not is_punctual:
        yield _by_step(wall, day)
        if len(wall) > days[-1] - days[0] + 2:
            return
        # Start the day after its longest pause, so that 23:00 and 00:00 go together.
        distinct = np.unique(hours)
        start = distinct[np.diff(distinct, prepend=distinct[-1] - day).argmax()]
        days = (wall - start) // day
        hours = wall - days * day
    if (days[1:] <= days[:-1]).any():
        return
    usual = int(hours[0]) if is_punctual else most_common(hours)
    cost = _TIME_OF_DAY_COST * np.count_nonzero(hours != usual)
    for calendar in day_calendars(days, (0, 1, -1) if hours.any() else (0,)):
        if calendar is not None and (is_punctual or is_mostly_complete(calendar)):
            yield calendar.then(lambda dates: dates * day + usual, cost)
