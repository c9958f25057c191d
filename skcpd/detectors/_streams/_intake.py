"""Which of the rows that a monitor is given are new, and whether their times can be right."""

import numpy as np
import pandas as pd

from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._streams._buffer import RowBuffer, as_stamps, as_times
from skcpd.detectors._streams._stream import Stream
from skcpd.io._calendar import is_timed
from skcpd.io._calendar._ticks import as_floats, has_time_unit
from skcpd.io._series import TimeSeries

# A pause is refused if it is longer than both of these, and than the rest of the stream.
_MAX_PAUSE = np.timedelta64(366, "D")
_MAX_PAUSE_STEPS = 50
# The unit of numeric times is unknown, so their pauses may be this many times as long.
_NUMERIC_LEEWAY = 100
_MAX_STRAY_ROWS = 3  # more rows beyond a long pause are a stretch of their own
# Values that differ by a smaller share went through text or single precision.
_RELATIVE_TOLERANCE = 1e-6


def time_template(times: pd.Index) -> pd.Index | None:
    """An empty index like ``times``; None for row numbers and labels, which only count."""
    is_counter = (
        isinstance(times, pd.RangeIndex) and times.start == 0 and times.step == 1
    )
    if is_counter or not is_timed(times):
        return None
    return times[:0].copy()


def new_rows(
    stream: Stream, series: TimeSeries, values: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Pick the rows of a batch that the stream has not seen, or refuse the batch.

    Parameters
    ----------
    stream : Stream
        The stream so far.
    series : TimeSeries
        The batch, of which only the times are read.
    values : ndarray of shape (n_rows, n_columns + n_covariates)
        Its values.

    Returns
    -------
    values : ndarray of shape (n_new, n_columns + n_covariates)
        The new rows.
    stamps : ndarray of int, of shape (n_new,)
        Their times, as the buffer keeps them.
    """
    buffer, times = stream.buffer, series.times
    if buffer.template is None:
        if has_time_unit(times):
            raise ValueError(
                "These rows have dates, but the history had none. Fit the monitor on "
                "dated rows, or pass the values alone."
            )
        return values, np.arange(buffer.n_seen, buffer.n_seen + len(values))
    has_times = series.table is not None and (
        time_template(times) is not None or series.time_columns
    )
    if buffer.n_seen and not has_times:
        return values, _next_stamps(stream, len(values))
    stamps = as_stamps(times, buffer.template)
    n_old = buffer.count_earlier(times) if buffer.n_seen else 0
    if problem := disagreement(buffer, values[:n_old], times[:n_old]):
        latest = buffer.times(buffer.n_seen - 1)[0]
        raise ValueError(
            f"{problem}: the monitor has got to {latest}. Pass only later rows. None "
            "of these was taken."
        )
    if n_old < len(times):
        _refuse_stray_times(buffer, stamps[n_old:])
    return values[n_old:], stamps[n_old:]


def disagreement(buffer: RowBuffer, values: FloatArray, times: pd.Index) -> str | None:
    """Compare rows that are not new with those that the stream saw.

    Parameters
    ----------
    buffer : RowBuffer
        The stream's rows. Older ones than it keeps cannot be compared, and pass.
    values : ndarray of shape (n_rows, n_columns + n_covariates)
        The rows that are given again.
    times : Index of shape (n_rows,)
        Their times, none of which is after the latest.

    Returns
    -------
    str or None
        A clause on the first row that is late or has other values, if there is one.
    """
    if not len(times) or buffer.template is None:
        return None
    rows = buffer.rows(buffer.first)
    seen = as_times(buffer.stamps[rows], buffer.template)
    matches = seen.get_indexer(buffer.normalized(times))
    old = buffer.values[rows][matches]
    is_same = np.isclose(values, old, rtol=_RELATIVE_TOLERANCE, atol=0, equal_nan=True)
    is_wrong = ~is_same.all(axis=1) | (matches < 0)
    if buffer.first:
        is_wrong &= times >= seen[0]
    if not is_wrong.any():
        return None
    row = int(is_wrong.argmax())
    subject = f"The row at {times[row]}"
    if matches[row] < 0:
        return f"{subject} is late"
    if times[row] < seen[-1]:
        return f"{subject} is late, and was given before with other values"
    return f"{subject} was given before with other values"


def _next_stamps(stream: Stream, n_rows: int) -> IntArray:
    """Give times to rows that came without, or refuse if the history's step is not fixed.

    Parameters
    ----------
    stream : Stream
        A stream that has times.
    n_rows : int
        The number of new rows.

    Returns
    -------
    ndarray of int, of shape (n_rows,)
        Their stamps, each one step after the last.
    """
    buffer, axis, template = stream.buffer, stream.axis, stream.buffer.template
    if axis is None:
        raise ValueError("These rows have no times, but the first had. Give them too.")
    assert template is not None
    is_fixed = isinstance(template, pd.PeriodIndex) or axis.unit != "month"
    if not (axis.is_even and is_fixed and getattr(template, "tz", None) is None):
        raise ValueError(
            "These rows have no times, and those of the history do not advance by one "
            "fixed step. Pass a Series or a table with the time of each row."
        )
    last = buffer.stamps[buffer.rows(buffer.n_seen - 1)][0]
    steps = np.arange(1, n_rows + 1)
    if isinstance(template, pd.PeriodIndex):
        # A step may be several periods.
        now, one_later = axis.steps(as_times(np.array([last, last + 1]), template))
        return last + steps * round(1 / (one_later - now))
    if template.dtype.kind == "f":
        return (last.view(float) + steps * axis.step).view(np.int64)
    return last + steps * int(axis.step)


def _refuse_stray_times(buffer: RowBuffer, stamps: IntArray) -> None:
    """Refuse a batch in which a few times lie far from all the others.

    One wrong time far ahead would make every later row late, and one far back would make
    a vast gap.

    Parameters
    ----------
    buffer : RowBuffer
        The rows so far, if any.
    stamps : ndarray of int, of shape (n_new,)
        The times of the new rows.
    """
    known = buffer.stamps[buffer.rows(buffer.first)]
    # The first kept row gives the span, and the last few the usual step.
    known = np.append(known[:1], known[1:][-_MAX_PAUSE_STEPS:])
    times = as_times(np.append(known, stamps), buffer.template)
    if len(times) <= 2 * _MAX_STRAY_ROWS:
        return
    ticks = as_floats(times, "us")
    pauses = np.diff(ticks)
    n_checked = max(len(known) - 1, 0)
    row = n_checked + int(pauses[n_checked:].argmax())
    rest = ticks[-1] - ticks[0] - pauses[row]
    longest = max(rest, _MAX_PAUSE_STEPS * np.median(pauses))
    if has_time_unit(times):
        longest = max(longest, _MAX_PAUSE / np.timedelta64(1, "us"))
    else:
        longest *= _NUMERIC_LEEWAY
    is_at_start = not len(known) and row < _MAX_STRAY_ROWS
    is_at_end = len(times) - row - 1 <= _MAX_STRAY_ROWS
    if pauses[row] <= longest or not (is_at_start or is_at_end):
        return
    stray, other = (row, row + 1) if is_at_start else (row + 1, row)
    raise ValueError(
        f"The time {times[stray]} is far from its neighbour, {times[other]}, and is taken "
        f"for a mistake. Correct or drop that row; if the stream did pause so long, pass "
        f"more than {_MAX_STRAY_ROWS} rows from beyond the pause at once. None of these "
        "was taken."
    )
