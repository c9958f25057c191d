"""The times of different series on one scale, and the earliest time that counts."""

import datetime
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray
from skcpd.detectors._parts._event_times import in_terms_of
from skcpd.io._calendar._ticks import as_floats, has_dates
from skcpd.io._dates import as_dates

_SPAN = re.compile(r"(\d+) *(hour|day|week|month|year|h|d|w)s?", re.IGNORECASE)
_SHORT_UNITS = {"h": "hour", "d": "day", "w": "week"}
_SPAN_TYPES = (datetime.timedelta, np.timedelta64, pd.offsets.BaseOffset)
_TIME_TYPES = (Real, datetime.date, np.datetime64, pd.Period)


def time_kind(times: pd.Index) -> str:
    """Whether each of ``times`` is a "date", a "duration", a "number" or a "label"."""
    if has_dates(times):
        return "date"
    if times.dtype.kind == "m":
        return "duration"
    return "number" if times.dtype.kind in "iuf" else "label"


def as_numbers(times: pd.Index) -> FloatArray:
    """Seconds since 1970 for dates, seconds for durations, and the rows for labels."""
    return as_floats(times, "s")


def read_since(since: Any) -> Any:
    """Return ``since`` checked, with text such as "6 months" as a DateOffset."""
    if since is None:
        return None
    if isinstance(since, str):
        if span := _SPAN.fullmatch(since.strip()):
            unit = _SHORT_UNITS.get(span[2].lower(), span[2].lower())
            return pd.DateOffset(**{f"{unit}s": int(span[1])})
        if _as_number(since) is not None or _is_date(since):
            return since
    is_time = isinstance(since, _SPAN_TYPES + _TIME_TYPES)
    if is_time and not isinstance(since, bool) and not pd.isna(since):
        return since
    raise ValueError(
        f"since={since!r} is neither a time nor a span of time. Pass a date such as "
        "'2024-03-01', a span such as '90 days' or '6 months', or a number if the "
        "times of the series are numbers."
    )


def fixed_since(since: Any, ends: Iterable[pd.Index]) -> Any:
    """Turn a span of time into the time at which it begins.

    Parameters
    ----------
    since : object
        What `read_since` gave. Anything but a span is returned as it is.
    ends : iterable of Index
        The first and the last time of each series. A span ends at the latest of them all.

    Returns
    -------
    object
        A time, or None.
    """
    if not isinstance(since, _SPAN_TYPES):
        return since
    timed = [each for each in ends if time_kind(each) in ("date", "duration")]
    if not timed:
        raise ValueError(
            "since is a span of time, but the series have no dates. Pass the first "
            "time or row that counts, as a number."
        )
    last = max(timed, key=lambda each: as_numbers(each)[-1])[-1]
    if isinstance(last, pd.Period):
        last = last.start_time
    if isinstance(last, pd.Timedelta) and isinstance(since, pd.DateOffset):
        if since.kwds.keys() & {"months", "years"}:
            raise ValueError(
                "The times are durations, in which a month or a year has no fixed "
                "length. Give since in days, such as '90 days'."
            )
        since = pd.Timedelta(**since.kwds)
    return last - since


def since_as_number(since: Any, ends: pd.Index) -> float:
    """The time ``since`` on the scale of `as_numbers`, for a series with these ``ends``."""
    kind = time_kind(ends)
    if kind == "label":
        raise ValueError(
            f"since needs times, but the rows have labels such as {ends[0]!r}. Give the "
            "series dates or numbers."
        )
    if kind == "number" and isinstance(since, str) and _as_number(since) is not None:
        since = _as_number(since)
    return float(as_numbers(pd.Index([in_terms_of(ends, since, "since")]))[0])


def _as_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if np.isfinite(number) else None


def _is_date(text: str) -> bool:
    if as_dates(pd.Index([text]), "since") is not None:
        return True
    try:
        return not pd.isna(pd.Timestamp(text))
    except ValueError:
        return False
