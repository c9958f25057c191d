"""Learn the calendar that a series' times follow, and the seasons that it implies.

A calendar numbers the times at which a row is expected, its slots. Every kind is a
clock that turns times into integer ticks, and a numbering of those ticks by a fixed
step and by schedules that skip part of each day, week or year. Of the calendars that
hold every observed time, the one that describes them most briefly is chosen.
"""

from skcpd.io._calendar._advice import describe_irregular
from skcpd.io._calendar._grid import (
    Grid,
    checked_grid,
    is_dated,
    is_timed,
    regular_grid,
    times_of_slots,
)

__all__ = [
    "Grid",
    "checked_grid",
    "describe_irregular",
    "is_dated",
    "is_timed",
    "regular_grid",
    "times_of_slots",
]
