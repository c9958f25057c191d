"""A test of a change at a time that is known beforehand."""

import datetime
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from skcpd._confidence import check_level
from skcpd._input import TimeSeries, read_series
from skcpd._input._calendar._grid import is_timed
from skcpd._input._dates import as_dates
from skcpd._model._intervention import (
    BEND,
    FEWEST_ROWS,
    STEP,
    fit_intervention,
)
from skcpd._typing import FloatArray
from skcpd._warnings import warn
from skcpd.detectors._auto import without_codes
from skcpd.detectors._auto_times import read_clock
from skcpd.preprocessing._periods import resolve_periods

_FIELDS = ["jump", "lower", "upper", "p_value"]
_FIELDS += ["slope_change", "slope_lower", "slope_upper", "slope_p_value"]
_FEWEST_IN_ALL = 10


def change_at(
    X: Any, time: Any, level: float = 0.95, *, period: Any = "auto"
) -> pd.Series | pd.DataFrame:
    """Estimate how the level and the slope changed at a time that you name.

    A line before ``time`` is compared with a line after it, allowing for seasons, other
    changes, outliers, gaps and autocorrelation. Nothing is searched for, so the test is
    more powerful than a detector's. It is valid only if ``time`` was chosen without
    looking at the series.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_columns)
        The series. Each column is tested on its own.
    time : label
        When the new state began, in the terms of the index: a date, also as text, or a
        number such as a year. For an array it is the row. The first row at or after it
        is the first of the new state.
    level : float, default=0.95
        The chance that each interval holds the true change.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season, as in `AutoSegmenter`.

    Returns
    -------
    Series or DataFrame
        The ``jump`` between the lines, its interval from ``lower`` to ``upper``, and its
        ``p_value``. Then the ``slope_change`` for each row, with ``slope_lower``,
        ``slope_upper`` and ``slope_p_value``. A table gives a row for each column.

    See Also
    --------
    AutoSegmenter : Finds changes at unknown times.

    Examples
    --------
    >>> from skcpd import change_at
    >>> from skcpd.datasets import load_nile
    >>> effect = change_at(load_nile(), 1899)
    >>> bool(effect["lower"] < -250 < effect["upper"] < 0)
    True
    """
    check_level(level)
    if (search := isinstance(period, str)) and period != "auto":
        raise ValueError(
            f"period must be 'auto', None or numbers of rows; got {period!r}."
        )
    series = read_series(X)
    row = _first_row(series.times, time)
    clock = read_clock(series.times)
    periods = clock.periods if search else resolve_periods(period, None)
    values = without_codes(series, "change_at")
    table = pd.DataFrame(np.nan, pd.Index(series.names), _FIELDS)
    for j, x in enumerate(values.T):
        if _has_enough(series, j, x, row):
            table.iloc[j] = _estimate(x, clock.times, row, periods, search, level)
    return (
        table.iloc[0].rename(getattr(series.table, "name", None))
        if series.is_1d
        else table
    )


def _estimate(
    x: FloatArray,
    times: FloatArray,
    row: int,
    periods: tuple[float, ...],
    search: bool,
    level: float,
) -> list[float]:
    seen = ~np.isnan(x)
    if np.ptp(x[seen]) == 0:
        return [0.0, 0.0, 0.0, 1.0] * 2
    effects, unit, wanders = fit_intervention(
        x[seen], times[seen], times[row], periods, search
    )
    if wanders:
        warn(
            "X wanders or curves, so lines fit it only roughly and the p-values of "
            "change_at may be too small. Test a shorter stretch around the time as well."
        )
    found = []
    for term in (STEP, BEND):
        ends = [effects.quantile(term, (1 + side * level) / 2) for side in (-1, 1)]
        found += [unit * each for each in (effects.estimates[term], *ends)]
        found.append(effects.p_value(term))
    return found


def _has_enough(series: TimeSeries, j: int, x: FloatArray, row: int) -> bool:
    """A lone series that has too few values is an error; one of several, a warning."""
    before, after = (np.count_nonzero(~np.isnan(side)) for side in np.split(x, [row]))
    if min(before, after) >= FEWEST_ROWS and before + after >= _FEWEST_IN_ALL:
        return True
    problem = (
        f"change_at needs {FEWEST_ROWS} values on each side of the time and {_FEWEST_IN_ALL} "
        f"in all, but {series.describe_column(j)} has {before} before it and {after} after."
    )
    if len(series.names) == 1:
        raise ValueError(f"{problem} Pass a longer series.")
    warn(f"{problem} Its results are NaN.")
    return False


def _first_row(times: pd.Index, time: Any) -> int:
    """The first row at or after ``time``."""
    if not is_timed(times):
        if time not in times or not isinstance(row := times.get_loc(time), Integral):
            raise ValueError(
                f"time={time!r} must be one label of X, such as {times[0]!r}."
            )
        return int(row)
    try:
        row = int(times.searchsorted(_in_terms_of(times, time)))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"time={time!r} is not like the times of X, such as {str(times[0])!r}: {error}"
        ) from None
    if not 0 < row < len(times):
        raise ValueError(
            f"time={time!r} does not lie within X, which runs from {times[0]} to {times[-1]}."
        )
    return row


def _in_terms_of(times: pd.Index, time: Any) -> Any:
    is_number = isinstance(time, Real) and not isinstance(time, bool | np.timedelta64)
    if (times.dtype.kind in "iuf") != is_number:
        raise TypeError("give a date for dates, and a number for numbers or rows.")
    if is_number or times.dtype.kind == "m":
        return time if is_number else pd.Timedelta(time)
    if (
        isinstance(time, str)
        and (dates := as_dates(pd.Index([time]), "time")) is not None
    ):
        time = dates[0]
    time = time.start_time if isinstance(time, pd.Period) else time
    if not isinstance(time, str | datetime.date | np.datetime64):
        raise TypeError("give one date.")
    stamp = pd.Timestamp(time)
    if isinstance(times, pd.PeriodIndex):
        return stamp.to_period(times.freq)
    return stamp.tz_localize(times.tz) if stamp.tz is None else stamp
