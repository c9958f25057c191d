"""All that a monitor knows of its stream: the latest rows, the models and the alarms."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._live._filter_state import FilterState
from skcpd._model._live._live_model import Inputs, LiveModel
from skcpd._utils._typing import FloatArray
from skcpd.detectors._streams._buffer import RowBuffer
from skcpd.detectors._streams._stream_settings import Settings
from skcpd.detectors._streams._time_axis import TimeAxis
from skcpd.io._calendar._holidays import holiday_dates

FIRST_CHANGE_LIMIT = 3
"""The `Stream.change_limit` of a new stream."""


class Alarm(NamedTuple):
    """One row of ``alarms_``.

    Attributes
    ----------
    position, stamp : int
        The position and the time of the row that raised it.
    change_position, change_stamp : int
        Those of the row at which the change most likely began.
    column : int
        The column that raised it.
    kind : int
        LEVEL_UP, LEVEL_DOWN, VARIANCE_UP or VARIANCE_DOWN.
    statistic : float
        The log likelihood ratio.
    jumps : ndarray of shape (n_columns,)
        The change in each column's level, or in the standard deviation of its noise, in
        its own units. It is NaN where the column had no model, and for a change of the
        variance in all the other columns.
    relative_jumps : ndarray of shape (n_columns,)
        The same, as shares of the value before.
    """

    position: int
    stamp: int
    change_position: int
    change_stamp: int
    column: int
    kind: int
    statistic: float
    jumps: FloatArray
    relative_jumps: FloatArray


class ColumnPositions(NamedTuple):
    """The positions in one column that its next fit must respect; 0 where there is none.

    Attributes
    ----------
    settled : int
        No step before it can still raise an alarm.
    level_change, variance_change : int
        The latest such change that was followed, with or without an alarm.
    constant_until : int
        The rows before it had one value, and say nothing of the noise that followed.
    """

    settled: int
    level_change: int
    variance_change: int = 0
    constant_until: int = 0


class ColumnMonitor(NamedTuple):
    """One column's model, its filter after the latest row, and its latest changes."""

    model: LiveModel
    state: FilterState
    positions: ColumnPositions


@dataclass
class Stream:
    """The state of a monitor.

    Attributes
    ----------
    settings : Settings
        The monitor's parameters and thresholds.
    buffer : RowBuffer
        The latest rows.
    columns : list of ColumnMonitor or None
        One for each measured column; None while it has too few values.
    alarms : tuple of Alarm
        All so far, oldest first.
    axis : TimeAxis or None
        It is learnt anew at each fit; None before the first.
    holidays : dict or None
        The days of each holiday, by name, once they have been looked up.
    holidays_until : int
        The last year that they cover; 0 if they must be looked up again.
    last_fit, next_fit : int
        The number of rows at which the models were last fitted, and will next be.
    n_changes : int
        The steps of the level since the last fit, or since the limit was last reached.
    change_limit : int
        So many steps beyond those that chance gives bring the next fit forward.
    history_start : int
        The rows before this position no longer describe the stream.
    """

    settings: Settings
    buffer: RowBuffer
    columns: list[ColumnMonitor | None]
    alarms: tuple[Alarm, ...] = ()
    axis: TimeAxis | None = None
    holidays: dict[str, np.ndarray] | None = None
    holidays_until: int = 0
    last_fit: int = 0
    next_fit: int = 0
    n_changes: int = 0
    change_limit: int = FIRST_CHANGE_LIMIT
    history_start: int = 0

    @property
    def has_started(self) -> bool:
        """Whether any column has had enough values for a model."""
        return self.axis is not None

    def copy(self) -> "Stream":
        """A shallow copy, whose fields and columns can be replaced."""
        stream = Stream(**vars(self))
        stream.columns = list(self.columns)
        return stream

    def column(self, j: int) -> ColumnMonitor:
        """Column ``j``, which must have a model."""
        column = self.columns[j]
        assert column is not None
        return column

    def clock(
        self, start: int, stop: int, has_calendar: bool
    ) -> tuple[Clock, FloatArray]:
        """Place some rows of the buffer in time.

        Parameters
        ----------
        start, stop : int
            Their positions; ``stop`` is exclusive.
        has_calendar : bool
            Whether to lay out the effects of the calendar, which takes time.

        Returns
        -------
        clock : Clock
            It has their covariates too.
        elapsed : ndarray of shape (stop - start,)
            The steps since the row before each; 0 if that row is not in the buffer.
        """
        buffer, axis = self.buffer, self.axis
        assert axis is not None
        n_before = int(start > buffer.offset)
        times = buffer.times(start - n_before, stop)
        steps = axis.steps(times)
        elapsed = steps[1:] - steps[:-1]
        if not n_before:
            elapsed = np.append(0.0, elapsed)
        holidays = None
        if has_calendar and axis.step_days > 0:
            holidays = self._holidays_up_to(times)
        clock = axis.clock(times[n_before:], steps[n_before:], holidays)
        if buffer.values.shape[1] > len(self.columns):
            covariates = buffer.values[buffer.rows(start, stop), len(self.columns) :]
            clock = clock._replace(covariates=covariates)
        return clock, elapsed

    def inputs(
        self, columns: dict[int, ColumnMonitor], start: int, stop: int
    ) -> dict[int, Inputs]:
        """Prepare some rows of the buffer for the filters.

        Parameters
        ----------
        columns : dict
            Some of the columns, by number.
        start, stop : int
            The positions of the rows; ``stop`` is exclusive.

        Returns
        -------
        dict
            The inputs of each of those columns.
        """
        has_calendar = self.settings.holidays is not None or any(
            each.model.calendar or each.model.calendar_variances
            for each in columns.values()
        )
        clock, elapsed = self.clock(start, stop, has_calendar)
        values = self.buffer.values[self.buffer.rows(start, stop)]
        return {
            j: column.model.inputs(values[:, j], clock, elapsed)
            for j, column in columns.items()
        }

    def _holidays_up_to(self, times: Any) -> dict[str, np.ndarray]:
        """The days of each holiday, looked up again once ``times`` reach their last year."""
        if self.settings.holidays is None:
            return {}
        if self.holidays is None or times[-1].year >= self.holidays_until:
            first = self.buffer.first
            first_year = self.buffer.times(first, first + 1)[0].year
            self.holidays_until = times[-1].year + 1
            years = range(first_year - 1, self.holidays_until + 1)
            self.holidays = holiday_dates(self.settings.holidays, years)
        return self.holidays
