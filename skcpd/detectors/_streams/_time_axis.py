"""The clock of a stream, which places later rows as it placed the earlier ones.

`read_clock` chooses the calendar that best describes all the times of a series, and that
choice may change with each new row. An axis is a fixed rule, which any later time fits.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from skcpd._model._calendar import YEAR_SPAN
from skcpd._model._clock import Clock
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._parts._series_clock import (
    MAX_INTRADAY_STEP,
    MAX_STEPS_PER_ROW,
    periods_in_steps,
    with_calendar,
)
from skcpd.io._calendar import regular_grid, times_of_slots
from skcpd.io._calendar._clocks import seasons
from skcpd.io._calendar._days import YEAR
from skcpd.io._calendar._ticks import as_microseconds, has_dates, usual_step

# These three are in microseconds.
_DAY = 86_400_000_000
_WEEK = 7 * _DAY
_MONTH = YEAR / 12 * _DAY
_MONTH_TOLERANCE = 0.05  # four weeks are 8% short of a month
_SEASON_LENGTHS = {
    "number": (),
    "month": (12,),
    "elapsed": seasons(_DAY),
    "local": seasons(_DAY),
}

Times: TypeAlias = pd.Index | np.ndarray
"""Rising dates, periods, durations or numbers."""


class TimeAxis(NamedTuple):
    """A rule that turns times into the steps of a `Clock`.

    Attributes
    ----------
    unit : {"number", "month", "elapsed", "local"}
        What it counts: plain numbers, months, microseconds that have passed, or
        microseconds as the local clock shows them.
    origin : float
        The count at the first row; in steps if there is a ``schedule``.
    step : float
        The usual distance between rows, in that unit.
    schedule : ndarray of int
        If some hours or days have no rows, the times that do, in microseconds within a
        week. Each is then one step after the last. Otherwise it is empty.
    periods : tuple of float
        The seasons to try, in steps.
    step_days : float
        The mean length of a step in days; 0 without dates.
    span_days : float
        The days that the history spans; 0 without dates.
    is_even : bool
        Whether the rows of the history were evenly spaced in that unit.
    """

    unit: str
    origin: float
    step: float
    schedule: IntArray
    periods: tuple[float, ...]
    step_days: float
    span_days: float
    is_even: bool

    @classmethod
    def of(cls, times: Times) -> "TimeAxis":
        """Choose the axis that suits a history.

        Parameters
        ----------
        times : Index or ndarray of shape (n_rows,)
            Two or more rising times.

        Returns
        -------
        TimeAxis
            It has the first of them at 0.
        """
        unit = _choose_unit(times)
        counts = _counts(times, unit)
        step = usual_step(counts)
        axis = cls(
            unit,
            origin=counts[0].item(),
            step=step,
            schedule=np.empty(0, np.int64),
            periods=periods_in_steps(_SEASON_LENGTHS[unit], step),
            step_days=0.0,
            span_days=0.0,
            is_even=bool(np.allclose(np.diff(counts), step, atol=0)),
        )
        if not has_dates(times):
            return axis
        microseconds = step * _MONTH if unit == "month" else step
        span_days = np.ptp(_counts(times, "local")).item() / _DAY
        axis = axis._replace(step_days=microseconds / _DAY, span_days=span_days)
        if axis.is_even or unit == "month":
            return axis
        return axis._with_schedule(times)

    def _with_schedule(self, times: pd.Index) -> "TimeAxis":
        """Count only the open hours and days, if the calendar of ``times`` has closed ones."""
        if self.step >= _WEEK / 2 or (grid := regular_grid(times)) is None:
            return self
        slots = _counts(times_of_slots(times, grid), "local")
        schedule = np.unique(slots % _WEEK)
        is_weekly = np.isclose(grid.periods, len(schedule)).any()
        if not is_weekly or len(schedule) * self.step > _WEEK - self.step:
            return self
        axis = self._replace(
            unit="local",
            origin=0,
            schedule=schedule,
            periods=grid.periods,
            step_days=7 / len(schedule),
        )
        return axis._replace(origin=axis.steps(times[:1])[0].item())

    def steps(self, times: Times) -> FloatArray:
        """Each of the ``times`` in steps from the origin."""
        counts = _counts(times, self.unit)
        if not (n_slots := len(self.schedule)):
            return (counts - self.origin) / self.step
        weeks, offsets = np.divmod(counts - self.schedule[0], _WEEK)
        slots = np.append(self.schedule - self.schedule[0], _WEEK)
        within_week = np.interp(offsets, slots, range(n_slots + 1))
        return weeks * n_slots + within_week - self.origin

    def clock(
        self, times: Times, steps: FloatArray, holidays: dict[str, np.ndarray] | None
    ) -> Clock:
        """Make the clock of some rows.

        Parameters
        ----------
        times : Index or ndarray of shape (n_rows,)
            Their times.
        steps : ndarray of shape (n_rows,)
            The same times, as `steps` gives them.
        holidays : dict or None
            The days of each holiday, by name. None leaves out all effects of the calendar.

        Returns
        -------
        Clock
            It has no covariates yet.
        """
        if not self.step_days:
            return Clock(steps, self.periods, self.is_even)
        local = _counts(times, "local")
        local_steps = None
        if self.unit == "elapsed" and getattr(times, "tz", None) is not None:
            local_steps = (local - self.origin) / self.step
        clock = Clock(steps, self.periods, self.is_even, local_steps)
        # One New Year is too few to fit, but shows whether its days are unsteady.
        span = YEAR_SPAN if self.span_days > YEAR_SPAN / 2 else self.span_days
        return with_calendar(
            clock, local.view("M8[us]"), self.step_days, holidays, span
        )


def with_short_pauses(clock: Clock) -> Clock:
    """Shorten the longest pauses of a history, since the work of a fit grows with its span.

    Parameters
    ----------
    clock : Clock
        That of the history.

    Returns
    -------
    Clock
        It spans at most `MAX_STEPS_PER_ROW` steps a row. The seasons keep their phases.
    """
    pauses = np.diff(clock.times, prepend=clock.times[0])
    max_span = MAX_STEPS_PER_ROW * len(pauses)
    if pauses.sum() <= max_span:
        return clock
    while pauses.sum() > max_span:
        pauses = np.minimum(pauses, pauses.max() // 2)
    return clock._replace(times=pauses.cumsum(), local=clock.phases)


def _choose_unit(times: Times) -> str:
    if times.dtype.kind in "iuf":
        return "number"
    if not has_dates(times):
        return "elapsed"
    step = np.median(np.diff(_counts(times, "local")))
    months = step / _MONTH
    if round(months) and abs(months / round(months) - 1) < _MONTH_TOLERANCE:
        return "month"
    return "local" if step > MAX_INTRADAY_STEP * _DAY else "elapsed"


def _counts(times: Any, unit: str) -> np.ndarray:
    """``times`` in one of the units of a `TimeAxis`."""
    if unit == "number":
        return np.asarray(times)
    microseconds = as_microseconds(times, local=unit != "elapsed")
    if unit == "month":
        return microseconds.view("M8[us]").astype("M8[M]").view(np.int64)
    return microseconds
