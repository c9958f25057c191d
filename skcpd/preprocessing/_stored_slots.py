"""Where release 0.1.0 placed rows in time, for the imputers that it pickled.

Their lags and periods count these slots. Today's calendars also skip nights, holidays
and other scheduled breaks, which would change what such a model means.
"""

import numpy as np
import pandas as pd

from skcpd._utils._typing import IntArray
from skcpd.io._calendar._grid import as_timestamps

# Times this much sparser than their common step were taken as evenly spaced.
_MAX_SLOTS_PER_ROW = 50


def stored_slots(times: pd.Index) -> IntArray | None:
    """The slot of each of the increasing ``times``; None if they had no regular step."""
    ticks = _ticks(times) if len(times) > 1 else None
    if ticks is None or np.diff(ticks).min() <= 0:
        return None
    slots = (ticks - ticks[0]) // np.gcd.reduce(np.diff(ticks))
    return slots if slots[-1] <= _MAX_SLOTS_PER_ROW * len(slots) else None


def _ticks(times: pd.Index) -> IntArray | None:
    """Count integers, microseconds, months, business days or days."""
    if times.dtype.kind in "iu":
        return times.to_numpy(dtype=np.int64)
    dates = as_timestamps(times)
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    microseconds = dates.as_unit("us").asi8
    shortest_in_days = np.diff(microseconds).min() / 86_400e6
    if shortest_in_days < 0.9:
        return microseconds
    days = dates.tz_localize(None).to_numpy().astype("datetime64[D]")
    if shortest_in_days >= 27 and np.ptp(dates.day) <= 5:
        return days.astype("datetime64[M]").astype(np.int64)
    if shortest_in_days < 2 and len(days) > 10 and np.is_busday(days).all():
        return np.busday_count("1970-01-01", days)
    return days.astype(np.int64)
