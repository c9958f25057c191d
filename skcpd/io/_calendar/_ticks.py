"""Times as numbers. A period counts as the moment at which it starts."""

from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.io._calendar._grid import as_timestamps


def has_dates(times: Any) -> bool:
    """Whether ``times`` are dates or periods, which have a place in the calendar."""
    return isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)


def has_time_unit(times: Any) -> bool:
    """Whether ``times`` are dates, periods or durations, and not numbers or labels."""
    return times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex)


def as_floats(times: pd.Index, unit: Any) -> FloatArray:
    """Put any index on a scale of numbers.

    Parameters
    ----------
    times : Index
        Dates, periods, durations, numbers or labels.
    unit : str
        A NumPy unit of time, such as "s".

    Returns
    -------
    ndarray of shape (n_rows,)
        Dates since 1970 in UTC, and durations, in that unit. Numbers stay as they are,
        and labels become their rows.
    """
    if has_time_unit(times):
        stamps: Any = as_timestamps(times)
        return stamps.asi8 * (np.timedelta64(1, stamps.unit) / np.timedelta64(1, unit))
    if times.dtype.kind in "iuf":
        return times.to_numpy(dtype=float)
    return np.arange(len(times), dtype=float)


def days_since_first(times: pd.Index) -> FloatArray:
    """The days from the first of some dates, periods or durations to each."""
    stamps: Any = as_timestamps(times)
    ticks = stamps.asi8.astype(float)
    return (ticks - ticks[0]) * (
        np.timedelta64(1, stamps.unit) / np.timedelta64(1, "D")
    )


def as_microseconds(times: Any, local: bool = False) -> IntArray:
    """Count dates, periods or durations exactly.

    Parameters
    ----------
    times : Index
        They must pass `has_time_unit`.
    local : bool, default=False
        Whether to read dates with a time zone from its clocks, and not in UTC.

    Returns
    -------
    ndarray of int, of shape (n_rows,)
        Microseconds; for dates, since 1970. It may share memory with ``times``.
    """
    stamps: Any = as_timestamps(times)
    if local and getattr(stamps, "tz", None) is not None:
        stamps = stamps.tz_localize(None)
    return stamps.as_unit("us").asi8


def usual_step(times: np.ndarray) -> Any:
    """The lower median of the steps between two or more rising numbers."""
    steps = np.sort(np.diff(times))
    return steps[(len(steps) - 1) // 2].item()
