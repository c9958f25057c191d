"""The clock of a series that goes on: later rows are placed as the earlier ones were."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from skcpd._model._calendar import YEAR_SPAN, CalendarEffect, calendar_effects
from skcpd._model._clock import Clock
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._parts._series_clock import MAX_STEPS_PER_ROW
from skcpd.io._calendar import regular_grid, times_of_slots
from skcpd.io._calendar._clocks import seasons

_DAY = 86_400_000_000  # in microseconds, like the next two
_WEEK = 7 * _DAY
_MONTH = 365.25 / 12 * _DAY
_MONTH_TOLERANCE = 0.05  # four weeks are 8% short of a month

Times: TypeAlias = pd.Index | np.ndarray
"""Dates, periods, durations or numbers, rising."""


class Ruler(NamedTuple):
    """Turns times into the steps of a `Clock`."""

    unit: str
    """What it reads: "number", "month", "elapsed" time, or the local "wall" clock."""
    origin: float
    step: float
    """The usual distance between rows, in that unit; microseconds for the last two."""
    schedule: IntArray
    """The times of a week that has closed hours or days, from its start; else empty."""
    periods: tuple[float, ...]
    step_days: float
    """The mean length of a step in days; 0 without dates."""
    span_days: float
    is_even: bool

    @classmethod
    def of(cls, times: Times) -> "Ruler":
        """That which suits two or more ``times``; the first is at 0."""
        unit = _unit_of(times)
        readings = _readings(times, unit)
        steps = np.diff(readings)
        step = np.sort(steps)[(len(steps) - 1) // 2].item()
        lengths = {"number": (), "month": (12,)}.get(unit, seasons(_DAY))
        periods = tuple(each / step for each in lengths if each >= 2 * step)
        is_even = bool(np.allclose(steps, step, atol=0))
        ruler = cls(
            unit, readings[0].item(), step, steps[:0], periods, 0.0, 0.0, is_even
        )
        if not _is_dated(times):
            return ruler
        wall = _readings(times, "wall")
        step_days = step * (_MONTH if unit == "month" else 1) / _DAY
        ruler = ruler._replace(
            step_days=step_days, span_days=np.ptp(wall).item() / _DAY
        )
        return ruler if is_even or unit == "month" else ruler._with_schedule(times)

    def _with_schedule(self, times: pd.Index) -> "Ruler":
        """Count only the open hours and days, if the calendar of ``times`` has closed ones."""
        if self.step >= _WEEK / 2 or (grid := regular_grid(times)) is None:
            return self
        slots = _readings(times_of_slots(times, grid), "wall")
        schedule = np.unique(slots % _WEEK)
        is_weekly = np.isclose(grid.periods, len(schedule)).any()
        if not is_weekly or len(schedule) * self.step > _WEEK - self.step:
            return self
        ruler = self._replace(
            unit="wall",
            origin=0,
            schedule=schedule,
            periods=grid.periods,
            step_days=7 / len(schedule),
        )
        return ruler._replace(origin=ruler.steps(times[:1])[0].item())

    def steps(self, times: Times) -> FloatArray:
        """Each time in steps from the origin."""
        readings = _readings(times, self.unit)
        if not (count := len(self.schedule)):
            return (readings - self.origin) / self.step
        weeks, offsets = np.divmod(readings - self.schedule[0], _WEEK)
        slots = np.append(self.schedule - self.schedule[0], _WEEK)
        return weeks * count + np.interp(offsets, slots, range(count + 1)) - self.origin

    def clock(
        self, times: Times, steps: FloatArray, holidays: dict[str, np.ndarray] | None
    ) -> Clock:
        """That of ``times``, which lie at ``steps``. Without ``holidays`` it has no effects."""
        if not self.step_days:
            return Clock(steps, self.periods, self.is_even)
        wall = _readings(times, "wall")
        effects: tuple[CalendarEffect, ...] = ()
        if holidays is not None:
            stamps = wall.view("M8[us]")
            # One New Year is too few to fit, but shows whether the days are unsteady.
            span = YEAR_SPAN if self.span_days > YEAR_SPAN / 2 else self.span_days
            effects = calendar_effects(stamps, self.step_days, holidays, span)
        local = None
        if self.unit == "elapsed" and getattr(times, "tz", None) is not None:
            local = (wall - self.origin) / self.step
        day = max(1 / self.step_days, 1.0)
        return Clock(steps, self.periods, self.is_even, local, True, True, effects, day)


def with_short_pauses(clock: Clock) -> Clock:
    """``clock`` for a fit, whose work grows with the span. Its seasons keep their phases."""
    pauses = np.diff(clock.times, prepend=clock.times[0])
    most = MAX_STEPS_PER_ROW * len(pauses)
    if pauses.sum() <= most:
        return clock
    while pauses.sum() > most:
        pauses = np.minimum(pauses, pauses.max() // 2)
    return clock._replace(times=pauses.cumsum(), local=clock.phases)


def _is_dated(times: Times) -> bool:
    return isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)


def _unit_of(times: Times) -> str:
    if times.dtype.kind in "iuf":
        return "number"
    if not _is_dated(times):
        return "elapsed"
    step = np.median(np.diff(_readings(times, "wall")))
    months = step / _MONTH
    if months > 0.5 and abs(months / round(months) - 1) < _MONTH_TOLERANCE:
        return "month"
    # Rows a day or more apart are counted on the local calendar.
    return "wall" if step > _DAY / 2 else "elapsed"


def _readings(times: Times, unit: str) -> np.ndarray:
    if unit == "number":
        return np.asarray(times)
    if isinstance(times, pd.PeriodIndex):
        seconds = times.asfreq("s", how="start").asi8
        times = pd.DatetimeIndex(seconds.view("M8[s]"))
    assert isinstance(times, pd.Index)
    if unit != "elapsed" and times.tz is not None:
        times = times.tz_localize(None)
    ticks = times.as_unit("us").asi8
    return (
        ticks.view("M8[us]").astype("M8[M]").view(np.int64)
        if unit == "month"
        else ticks
    )
