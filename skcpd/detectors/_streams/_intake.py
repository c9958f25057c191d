"""Which of the rows that a monitor is given are new, and whether their times can be right."""

import numpy as np
import pandas as pd
from scipy import stats

from skcpd._utils._typing import FloatArray, IntArray
from skcpd._utils._warnings import warn
from skcpd.detectors._streams._buffer import Kept, as_stamps, as_times
from skcpd.detectors._streams._stream import Stream
from skcpd.io._calendar import is_timed
from skcpd.io._series import TimeSeries

# A pause is refused if it is longer than all these, and than the rest of the stream.
_LONGEST_PAUSE = np.timedelta64(366, "D")
_LONGEST_PAUSE_STEPS = 50
_SPANS_OF_NUMBERS = 100  # the unit of numeric times is unknown, so they get this leeway
_STRAY_ROWS = 3  # at the edge of a history; more are a stretch of their own
# Values that differ by a smaller share went through text or single precision.
_SAME = 1e-6
MOST_COLUMNS = 20
"""Flat batches of up to this many values may have been meant as rows."""
_USUAL_BATCHES = (7, 12, 24)  # values that differ by their place may be a season's
_DISTINCT = 1e-9  # the p-value under which the places of a batch are columns


def example_time(times: pd.Index) -> pd.Index | None:
    """An empty index like ``times``; None for row numbers and labels, which only count."""
    is_counter = isinstance(times, pd.RangeIndex) and (times.start, times.step) == (
        0,
        1,
    )
    return times[:0].copy() if is_timed(times) and not is_counter else None


def new_rows(
    stream: Stream, series: TimeSeries, values: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The ``values`` of ``series`` that the stream has not seen, and their stamps."""
    kept, times = stream.kept, series.times
    if kept.example is None:
        if times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex):
            raise ValueError(
                "These rows have dates, but the history had none. Fit the monitor on "
                "dated rows, or pass the values alone."
            )
        return values, np.arange(kept.n_seen, kept.n_seen + len(values))
    is_bare = series.table is None or (
        example_time(times) is None and not series.time_columns
    )
    if is_bare and kept.n_seen:
        return values, _following(stream, len(values))
    stamps = as_stamps(times, kept.example)
    n_old = 0
    if kept.n_seen:
        n_old = kept.count_earlier(times)
        if problem := disagreement(kept, values[:n_old], times[:n_old]):
            latest = kept.times(kept.n_seen - 1)[0]
            raise ValueError(
                f"{problem}: the monitor has got to {latest}. Pass only later rows. None "
                "of these was taken."
            )
    if n_old < len(times):
        _refuse_stray_times(kept, stamps[n_old:])
    return values[n_old:], stamps[n_old:]


def disagreement(kept: Kept, values: FloatArray, times: pd.Index) -> str | None:
    """Words on the first of some earlier rows that is not as the stream saw it, if any.

    Rows from before those that are kept cannot be compared, and pass.
    """
    if not len(times) or kept.example is None:
        return None
    rows = kept.places(kept.first)
    seen = as_times(kept.stamps[rows], kept.example)
    places = seen.get_indexer(as_times(as_stamps(times, kept.example), kept.example))
    old = kept.values[rows][places]
    is_same = np.isclose(values, old, rtol=_SAME, atol=0, equal_nan=True).all(axis=1)
    is_wrong = ~is_same | (places < 0)
    if kept.first:
        is_wrong &= times >= seen[0]
    if not is_wrong.any():
        return None
    row = int(is_wrong.argmax())
    if places[row] < 0:
        return f"The row at {times[row]} is late"
    late = "is late, and " * bool(times[row] < seen[-1])
    return f"The row at {times[row]} {late}was given before with other values"


def _following(stream: Stream, count: int) -> IntArray:
    """The stamps of ``count`` rows that came without times."""
    kept, ruler = stream.kept, stream.ruler
    if ruler is None:
        raise ValueError("These rows have no times, but the first had. Give them too.")
    example = kept.example
    assert example is not None
    is_fixed = isinstance(example, pd.PeriodIndex) or ruler.unit != "month"
    if not (ruler.is_even and is_fixed and getattr(example, "tz", None) is None):
        raise ValueError(
            "These rows have no times, and those of the history do not advance by one "
            "fixed step. Pass a Series or a table with the time of each row."
        )
    last = kept.stamps[kept.places(kept.n_seen - 1)][0]
    steps = np.arange(1, count + 1)
    if isinstance(example, pd.PeriodIndex):
        pair = ruler.steps(as_times(np.array([last, last + 1]), example))
        return last + steps * round(1 / (pair[1] - pair[0]))
    if example.dtype.kind == "f":
        return (last.view(float) + steps * ruler.step).view(np.int64)
    return last + steps * int(ruler.step)


def _refuse_stray_times(kept: Kept, stamps: IntArray) -> None:
    """One wrong time far ahead would make every later row late; one far back, a vast gap."""
    known = kept.stamps[kept.places(kept.first)]
    # The first kept row gives the span, and the last few the usual step.
    known = np.append(known[:1], known[1:][-_LONGEST_PAUSE_STEPS:])
    times = as_times(np.append(known, stamps), kept.example)
    if len(times) <= 2 * _STRAY_ROWS:
        return
    if isinstance(times, pd.PeriodIndex):
        ticks = times.asfreq("s", how="start").asi8 * 1e6
    else:
        ticks = (
            times.asi8.astype(float)
            if times.dtype.kind in "Mm"
            else times.to_numpy(float)
        )
    pauses = np.diff(ticks)
    checked = max(len(known) - 1, 0)
    row = checked + int(pauses[checked:].argmax())
    rest = ticks[-1] - ticks[0] - pauses[row]
    longest = max(rest, _LONGEST_PAUSE_STEPS * np.median(pauses))
    if times.dtype.kind in "iuf":
        longest *= _SPANS_OF_NUMBERS
    else:
        longest = max(longest, _LONGEST_PAUSE / np.timedelta64(1, "us"))
    is_first = not len(known) and row < _STRAY_ROWS
    if pauses[row] <= longest or not (is_first or len(times) - row - 1 <= _STRAY_ROWS):
        return
    stray, other = (row, row + 1) if is_first else (row + 1, row)
    raise ValueError(
        f"The time {times[stray]} is far from its neighbour, {times[other]}, and is taken "
        f"for a mistake. Correct or drop that row; if the stream did pause so long, pass "
        f"more than {_STRAY_ROWS} rows from beyond the pause at once. None of these was taken."
    )


def check_flat_batches(x: FloatArray, size: int) -> None:
    """Object if a history ``x`` that came in flat batches of one ``size`` may be rows."""
    places = x[: len(x) // size * size].reshape(-1, size).T
    groups = [each[~np.isnan(each)] for each in places]
    advice = (
        f"The first rows came in flat batches of {size} values, which were taken as {size} "
        "rows of one column. If each is one row of several columns, pass it as [row] or "
        "call fit on a table first."
    )
    is_testable = all(map(len, groups)) and np.nanmax(x) > np.nanmin(x)
    if (
        is_testable
        and size not in _USUAL_BATCHES
        and stats.kruskal(*groups)[1] < _DISTINCT
    ):
        raise ValueError(
            f"{advice} Their values differ by place, as columns do; if that is a season, "
            "give its period."
        )
    warn(advice)
