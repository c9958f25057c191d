"""When the models of a stream are fitted, and to which rows. All of it works in place."""

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._live._fields import LEVEL_UP
from skcpd._model._live._history_fit import History, fit_history
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.detectors._streams._stream import (
    FIRST_CHANGE_LIMIT,
    ColumnMonitor,
    ColumnPositions,
    Stream,
)
from skcpd.detectors._streams._time_axis import TimeAxis, with_short_pauses

MIN_VALUES = 20
"""A column's model needs this many values."""
RETRY_ROWS = 200
"""A column that had too few is tried again after each so many rows."""
# The models are fitted again when the stream has grown by this share. Beyond so many rows
# the share grows with the stream, since a fit costs more and learns less.
_GROWTH = 0.25
_LONG_STREAM_ROWS = 2000
_MAX_WAIT_ROWS = 500_000
# At a fit, this share of the rows, the newest, may hold a step that is still unseen.
_UNSETTLED_SHARE = 0.2
_SUSPECT_SHARE = 0.3  # a candidate with this share of the threshold is a suspected step
_CHANCE_FACTOR = 3  # chance may give this many times the expected false alarms
_MIN_NEW_ROWS = 100  # the history is never cut to fewer rows


def start_columns(
    stream: Stream, settled: int | None = None, level_change: int = 0
) -> None:
    """Fit a first model to each column that now has enough values.

    Parameters
    ----------
    stream : Stream
        Its buffer holds the history.
    settled : int, default=None
        A step after this position is still to raise its alarm. By default none is.
    level_change : int, default=0
        The position of the latest step that has raised one, if any.
    """
    ready = [
        j
        for j, column in enumerate(stream.columns)
        if column is None and _has_enough(_history_values(stream, j))
    ]
    if not ready:
        return
    if not stream.has_started:
        _plan_next_fit(stream)
    clock = _history_clock(stream)
    positions = ColumnPositions(settled or stream.buffer.n_seen, level_change)
    for j in ready:
        _fit_column(stream, j, clock, positions, [])


def refit(stream: Stream) -> None:
    """Fit each column's model again, without taking up a step that may yet be an alarm."""
    n_seen, first = stream.buffer.n_seen, _first_position(stream)
    _plan_next_fit(stream)
    clock = _history_clock(stream)
    min_ratio = _SUSPECT_SHARE * stream.settings.thresholds[LEVEL_UP]
    for j, column in enumerate(stream.columns):
        if column is None:
            continue
        positions = column.positions
        suspected = column.state.suspected_steps(min_ratio)
        latest = min([n_seen - int(_UNSETTLED_SHARE * (n_seen - first)), *suspected])
        earliest = max(first, positions.constant_until) + MIN_VALUES
        settled = max(latest, earliest, positions.settled)
        _fit_column(stream, j, clock, positions._replace(settled=settled), suspected)


def count_change(stream: Stream, j: int) -> None:
    """Count a step, and bring the next fit forward if the model no longer seems to hold.

    That is so if there have been too many steps, or if it cannot describe the new values.

    Parameters
    ----------
    stream : Stream
        The stream, just after the step was followed.
    j : int
        The column that showed the step.
    """
    n_seen = stream.buffer.n_seen
    n_new = n_seen - stream.last_fit
    stream.n_changes += 1
    expected = n_new / stream.settings.run_length
    has_too_many = stream.n_changes >= stream.change_limit + _CHANCE_FACTOR * expected
    if has_too_many:
        # If the last such fit did not help, the rows before it are another series.
        if stream.change_limit > FIRST_CHANGE_LIMIT and n_new >= _MIN_NEW_ROWS:
            stream.history_start = stream.last_fit
        stream.change_limit *= 2
        stream.n_changes = 0
    latest = stream.buffer.values[stream.buffer.rows(n_seen - 1)][0, j]
    if has_too_many or not stream.column(j).model.can_describe(latest):
        _fit_soon(stream)


def _fit_column(
    stream: Stream,
    j: int,
    clock: Clock,
    positions: ColumnPositions,
    suspected: list[int],
) -> None:
    """Replace one column's model and filter, or drop them if it has too few values.

    Parameters
    ----------
    stream : Stream
        The stream.
    j : int
        The column.
    clock : Clock
        That of the history.
    positions : ColumnPositions
        The column's new positions.
    suspected : list of int
        The positions of steps that are still to raise their alarm.
    """
    x, first, old = (
        _history_values(stream, j),
        _first_position(stream),
        stream.columns[j],
    )
    x[: max(positions.constant_until - first, 0)] = np.nan
    if not _has_enough(x):
        # A constant has no season to go out of step, and can serve a little longer.
        was_constant = old is not None and old.model.was_constant
        if was_constant and np.isfinite(x[-MIN_VALUES:]).any():
            _fit_soon(stream)
        else:
            stream.columns[j] = None
        return

    def as_rows(*given: int) -> IntArray:
        return np.array([each - first for each in given if each > first], np.int64)

    history = History(
        x,
        clock,
        position=first,
        level_changes=as_rows(positions.level_change),
        variance_changes=as_rows(positions.variance_change),
        n_settled=positions.settled - first,
        suspected_steps=as_rows(*suspected),
        had_slope=old is not None and old.model.has_slope,
    )
    settings = stream.settings
    model, state = fit_history(history, settings.scale, settings.thresholds[LEVEL_UP])
    stream.columns[j] = ColumnMonitor(model, state, positions)


def _plan_next_fit(stream: Stream) -> None:
    """Begin a fit: learn the time axis again, and set the position of the next fit."""
    n_seen = stream.buffer.n_seen
    stream.axis = TimeAxis.of(stream.buffer.times(_first_position(stream)))
    size = n_seen - stream.history_start
    wait = _GROWTH * size * max(size / _LONG_STREAM_ROWS, 1)
    stream.next_fit = n_seen + min(int(wait) + 1, _MAX_WAIT_ROWS)
    stream.last_fit = n_seen
    stream.n_changes = stream.holidays_until = 0


def _fit_soon(stream: Stream) -> None:
    stream.next_fit = min(stream.next_fit, stream.buffer.n_seen + MIN_VALUES)


def _first_position(stream: Stream) -> int:
    """The position of the first row of the history, to which the models are fitted."""
    return max(stream.buffer.first, stream.history_start)


def _history_values(stream: Stream, j: int) -> FloatArray:
    return stream.buffer.values[stream.buffer.rows(_first_position(stream)), j].copy()


def _history_clock(stream: Stream) -> Clock:
    first, stop = _first_position(stream), stream.buffer.n_seen
    clock = with_short_pauses(stream.clock(first, stop, has_calendar=True)[0])
    if stream.settings.periods is None:
        return clock
    return clock._replace(periods=stream.settings.periods, seeks_periods=False)


def _has_enough(x: FloatArray) -> bool:
    return bool(np.isfinite(x).sum() >= MIN_VALUES)
