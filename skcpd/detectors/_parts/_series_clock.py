"""The times of a series as numbers, and as words."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._model._calendar import calendar_effects, is_daily, is_monthly, is_weekly
from skcpd._model._clock import Clock
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._calendar import regular_grid
from skcpd.io._calendar._holidays import holiday_dates

_DAYS_IN_YEAR = 365.25
# However long its gaps, a series spans no more than this many steps for each row.
MAX_STEPS_PER_ROW = 20
_UNITS_IN_DAYS = {
    "second": 1 / 86_400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": _DAYS_IN_YEAR / 12,
    "quarter": _DAYS_IN_YEAR / 4,
    "year": _DAYS_IN_YEAR,
}
# Months differ in length by up to this share.
_UNIT_TOLERANCE = 0.1
_YEARS = range(1500, 2200)  # whole numbers that all lie here are taken for years


def read_clock(index: pd.Index, holidays: Any = None) -> Clock:
    """Place the rows in time; labels that are no times count as evenly spaced."""
    clock = _elapsed(index)
    if holidays is not None:
        require_dates(index)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return clock
    stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    wall = stamps.tz_localize(None).to_numpy()
    step_days = (wall[-1] - wall[0]) / np.timedelta64(1, "D") / clock.times[-1]
    clock = clock._replace(
        is_dated=True,
        effects=calendar_effects(
            wall, step_days, _holidays(holidays, stamps, step_days)
        ),
        steps_per_day=max(1 / step_days, 1.0),
    )
    # Rows a day or more apart are counted on the local calendar already.
    if stamps.tz is None or step_days > 0.5:
        return clock
    offsets = (wall - stamps.tz_convert(None).to_numpy()) / np.timedelta64(1, "D")
    if not np.ptp(offsets):
        return clock
    step_days -= (offsets[-1] - offsets[0]) / clock.times[-1]
    shifts = np.round((offsets - offsets[0]) / step_days, 6)
    return clock._replace(local=clock.times + shifts)


def require_dates(index: pd.Index) -> None:
    """For a series that was given holidays."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        raise ValueError(
            "holidays needs dates, but X has none. Pass a series with dates in its "
            "index or in a column."
        )


def _holidays(
    holidays: Any, stamps: pd.DatetimeIndex, step_days: float
) -> dict[str, np.ndarray]:
    if holidays is None:
        return {}
    dates = holiday_dates(holidays, range(stamps[0].year - 1, stamps[-1].year + 2))
    if not any(fits(step_days) for fits in (is_daily, is_weekly, is_monthly)):
        warn(
            f"The rows of X are about {step_days:.0f} days apart, so holidays has no "
            "effect. It needs rows for months, weeks, days or less."
        )
    return dates


def _elapsed(index: pd.Index) -> Clock:
    n = len(index)
    if isinstance(index, pd.RangeIndex) or n < 2:
        return Clock(np.arange(n, dtype=float), ())
    periods: tuple[float, ...] = ()
    if (grid := regular_grid(index)) is not None:
        times = grid.positions.astype(float)
        periods = grid.periods
        if grid.size == n:
            return Clock(times, periods)
    elif (days := _days(index)) is not None:
        times = days
        periods = (1.0, 7.0, _DAYS_IN_YEAR)
    elif _is_numeric(index):
        times = index.to_numpy(dtype=float) - float(index[0])
    else:
        return Clock(np.arange(n, dtype=float), ())
    steps = np.sort(np.diff(times))
    step = max(steps[(len(steps) - 1) // 2], times[-1] / (MAX_STEPS_PER_ROW * n))
    return Clock(times / step, tuple(p / step for p in periods if p / step >= 2), False)


def _days(index: pd.Index) -> FloatArray | None:
    """The days since the first row, if the times are dates or durations."""
    if isinstance(index, pd.PeriodIndex):
        seconds = index.asfreq("s", how="start").asi8
        return (seconds - seconds[0]) / 86_400
    if index.dtype.kind not in "Mm":
        return None
    ticks = index.asi8.astype(float)
    return (ticks - ticks[0]) * (np.timedelta64(1, index.unit) / np.timedelta64(1, "D"))


def step_in_words(index: pd.Index) -> tuple[str, float]:
    """The unit of the times, such as "month", and how many of them a row stands for."""
    n_steps = _elapsed(index).times[-1]
    if n_steps and (days := _days(index)) is not None:
        sizes = {
            name: days[-1] / n_steps / each for name, each in _UNITS_IN_DAYS.items()
        }
        whole = [name for name, size in sizes.items() if size > 1 - _UNIT_TOLERANCE]
        unit = whole[-1] if whole else "second"
        return unit, 1.0 if sizes[unit] < 1 + _UNIT_TOLERANCE else sizes[unit]
    if (
        n_steps
        and index.dtype.kind in "iu"
        and index[0] in _YEARS
        and index[-1] in _YEARS
    ):
        return "year", float(index[-1] - index[0]) / n_steps
    is_counter = isinstance(index, pd.RangeIndex) and index.step == 1 and not index.name
    if n_steps and _is_numeric(index) and not is_counter:
        return str(index.name or "index unit"), float(index[-1] - index[0]) / n_steps
    return "row", 1.0


def in_years(unit: tuple[str, float]) -> tuple[str, float]:
    """What `step_in_words` gave, with a year for its unit if it has one of time."""
    if unit[0] not in _UNITS_IN_DAYS:
        return unit
    return "year", unit[1] * _UNITS_IN_DAYS[unit[0]] / _DAYS_IN_YEAR


def _is_numeric(index: pd.Index) -> bool:
    return (
        index.dtype.kind in "iuf" and index.is_monotonic_increasing and index.is_unique
    )


def time_in_words(index: pd.Index, row: int) -> str:
    """The time of ``row``, such as "2020-03-16" or "row 75"."""
    time = index[row]
    if isinstance(time, pd.Timestamp):
        is_day = not (time.hour or time.minute or time.second or time.microsecond)
        return str(time.date() if is_day else time)
    return (
        f"row {row}" if isinstance(index, pd.RangeIndex) and time == row else str(time)
    )


def one_time_in_words(time: Any) -> str:
    return time_in_words(pd.Index([time], tupleize_cols=False), 0)
