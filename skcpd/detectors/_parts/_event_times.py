"""The rows of events whose times a user named."""

import datetime
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from skcpd._model._events import Event
from skcpd.io._calendar._grid import is_timed
from skcpd.io._calendar._ticks import has_dates
from skcpd.io._dates import as_dates


def are_several(time: Any) -> bool:
    return pd.api.types.is_list_like(time)


def read_events(times: pd.Index, time: Any, end: Any, shape: str) -> list[Event]:
    """Find the rows of each event.

    Parameters
    ----------
    times : Index
        The times of the series.
    time, end, shape
        The parameters of `InterruptedTimeSeries`. An ``end`` is inclusive.

    Returns
    -------
    list of Event
        In the order of ``time``. One of free shape without an end stops at the next.
    """
    starts = list(time) if are_several(time) else [time]
    ends = list(end) if are_several(end) else [end] * len(starts)
    if not starts or any(each is None for each in starts):
        raise ValueError("time must say when each event began, such as '2024-03-01'.")
    if len(ends) != len(starts):
        raise ValueError(
            f"time has {len(starts)} events, but end has {len(ends)}. Give each an end, "
            "with None for one that lasts."
        )
    firsts = [_first_row(times, each) for each in starts]
    if len(set(firsts)) < len(firsts):
        raise ValueError(f"Two of time={time!r} begin at the same row of X. Drop one.")
    events = []
    for first, start, last in zip(firsts, starts, ends, strict=True):
        stop = len(times) if pd.isna(last) else _row_after(times, last)
        if stop <= first:
            raise ValueError(
                f"end={last!r} comes before the first row of the event at time={start!r}. "
                "It is the time of the last row that the event affects."
            )
        following = min((row for row in firsts if row > first), default=len(times))
        if shape == "free" and stop > following:
            if not pd.isna(last):
                raise ValueError(
                    f"The event at time={start!r} has not ended when the next begins, so "
                    'shape="free" cannot tell them apart. End it sooner, or give a shape.'
                )
            stop = following
        events.append(Event(first, stop))
    return events


def _first_row(times: pd.Index, time: Any) -> int:
    """The first row at or after ``time``."""
    if not is_timed(times):
        return _labelled_row(times, time, "time")
    row = int(times.searchsorted(in_terms_of(times, time, "time")))
    if not 0 < row < len(times):
        raise ValueError(
            f"time={time!r} does not lie within X, which runs from {times[0]} to {times[-1]}."
        )
    return row


def _row_after(times: pd.Index, end: Any) -> int:
    """The first row after ``end``. A day, or a month as text, counts to its last moment."""
    if not is_timed(times):
        return _labelled_row(times, end, "end") + 1
    last = in_terms_of(times, end, "end")
    if has_dates(times) and (period := _named_period(end)) is not None:
        last = max(last, in_terms_of(times, period.end_time.floor("s"), "end"))
    return int(times.searchsorted(last, "right"))


def _named_period(end: Any) -> pd.Period | None:
    """The span of time that ``end`` names, such as a day or a month; None for a moment."""
    if isinstance(end, pd.Period):
        return end
    if type(end) is datetime.date:
        return pd.Period(end, "D")
    if not isinstance(end, str) or ":" in end:
        return None
    dates = as_dates(pd.Index([end]), "end")
    try:
        frequency = pd.Period(end).freq
    except ValueError:
        frequency = "D"
    return pd.Period(end) if dates is None else pd.Period(dates[0], frequency)


def _labelled_row(times: pd.Index, time: Any, name: str) -> int:
    """The row with the label ``time``; ``name`` is the parameter that gave it."""
    if time not in times or not isinstance(row := times.get_loc(time), Integral):
        raise ValueError(
            f"{name}={time!r} must be one label of X, such as {times[0]!r}."
        )
    return int(row)


def in_terms_of(times: pd.Index, time: Any, name: str) -> Any:
    """Convert a time that a user gave, so that it can be compared with an index.

    Parameters
    ----------
    times : Index
        Dates, periods, durations or numbers.
    time : object
        A date, also as text, a duration or a number.
    name : str
        The parameter that gave it, for the message if it is of another kind.

    Returns
    -------
    object
        A date without a time zone has been given that of the index.
    """
    try:
        converted = _converted(times, time)
        times.searchsorted(converted)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name}={time!r} is not like the times of X, such as {str(times[0])!r}: {error}"
        ) from None
    return converted


def _converted(times: pd.Index, time: Any) -> Any:
    is_number = isinstance(time, Real) and not isinstance(time, bool | np.timedelta64)
    if (times.dtype.kind in "iuf") != is_number:
        raise TypeError("give a date for dates, and a number for numbers or rows.")
    if is_number:
        return time
    if times.dtype.kind == "m":
        return pd.Timedelta(time)
    if isinstance(time, str):
        dates = as_dates(pd.Index([time]), "time")
        time = time if dates is None else dates[0]
    if isinstance(time, pd.Period):
        time = time.start_time
    if not isinstance(time, str | datetime.date | np.datetime64):
        raise TypeError("give one date.")
    stamp = pd.Timestamp(time)
    if isinstance(times, pd.PeriodIndex):
        return stamp.to_period(times.freq)
    return stamp.tz_localize(times.tz) if stamp.tz is None else stamp
