"""The clock of a whole series. `TimeAxis` gives that of a stream, whose rows go on."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._model._calendar import calendar_effects, is_daily, is_monthly, is_weekly
from skcpd._model._clock import Clock
from skcpd._utils._warnings import warn
from skcpd.io._calendar._clocks import seasons
from skcpd.io._calendar._grid import as_timestamps, regular_grid
from skcpd.io._calendar._holidays import holiday_dates
from skcpd.io._calendar._ticks import (
    days_since_first,
    has_dates,
    has_time_unit,
    usual_step,
)

MAX_STEPS_PER_ROW = 20
"""However long its gaps, a series spans no more than this many steps for each row."""
MAX_INTRADAY_STEP = 0.5
"""In days. Rows that lie further apart are counted on the local calendar."""
_ONE_DAY = np.timedelta64(1, "D")


def read_clock(index: pd.Index, holidays: Any = None) -> Clock:
    """Place the rows of a series in time, and in the calendar if they have dates.

    Parameters
    ----------
    index : Index
        The times of the rows. Labels that are no times count as evenly spaced.
    holidays : object, default=None
        The estimator's parameter of that name.

    Returns
    -------
    Clock
        It has no covariates yet.
    """
    clock = elapsed_clock(index)
    if holidays is not None:
        require_dates(index)
    if not has_dates(index) or len(index) < 2:
        return clock
    stamps: Any = as_timestamps(index)
    local = stamps.tz_localize(None).to_numpy()
    step_days = (local[-1] - local[0]) / _ONE_DAY / clock.times[-1]
    clock = with_calendar(clock, local, step_days, _dates(holidays, stamps, step_days))
    if stamps.tz is None or step_days > MAX_INTRADAY_STEP:
        return clock
    offsets = (local - stamps.tz_convert(None).to_numpy()) / _ONE_DAY
    if not np.ptp(offsets):
        return clock
    step_days -= (offsets[-1] - offsets[0]) / clock.times[-1]
    shifts = np.round((offsets - offsets[0]) / step_days, 6)
    return clock._replace(local=clock.times + shifts)


def elapsed_clock(index: pd.Index) -> Clock:
    """The part of `read_clock` that has the times and the periods to try."""
    n = len(index)
    if isinstance(index, pd.RangeIndex) or n < 2:
        return Clock(np.arange(n, dtype=float), ())
    lengths: tuple[float, ...] = ()
    if (grid := regular_grid(index)) is not None:
        times, lengths = grid.positions.astype(float), grid.periods
        if grid.size == n:
            return Clock(times, lengths)
    elif has_time_unit(index):
        times, lengths = days_since_first(index), seasons(1.0)
    elif has_rising_numbers(index):
        times = index.to_numpy(dtype=float) - float(index[0])
    else:
        return Clock(np.arange(n, dtype=float), ())
    step = max(usual_step(times), times[-1] / (MAX_STEPS_PER_ROW * n))
    return Clock(times / step, periods_in_steps(lengths, step), is_even=False)


def periods_in_steps(lengths: tuple[float, ...], step: float) -> tuple[float, ...]:
    """The ``lengths`` of some seasons over the ``step``, where that is 2 or more."""
    return tuple(length / step for length in lengths if length / step >= 2)


def with_calendar(
    clock: Clock,
    local: np.ndarray,
    step_days: float,
    holidays: dict[str, np.ndarray] | None,
    span_days: float | None = None,
) -> Clock:
    """Add to a clock what the dates of its rows imply.

    Parameters
    ----------
    clock : Clock
        The rows in steps.
    local : ndarray of datetime64, of shape (n_rows,)
        The local time of each row.
    step_days : float
        The length of a step, in days.
    holidays : dict or None
        The days of each holiday, by name. None leaves out all effects of the calendar.
    span_days : float, default=None
        The length of the whole series, if these rows are only a part of it.

    Returns
    -------
    Clock
        It is dated, and has the effects that such rows could show.
    """
    effects = clock.effects
    if holidays is not None:
        effects = calendar_effects(local, step_days, holidays, span_days)
    steps_per_day = max(1 / step_days, 1.0)
    return clock._replace(is_dated=True, effects=effects, steps_per_day=steps_per_day)


def require_dates(index: pd.Index) -> None:
    """Refuse a series that was given holidays, and has no dates."""
    if not has_dates(index):
        raise ValueError(
            "holidays needs dates, but X has none. Pass a series with dates in its "
            "index or in a column."
        )


def has_rising_numbers(index: pd.Index) -> bool:
    is_numeric = index.dtype.kind in "iuf"
    return is_numeric and index.is_monotonic_increasing and index.is_unique


def _dates(
    holidays: Any, stamps: pd.DatetimeIndex, step_days: float
) -> dict[str, np.ndarray]:
    """The days of each holiday around ``stamps``, with a warning if they are of no use."""
    if holidays is None:
        return {}
    dates = holiday_dates(holidays, range(stamps[0].year - 1, stamps[-1].year + 2))
    if not (is_daily(step_days) or is_weekly(step_days) or is_monthly(step_days)):
        warn(
            f"The rows of X are about {step_days:.0f} days apart, so holidays has no "
            "effect. It needs rows for months, weeks, days or less."
        )
    return dates
