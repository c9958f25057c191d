"""Tell from a column of numbers whether it counts, or spells times."""

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.io._calendar._numeric import spelt_dates
from skcpd.io._parsing._plausibility import MIN_ROWS, has_like_steps

# A counter may skip the rows that were filtered out, and a calendar its weekends.
_EVEN_SHARE = 2 / 3
_ORDERED_SHARE = 0.9  # of the steps, in a column of times with a few rows misplaced
_YEARS = (1000, 2999)
CREDIBLE_YEARS = (1600, 2200)  # in a code: 230101 is no week of the year 2301
_EPOCH_SECONDS = (3e8, 4e9)  # 1979 to 2096
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
# Steps of float times such as 0.1, 0.2, 0.3 agree to this share, even in single precision.
_STEP_TOLERANCE = 1e-3


def is_sorted(x: FloatArray) -> bool:
    """Whether ``x`` runs one way, rising or falling; values may repeat."""
    steps = np.diff(x)
    return bool((steps >= 0).all() or (steps <= 0).all())


def is_mostly_ordered(x: FloatArray) -> bool:
    """Whether nearly every step rises, or nearly every step falls."""
    steps = np.diff(x)
    most = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(len(x) >= MIN_ROWS and most >= _ORDERED_SHARE * len(steps) - 1)


def is_even(x: FloatArray) -> bool:
    """Whether the distinct values mostly lie one step apart, and none closer."""
    steps = np.diff(np.unique(x))
    if len(steps) < MIN_ROWS - 1:
        return False
    return bool(np.mean(steps <= steps.min() * (1 + _STEP_TOLERANCE)) >= _EVEN_SHARE)


def is_whole(x: FloatArray) -> bool:
    return bool((x == np.round(x)).all())


def are_years(x: FloatArray) -> bool:
    return bool(_YEARS[0] <= x.min() and x.max() <= _YEARS[1])


def coded_dates(x: FloatArray) -> pd.DatetimeIndex | None:
    """Dates that are spelt in digits, such as 202403 or 20240315."""
    if not is_whole(x) or np.abs(x).max() >= 2**53:
        return None
    codes, rows = np.unique(x.astype(np.int64), return_inverse=True)
    spelt = spelt_dates(codes)
    return None if spelt is None else pd.DatetimeIndex(spelt[0][rows])


def are_credible(dates: pd.DatetimeIndex) -> bool:
    return (
        CREDIBLE_YEARS[0] <= dates.min().year and dates.max().year <= CREDIBLE_YEARS[1]
    )


def dotted_months(x: FloatArray) -> pd.DatetimeIndex | None:
    """Months written as 2000.01 to 2000.12, or quarters as 2000.1 to 2000.4."""
    if not len(x) or not are_years(x) or np.ptp(np.floor(x)) == 0:
        return None
    for scale, last in ((100, 12), (10, 4)):
        parts = np.round(x % 1 * scale, 1)
        if is_whole(parts) and parts.min() == 1 and parts.max() == last:
            dates = coded_dates(np.rint(x * scale))
            # Prices may have such cents too, but not one month after another.
            return dates if dates is not None and _are_consecutive(dates) else None
    return None


def _are_consecutive(dates: pd.DatetimeIndex) -> bool:
    """Whether the sorted dates mostly lie within a year of each other, and step alike."""
    days = np.unique(dates.to_numpy().astype("M8[D]").view(np.int64))
    return bool(np.median(np.diff(days)) < 365 and has_like_steps(days))


def epoch_dates(x: FloatArray) -> pd.DatetimeIndex | None:
    """Seconds, or thousandths and so on of one, since 1970."""
    for ticks in _TICKS.values():
        if (
            _EPOCH_SECONDS[0] <= x.min() / ticks
            and x.max() / ticks <= _EPOCH_SECONDS[1]
        ):
            microseconds = np.rint(x * (1e6 / ticks)).astype(np.int64)
            return pd.DatetimeIndex(microseconds.view("M8[us]"))
    return None
