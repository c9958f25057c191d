"""Alarms on a live stream."""

import math
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._estimator import SeriesEstimator
from skcpd._input import TimeSeries
from skcpd._model._decompose import decompose
from skcpd._model._present import present_seasons
from skcpd._model._seasons import Clock
from skcpd._monitor._clock import StreamClock
from skcpd._sklearn import Interval, StrOptions
from skcpd._tables import per_column
from skcpd._typing import FloatArray, IntArray
from skcpd._warnings import warn
from skcpd.preprocessing._periods import PERIOD_CONSTRAINT, resolve_periods
from skcpd.stats._online._focus import FALL, RISE
from skcpd.stats._online._model import threshold_for
from skcpd.stats._online._stream import FEWEST_ROWS, MEMORY, Alarm, Stream
from skcpd.stats._seasons._fixed_pattern import Season

_FIRST_ROWS = 200  # without fit, these are the history
# A false step in the history would cut short the rows that the level rests on.
_HISTORY_ALPHA = 1e-3
_WATCHED = {"both": (RISE, FALL), "up": (RISE,), "down": (FALL,)}


class ChangeMonitor(SeriesEstimator):
    """Watch new rows as they come, and raise an alarm when their level shifts.

    `fit` learns the level, season and noise of a history, and `partial_fit` takes the
    rows that follow. False alarms come at about the rate that you ask for, also in
    autocorrelated or heavy-tailed noise. After an alarm the monitor carries on from the
    new level.

    Parameters
    ----------
    run_length : float, default=5000
        The average number of rows between false alarms, over all the columns.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season. "auto" finds them in the history; None fits
        no season.
    direction : {"both", "up", "down"}, default="both"
        The shifts that raise an alarm. The level is followed either way.

    Attributes
    ----------
    n_samples_seen_ : int
        The rows so far, with those of the history.
    threshold_ : float
        The statistic that raises an alarm.
    periods_ : tuple of float
        The periods of the seasons that the history showed.
    n_features_in_ : int
        The number of columns of the history.
    feature_names_in_ : ndarray of str
        Their names, when it was a frame with string column names.

    See Also
    --------
    AutoSegmenter : All the changes of a whole series, in hindsight.
    skcpd.plotting.MonitorDisplay : A plot of the latest rows and their alarms.

    Notes
    -----
    The alarms do not depend on how the rows are batched. A pickled monitor carries on
    where it stopped. A change of parameters takes effect at the next `fit`.

    References
    ----------
    Romano et al. (2023).

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import ChangeMonitor
    >>> rng = np.random.default_rng(0)
    >>> monitor = ChangeMonitor().fit(rng.normal(size=500))
    >>> for value in rng.normal(np.repeat([0, 4], 50)):
    ...     _ = monitor.partial_fit(value)
    >>> monitor.alarms_[["position", "change_position"]]
       position  change_position
    0       553              550
    """

    _parameter_constraints = {
        "run_length": [Interval(Real, 50, np.inf, closed="left")],
        "period": [StrOptions({"auto"}), *PERIOD_CONSTRAINT],
        "direction": [StrOptions(set(_WATCHED))],
    }
    _allows_gaps = True

    def __init__(
        self, run_length: float = 5000, *, period: Any = "auto", direction: str = "both"
    ) -> None:
        self.run_length = run_length
        self.period = period
        self.direction = direction

    def fit(self, X: Any, y: Any = None) -> Self:
        """Forget any earlier stream, and learn from a history.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The history, which may have changes, outliers and gaps. Give a few hundred
            rows or more, and several cycles of any season.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The monitor, without alarms.
        """
        series = self._begin(X)
        stream = Stream(self._stream)
        stream.keep(
            values=series.values,
            stamps=StreamClock(self._clock).stamps(series.times, 0),
        )
        if not self._try_to_start():
            warn(
                f"X is too short: ChangeMonitor needs {FEWEST_ROWS} values in each column. It "
                f"takes the first {_FIRST_ROWS} rows of the stream as its history instead."
            )
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Take the next rows, and add any alarms to `alarms_`.

        Without `fit`, the first 200 rows are the history. Rows that are refused leave the
        monitor as it was.

        Parameters
        ----------
        X : float or array-like of shape (n_samples,) or (n_samples, n_columns)
            One row or many, later than all so far, with NaN for a gap. Of several
            columns, a flat list or a row of a frame is one row. Rows without times follow
            at the history's step, if that is fixed.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The monitor.
        """
        is_new = not self.__sklearn_is_fitted__()
        if (
            not is_new
            and self._takes_numbers
            and isinstance(X, float)
            and not math.isinf(X)
        ):
            self._record(Stream(self._stream).take_one(X))
            return self
        X = self._as_rows(X, is_new)
        if hasattr(X, "__len__") and not len(X):
            return self
        series = self._begin(X) if is_new else self._read_fitted(X)
        values = series.values
        stamps = self._stamps(series)
        stream = Stream(self._stream)
        while len(values) and not self._is_watching:
            size = _FIRST_ROWS - stream.state["count"] % _FIRST_ROWS
            stream.keep(values=values[:size], stamps=stamps[:size])
            if size <= len(values):
                self._try_to_start()
            values = values[size:]
            stamps = stamps[size:]
        if len(values):
            for alarm in stream.take(
                values, stamps, StreamClock(self._clock).in_steps(stamps)
            ):
                self._record(alarm)
        return self

    @property
    def n_samples_seen_(self) -> int:
        """The rows so far, with those of the history."""
        check_is_fitted(self)
        return self._stream["count"]

    @property
    def alarms_(self) -> pd.DataFrame:
        """A table with one row for each alarm.

        ``position`` and ``time`` are those of the row that raised it, counted from the
        first row of the history. ``change_position`` and ``change_time`` say where the new
        level most likely began, and ``jump`` is a first estimate of the shift.
        ``statistic`` is the log likelihood ratio. Several columns have ``jump_<name>`` for
        each, and the ``column`` that raised the alarm.
        """
        check_is_fitted(self)
        alarms = [Alarm(*each) for each in self._alarms]
        clock = StreamClock(self._clock)

        def field(name: str, dtype: type = np.int64) -> np.ndarray:
            return np.array([getattr(each, name) for each in alarms], dtype)

        table = {
            "position": field("position"),
            "time": clock.times(field("stamp")),
            "change_position": field("change_position"),
            "change_time": clock.times(field("change_stamp")),
            **per_column(
                "jump", field("jumps", float).reshape(-1, len(self._names)), self._names
            ),
            "statistic": field("statistic", float),
        }
        if len(self._names) > 1:
            table["column"] = pd.Index(self._names).take(field("column"))
        return pd.DataFrame(table)

    def __sklearn_is_fitted__(self) -> bool:
        return "threshold_" in vars(self)

    def _begin(self, X: Any) -> TimeSeries:
        series = self._start_fit(X)
        self._given_periods = (
            None if isinstance(self.period, str) else resolve_periods(self.period, None)
        )
        self._names = series.names
        self._clock = StreamClock.of(series.times).state
        self._stream = Stream.empty(len(series.names)).state
        self._alarms: list[tuple] = []
        self._watched = _WATCHED[self.direction]
        self._is_watching = self._takes_numbers = False
        self.periods_: tuple[float, ...] = ()
        # Each column and each direction adds as many false alarms.
        self.threshold_ = threshold_for(
            self.run_length * len(series.names) * len(self._watched) / 2
        )
        return series

    def _as_rows(self, X: Any, is_new: bool) -> Any:
        """A lone row in the form of a series."""
        if X is None or X is pd.NA or isinstance(X, Real | np.number | np.bool_):
            return [X]
        if isinstance(X, dict):
            return pd.DataFrame([X])
        if is_new:
            return X
        if isinstance(X, pd.Series) and list(map(str, X.index)) == self._input_names:
            return X.to_frame().T.infer_objects()
        is_flat = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
        return [X] if is_flat and len(X) == len(self._names) > 1 else X

    def _stamps(self, series: TimeSeries) -> IntArray:
        """The stamps of new rows, which must be later than all so far."""
        clock = StreamClock(self._clock)
        count = self._stream["count"]
        last = self._stream["stamps"][(count - 1) % MEMORY :][:1]
        is_bare = series.table is None or (
            StreamClock.of(series.times).counts_rows and not series.time_columns
        )
        if is_bare and count and not clock.counts_rows:
            if not self._is_watching:
                raise ValueError(
                    "These rows have no times, but the first had. Give them too."
                )
            return clock.following(int(last[0]), len(series.values))
        stamps = clock.stamps(series.times, count)
        if (
            count
            and not clock.counts_rows
            and series.times[0] <= (latest := clock.times(last)[0])
        ):
            problem = "was given before" if series.times[0] == latest else "is late"
            raise ValueError(
                f"The row at {series.times[0]} {problem}: the monitor has got to {latest}. "
                "Pass only later rows. None of these was taken."
            )
        return stamps

    def _record(self, alarm: Alarm | None) -> None:
        if alarm is not None and alarm.direction in self._watched:
            self._alarms.append(tuple(alarm))

    def _try_to_start(self) -> bool:
        """Learn from the rows so far, if each column has enough."""
        stream = Stream(self._stream)
        values = stream.latest("values")
        stamps = stream.latest("stamps")
        if np.count_nonzero(~np.isnan(values), axis=0).min() < FEWEST_ROWS:
            return False
        clock = StreamClock(self._clock)
        calendar = clock.learn_step(stamps)
        times = clock.in_steps(stamps)
        offset = stream.state["count"] - len(values)
        stream.state["count"] = offset
        stream.keep(stamps=stamps, times=times)
        times = np.maximum.accumulate(times)
        learnt = [self._learn(j, x, times, calendar) for j, x in enumerate(values.T)]
        seasons, steps, firsts = zip(*learnt, strict=True)
        changes = (offset + np.unique(np.concatenate(steps))).tolist()
        stream.start(
            list(seasons), changes, [offset + each for each in firsts], self.threshold_
        )
        periods = sorted({each.period for own in seasons for each in own})
        self.periods_ = tuple(int(p) if p % 1 == 0 else float(p) for p in periods)
        self._is_watching = True
        self._takes_numbers = clock.counts_rows and len(self._names) == 1
        return True

    def _learn(
        self, j: int, x: FloatArray, times: FloatArray, calendar: tuple[float, ...]
    ) -> tuple[list[Season], IntArray, int]:
        """One column's present seasons, its steps, and since when its noise has held."""
        seen = np.flatnonzero(~np.isnan(x))
        if np.ptp(x[seen]) == 0:
            return [], seen[:0], 0
        search = self._given_periods is None
        periods = calendar if self._given_periods is None else self._given_periods
        clock = Clock(times[seen], periods, searches=search)
        parts = decompose(x[seen, None], clock)
        if parts.wanders or parts.lines[0].slopes[-1]:
            where = f" of column {self._names[j]!r}" * (len(self._names) > 1)
            warn(
                f"The history{where} trends or wanders, but ChangeMonitor expects a steady "
                "level, so run_length does not hold. Watch the differences between rows, or "
                "the errors of a forecast."
            )
        seasons = present_seasons(parts, x[seen], clock)
        # A period that was given is fitted anew at each renewal, until it shows.
        seasons += [
            Season(p, np.zeros(1), None)
            for p in periods
            if not search and p not in [each.period for each in seasons]
        ]
        renewed = np.append(
            parts.changes["variance"].rows, parts.changes["season"].rows
        )
        first = renewed[renewed <= len(seen) - FEWEST_ROWS].max(initial=0)
        steps = parts.changes["level"]
        return (
            seasons,
            seen[steps.rows[steps.p_values <= _HISTORY_ALPHA]],
            int(seen[first]),
        )
