"""Alarms on a live stream."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._model._live._fields import VARIANCE_UP
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.detectors._bases._modelled import (
    MODEL_CONSTRAINTS,
    ModelledEstimator,
    require_no_negative,
    without_codes,
)
from skcpd.detectors._parts._series_clock import require_dates
from skcpd.detectors._streams import _intake, _stored
from skcpd.detectors._streams._advance import advance
from skcpd.detectors._streams._buffer import RowBuffer, as_times
from skcpd.detectors._streams._flat_batches import MAX_COLUMNS, check_flat_batches
from skcpd.detectors._streams._notation import (
    Notation,
    learn_notation,
    read_as_before,
    unknown_notation,
)
from skcpd.detectors._streams._refitting import MIN_VALUES, RETRY_ROWS, start_columns
from skcpd.detectors._streams._stream import Stream
from skcpd.detectors._streams._stream_settings import KINDS, Settings
from skcpd.io._calendar._periods import sorted_periods
from skcpd.io._covariates import ExplainedSeries, split_covariates
from skcpd.io._estimator import SeriesEstimator
from skcpd.io._result_tables import per_column
from skcpd.io._series import TimeSeries

# A monitor of release 0.3.0 pickled these, and none is an attribute now.
_OLD_ATTRIBUTES = (
    *("_clock", "_alarms", "_watched", "_is_watching", "_takes_numbers"),
    *("periods_", "_given_periods"),
)


class ChangeMonitor(ModelledEstimator):
    """Watch new rows as they come, and raise an alarm when their level or variance shifts.

    `fit` learns the trend, seasons, calendar and noise of a history, and `partial_fit`
    takes the rows that follow. Ordinary drift is followed without an alarm. False alarms
    come at about the rate that you ask for, also in autocorrelated or heavy-tailed noise
    and in small counts. After an alarm the monitor carries on from the new level.

    Parameters
    ----------
    run_length : float, default=5000
        The average number of rows between false alarms, over all that is watched.
    period : "auto", float, list of float or None, default="auto"
        The rows in one cycle of each season. "auto" finds them in the history; None fits
        no season.
    direction : {"both", "up", "down"}, default="both"
        The shifts that raise an alarm. The others are followed in silence.
    min_change : str or float, default=None
        The smallest shift of the level that raises an alarm: a share of the level before
        it such as ``"10%"``, or a number in the units of the series.
    watch : {"level", "variance", "both"} or list of str, default="level"
        What raises an alarm when it changes. The other is followed in silence.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether the model describes the values or their logarithms.
    holidays : str, date or collection of these, default=None
        A country such as "DE", a region such as "US-CA", or dates. Their effects are
        learnt from the history, and raise no alarm.
    covariates : str, int or list of these, default=None
        The columns of X that explain the others, and are not watched themselves.

    Attributes
    ----------
    threshold_ : float
        The statistic that raises an alarm.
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
    The alarms do not depend on how the rows are batched, and none is ever revised. A
    pickled monitor carries on where it stopped. A change of parameters takes effect at
    the next `fit`.

    References
    ----------
    Willsky and Jones (1976); Page (1954).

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
    0       554              550
    """

    _parameter_constraints = {
        "run_length": [Interval(Real, 50, np.inf, closed="left")],
        "direction": [StrOptions({"both", "up", "down"})],
        "min_change": [str, Real, None],
        "watch": [Iterable],
        **MODEL_CONSTRAINTS,
    }
    _stream: Stream
    _notation: Notation
    _covariate_positions: list[int]
    """Those of the covariates among the value columns of X."""
    _missing_codes: FloatArray
    """The value that stands for a gap in each measured column, or NaN."""
    _batch_size: int
    """Before the first model, the size of all the batches if they were flat; else 0."""

    def __init__(
        self,
        run_length: float = 5000,
        *,
        period: Any = "auto",
        direction: str = "both",
        min_change: str | float | None = None,
        watch: Any = "level",
        scale: str = "auto",
        holidays: Any = None,
        covariates: Any = None,
    ) -> None:
        self.run_length = run_length
        self.period = period
        self.direction = direction
        self.min_change = min_change
        self.watch = watch
        self.scale = scale
        self.holidays = holidays
        self.covariates = covariates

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
        with self._all_or_nothing():
            self._learn(X)
            self._warn_of_short_columns()
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Take the next rows, and add any alarms to `alarms_`.

        Without `fit`, the first 200 rows are the history. A batch that is refused or
        interrupted leaves the monitor as it was.

        Parameters
        ----------
        X : float or array-like of shape (n_samples,) or (n_samples, n_columns)
            One row or many, with NaN for a gap. Rows with times that were given before
            are passed over. Of several columns, a flat list or a row of a frame is one
            row. Rows without times follow at the history's step, if that is fixed.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The monitor.
        """
        is_new = not self.__sklearn_is_fitted__()
        if not is_new and isinstance(X, float) and self._is_plain_number(X):
            stamps = np.array([self._stream.buffer.n_seen])
            self._stream = advance(self._stream, np.array([[X]]), stamps)
            return self
        X = self._as_rows(X, is_new)
        if hasattr(X, "__len__") and not len(X):
            return self
        with self._all_or_nothing():
            series = self._begin(X) if is_new else self._read_later(X)
            old = self._stream
            values, stamps = _intake.new_rows(old, series, self._values_of(series))
            self._stream = advance(old, values, stamps)
            if not old.has_started:
                self._check_first_batches(series, is_new)
        return self

    @property
    def n_samples_seen_(self) -> int:
        """The rows so far, with those of the history."""
        check_is_fitted(self)
        return self._stream.buffer.n_seen

    @property
    def periods_(self) -> tuple[float, ...]:
        """The periods of the seasons in the model, in rows."""
        check_is_fitted(self)
        models = [each.model for each in self._stream.columns if each is not None]
        return sorted_periods(each.period for model in models for each in model.seasons)

    @property
    def alarms_(self) -> pd.DataFrame:
        """A table with one row for each alarm.

        ``position`` and ``time`` are those of the row that raised it, counted from the
        first row of the history. ``change_position`` and ``change_time`` say where the
        change most likely began, and ``statistic`` is its log likelihood ratio. ``kind``
        is "level" or "variance". ``jump`` is a first estimate of the change in the level,
        or in the standard deviation of the noise, and ``relative_jump`` is its share of
        the earlier value. Several columns have ``jump_<name>`` and
        ``relative_jump_<name>`` for each, and the ``column`` that raised the alarm.
        """
        check_is_fitted(self)
        alarms, template = self._stream.alarms, self._stream.buffer.template

        def field(name: str, dtype: type = np.int64) -> np.ndarray:
            return np.array([getattr(each, name) for each in alarms], dtype)

        def sizes(name: str) -> Any:
            cells = field(f"{name}s", float).reshape(-1, len(self._names))
            return per_column(name, cells, self._names)

        table = {
            "position": field("position"),
            "time": as_times(field("stamp"), template),
            "change_position": field("change_position"),
            "change_time": as_times(field("change_stamp"), template),
            **sizes("jump"),
            "statistic": field("statistic", float),
        }
        if len(self._names) > 1:
            table["column"] = pd.Index(self._names).take(field("column"))
        is_variance = field("kind") >= VARIANCE_UP
        table["kind"] = pd.Index(KINDS).take(is_variance.astype(int))
        return pd.DataFrame(table | sizes("relative_jump"))

    def __sklearn_is_fitted__(self) -> bool:
        return "threshold_" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_stream" in state:
            state["_stream"] = _stored.as_plain(state["_stream"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(
            {k: v for k, v in state.items() if k not in _OLD_ATTRIBUTES}
        )
        if "_clock" in state:
            settings = Settings.of(self.get_params(), len(self._names))
            self._stream = _stored.from_release_0_3(state, settings)
            self._missing_codes = np.full(len(self._names), np.nan)
            self._notation = unknown_notation()
            self._batch_size = 0
            self._covariate_positions = []
            self.threshold_ = settings.threshold
        elif "_stream" in state:
            self._stream = _stored.from_plain(state["_stream"])

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Put the attributes back after any failure; nothing here changes one in place."""
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _learn(self, X: Any) -> None:
        """Start a new stream, with all of ``X`` as its history."""
        series = self._begin(X)
        stream = self._stream
        values, stamps = _intake.new_rows(stream, series, self._values_of(series))
        stream.buffer = stream.buffer.with_pending(values, stamps).advanced(len(stamps))
        start_columns(stream)

    def _begin(self, X: Any) -> TimeSeries:
        """Read the first batch, and set up an empty stream with its columns and times."""
        series = self._start_fit(X)
        if self.holidays is not None:
            require_dates(series.times)
        self._names = series.names
        self._notation = learn_notation(series, unknown_notation())
        self._batch_size = 0
        is_missing = np.isnan(without_codes(series, type(self).__name__))
        self._missing_codes = np.fmax.reduce(
            np.where(is_missing, series.values, np.nan)
        )
        whole = series.whole if isinstance(series, ExplainedSeries) else series
        self._covariate_positions = [
            j for j, name in enumerate(whole.names) if name not in series.names
        ]
        settings = Settings.of(self.get_params(), len(series.names))
        buffer = RowBuffer.empty(len(whole.names), _intake.time_template(series.times))
        self._stream = Stream(settings, buffer, [None] * len(series.names))
        self.threshold_ = settings.threshold
        return series

    def _read_later(self, X: Any) -> TimeSeries:
        """Read any batch but the first, with the notation and the columns of that."""
        X = read_as_before(X, self._notation, self._time_columns)
        series = SeriesEstimator._read(self, X, reset=False)
        # The covariates are found by position, since a bare row has no names.
        keys = [series.names[j] for j in self._covariate_positions]
        series = split_covariates(series, keys, is_batch=True)
        self._notation = learn_notation(series, self._notation)
        return series

    def _values_of(self, series: TimeSeries) -> FloatArray:
        """The rows as the stream keeps them: the measurements, and then the covariates."""
        values = self._without_codes(series.values)
        if self._stream.settings.scale == "log":
            require_no_negative(values, series)
        if isinstance(series, ExplainedSeries):
            return np.hstack([values, series.covariates])
        return values

    def _without_codes(self, measured: FloatArray) -> FloatArray:
        """The ``measured`` columns, with NaN for the history's codes of missing values."""
        return np.where(measured == self._missing_codes, np.nan, measured)

    def _is_plain_number(self, value: float) -> bool:
        """Whether ``value`` is a whole row that needs no reading."""
        stream, buffer = self._stream, self._stream.buffer
        is_whole_row = buffer.template is None and buffer.values.shape[1] == 1
        suits_scale = value >= 0 or stream.settings.scale != "log"
        is_measurement = not math.isinf(value) and value != self._missing_codes[0]
        return is_whole_row and suits_scale and is_measurement and stream.has_started

    def _as_rows(self, X: Any, is_new: bool) -> Any:
        """Put a lone row into the form of a series.

        Parameters
        ----------
        X : object
            What `partial_fit` was given.
        is_new : bool
            Whether it is the first batch, so that the columns are still unknown.

        Returns
        -------
        array-like
            A series of one row, or ``X`` itself if it is a series already.
        """
        if X is None or X is pd.NA or isinstance(X, Real | np.number | np.bool_ | str):
            return [X]
        if isinstance(X, dict):
            return pd.DataFrame([X])
        if is_new:
            return X
        names = self._input_names
        is_as_long = isinstance(X, pd.Series) and len(X) == len(names)
        if is_as_long and list(map(str, X.index)) == names:
            return X.to_frame().T.infer_objects()
        n_columns = self._stream.buffer.values.shape[1]
        is_flat = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
        if is_flat and n_columns > 1 and len(X) == n_columns:
            return [X]
        return X

    def _check_first_batches(self, series: TimeSeries, is_new: bool) -> None:
        """Check a history that comes without `fit`, in flat batches that may each be a row.

        Parameters
        ----------
        series : TimeSeries
            The batch that was just taken, before which there was no model.
        is_new : bool
            Whether it was the first.
        """
        size = len(series.values) if series.table is None and series.is_1d else 0
        if not is_new and size != self._batch_size:
            size = 0
        self._batch_size = size
        stream = self._stream
        may_be_rows = 1 < size <= MAX_COLUMNS and not stream.settings.periods
        if may_be_rows and stream.has_started:
            check_flat_batches(stream.buffer.values[stream.buffer.rows(0), 0], size)

    def _warn_of_short_columns(self) -> None:
        columns = zip(self._names, self._stream.columns, strict=True)
        short = [name for name, column in columns if column is None]
        if not self._stream.has_started:
            warn(
                f"X is too short: ChangeMonitor needs {MIN_VALUES} values in a column. It "
                f"takes the first {RETRY_ROWS} rows of the stream as its history instead."
            )
        elif short:
            warn(
                f"The columns {short} have fewer than {MIN_VALUES} values, so ChangeMonitor "
                "watches them only once they have more."
            )
