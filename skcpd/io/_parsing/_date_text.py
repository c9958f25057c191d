"""Read dates from text, deciding the order of their fields from the whole column."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcpd._utils._typing import BoolArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.io._errors import RowError
from skcpd.io._parsing import _plausibility as plausibility
from skcpd.io._parsing._date_fields import MONTH_NAME, NO_ZONE, split_cells

_DAY = np.timedelta64(1, "D")
_SHORTEST_YEAR = 365 * _DAY
_ORDER_NAMES = {"d": "day first", "m": "month first", "y": "year first"}


class _Reading(NamedTuple):
    """The dates under one order of the fields, such as "dmy"."""

    order: str
    days: np.ndarray
    is_valid: BoolArray
    is_century_ambiguous: bool

    @property
    def is_yearly(self) -> bool:
        return bool((np.diff(np.unique(self.days)) >= _SHORTEST_YEAR).all())

    @property
    def is_at_month_edges(self) -> bool:
        return any(
            (days == days.astype("M8[M]")).all()
            for days in (self.days, self.days + _DAY)
        )

    def times(self, clocks: IntArray) -> np.ndarray:
        return self.days.astype("M8[us]") + clocks.view("m8[us]")


def is_date_text(cell: str) -> bool:
    """Whether ``cell`` spells a date in some way."""
    fields, _, _, has_valid_clock = split_cells([cell])
    return has_valid_clock[0] and any(r.is_valid[0] for r in _readings(fields))


def read_dates(cells: list[str], rows: IntArray, name: str) -> pd.DatetimeIndex:
    """``cells`` as timestamps; ``rows`` and ``name`` locate them in messages."""
    fields, clocks, offsets, is_valid = split_cells(cells)
    is_valid &= (offsets == NO_ZONE) == (offsets[0] == NO_ZONE)
    readings = _readings(fields)
    best = max(readings, key=lambda reading: reading.is_valid.sum())
    if not (is_valid := is_valid & best.is_valid).all():
        row = int(is_valid.argmin())
        raise misspelt(name, cells[row], rows[row], cells[0])
    best = _choose([r for r in readings if r.is_valid.all()], clocks, cells[0], name)
    if _lacks_year(fields, clocks, best.order):
        raise ValueError(
            f"{name} holds dates such as {cells[0]!r} without a year. Add it."
        )
    if best.is_century_ambiguous:
        warn(
            f"{name} has two-digit years, read as {best.days.min()} to {best.days.max()} "
            "so that none lies in the future. For another century, write them in full."
        )
    times = best.times(clocks)
    if offsets[0] == NO_ZONE:
        return pd.DatetimeIndex(times)
    utc = pd.DatetimeIndex(times - offsets.view("m8[m]"), tz="UTC")
    # Offsets differ across a clock change, and only UTC holds them all.
    offset = datetime.timedelta(minutes=0 if np.ptp(offsets) else int(offsets[0]))
    return utc.tz_convert(datetime.timezone(offset))


def misspelt(name: str, cell: str, row: int, first: str) -> ValueError:
    return RowError(
        f"{name} holds dates as text, but {cell!r} in row {row} is not written like "
        f"{first!r}. Correct or drop that row.",
        int(row),
    )


def _choose(
    readings: list[_Reading], clocks: IntArray, example: str, name: str
) -> _Reading:
    """The one of several valid readings that order, spacing or custom singles out."""
    if all((each.days == readings[0].days).all() for each in readings):
        return readings[0]
    plausible = _most_regular(readings, clocks)
    readings = plausible or readings
    first = readings[0]
    last = readings[-1]
    # Only two-digit years can come first or last, and they seldom come first.
    if plausible and last.order == "ymd" != first.order and not _rivals(last, first):
        readings.pop()
    has_dots = re.match(r"\d+\.\d+\.", example) and readings[-1].order != "ymd"
    rival = next((each for each in readings if (each.days != first.days).any()), None)
    if rival is None or has_dots:
        return first
    raise ValueError(
        f"{name} holds dates such as {example!r} that can be read "
        f"{_ORDER_NAMES[first.order[0]]} or {_ORDER_NAMES[rival.order[0]]}: from "
        f"{first.days[0]} to {first.days[-1]}, or from {rival.days[0]} to {rival.days[-1]}. "
        "Convert them with pd.to_datetime, or use read_table(date_format=...)."
    )


def _most_regular(readings: list[_Reading], clocks: IntArray) -> list[_Reading]:
    """Of the plausible readings the most even, and of those any that are in full order."""
    scored = []
    for reading in readings:
        times = reading.times(clocks)
        disorder = plausibility.disorder(times.view(np.int64))
        if disorder <= plausibility.STRAY_SHARE or plausibility.fills_a_grid(times):
            scored.append((reading, plausibility.count_uneven_steps(times), disorder))
    least = min((uneven for _, uneven, _ in scored), default=0)
    even = [(reading, disorder) for reading, n, disorder in scored if n <= 2 * least]
    return [r for r, disorder in even if disorder == 0] or [r for r, _ in even]


def _rivals(year_first: _Reading, usual: _Reading) -> bool:
    """A run of days is a run of years when read from the other end.

    Yearly rows are dated at a month's start or end, which tells the two apart.
    """
    if usual.is_yearly:
        return not usual.is_at_month_edges
    return year_first.is_yearly and year_first.is_at_month_edges


def _readings(fields: IntArray) -> list[_Reading]:
    """The dates under each order that has as many fields as the first row."""
    orders = ("dmy", "mdy", "ymd") if fields[0, 2, 1] else ("my", "ym")
    return [_read(fields, order) for order in orders]


def _read(fields: IntArray, order: str) -> _Reading:
    year, year_digits = fields[:, order.index("y")].T
    month, month_digits = fields[:, order.index("m")].T
    is_valid = (month >= 1) & (month <= 12) & (month_digits <= 2)
    if "d" in order:
        day, day_digits = fields[:, order.index("d")].T
        is_valid &= ((day_digits == 1) | (day_digits == 2)) & (day >= 1)
        is_short = is_valid & (year_digits == 2)
    else:
        day = np.ones_like(year)
        is_valid &= fields[:, 2, 1] == 0
        # "01-12" may be a range, and "12-Jan" a day.
        is_short = is_valid & (year_digits == 2) & (month_digits == MONTH_NAME)
        is_short &= order == "my" or year.max() > 31
    is_valid &= is_short | (year_digits == 4)
    year = year.copy()
    is_ambiguous = False
    if is_short.any():
        year[is_short], is_ambiguous = with_century(year[is_short])
    months = ((year - 1970) * 12 + month - 1).view("M8[M]")
    days = months + (day - 1).view("m8[D]")
    return _Reading(
        order, days, is_valid & (days < months + np.timedelta64(1, "M")), is_ambiguous
    )


def with_century(years: IntArray) -> tuple[IntArray, bool]:
    """The latest years with these two digits that are not in the future.

    Also whether, a century later, they would still begin in the past.
    """
    now = datetime.date.today().year
    running = np.unwrap(years, period=100).astype(np.int64)
    if not _is_sorted(running):
        return now - (now - years) % 100, False
    running += (now - running.max()) // 100 * 100
    return running, bool(running.min() + 100 <= now and np.ptp(running) < 50)


def _lacks_year(fields: IntArray, clocks: IntArray, order: str) -> bool:
    """Whether "Jan-05" and the like are a month and a day.

    They are if they have a time of day, or run on by days or weeks.
    """
    if order != "my" or (fields[:, 1, 1] == 4).any():
        return False
    if clocks.any():
        return True
    months = fields[:, 0, 0]
    days = fields[:, 1, 0]
    running = np.unwrap(pd.unique(31 * months + days), period=31 * 12)
    if days.max() > 31 or np.ptp(months) == 0 or not plausibility.is_ordered(running):
        return False
    return bool(0 < np.median(np.abs(np.diff(running))) <= 14)


def _is_sorted(values: IntArray) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())
