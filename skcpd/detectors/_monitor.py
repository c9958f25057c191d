"""Alarms on a live stream."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcpd._model._live._watch import LOUDER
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
from skcpd.detectors._streams._buffer import Kept, as_times
from skcpd.detectors._streams._notation import Spelling, learn_spelling, read_as_before
from skcpd.detectors._streams._stream import FEWEST_ROWS, FIRST_ROWS, Stream
from skcpd.detectors._streams._stream_settings import KINDS, Settings
from skcpd.io._covariates import ExplainedSeries, split_covariates
from skcpd.io._estimator import SeriesEstimator
from skcpd.io._result_tables import per_column
from skcpd.io._series import TimeSeries

_OLD_ATTRIBUTES = ("_clock", "_alarms", "_watched", "_is_watching", "_takes_numbers")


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
    _spelling: Spelling
    _covariate_places: list[int]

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
            stamps = np.array([self._stream.kept.n_seen])
            self._stream = self._stream.take(np.array([[X]]), stamps)
            return self
        X = self._as_rows(X, is_new)
        if hasattr(X, "__len__") and not len(X):
            return self
        with self._all_or_nothing():
            series = self._begin(X) if is_new else self._read_later(X)
            old = self._stream
            self._stream = old.take(*_intake.new_rows(old, series, self._table(series)))
            if old.ruler is None:
                self._check_first_batches(series, is_new)
        return self

    @property
    def n_samples_seen_(self) -> int:
        """The rows so far, with those of the history."""
        check_is_fitted(self)
        return self._stream.kept.n_seen

    @property
    def periods_(self) -> tuple[float, ...]:
        """The periods of the seasons in the model, in rows."""
        check_is_fitted(self)
        models = [each.present for each in self._stream.columns if each is not None]
        periods = sorted({each.period for model in models for each in model.seasons})
        return tuple(int(p) if p % 1 == 0 else float(p) for p in periods)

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
        alarms, example = self._stream.alarms, self._stream.kept.example

        def field(name: str, dtype: type = np.int64) -> np.ndarray:
            return np.array([getattr(each, name) for each in alarms], dtype)

        def sizes(name: str) -> Any:
            cells = field(f"{name}s", float).reshape(-1, len(self._names))
            return per_column(name, cells, self._names)

        table = {
            "position": field("position"),
            "time": as_times(field("stamp"), example),
            "change_position": field("change_position"),
            "change_time": as_times(field("change_stamp"), example),
            **sizes("jump"),
            "statistic": field("statistic", float),
        }
        if len(self._names) > 1:
            table["column"] = pd.Index(self._names).take(field("column"))
        table["kind"] = pd.Index(KINDS).take(field("kind") // LOUDER)
        return pd.DataFrame(table | sizes("relative_jump"))

    def __sklearn_is_fitted__(self) -> bool:
        return "threshold_" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_stream" in state:
            state["_stream"] = _stored.as_plain(state["_stream"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        dropped = (*_OLD_ATTRIBUTES, "periods_", "_given_periods")
        super().__setstate__({k: v for k, v in state.items() if k not in dropped})
        if "_clock" in state:
            settings = Settings.of(self.get_params(), len(self._names))
            self._stream = _stored.from_release_0_3(state, settings)
            self._codes = np.full(len(self._names), np.nan)
            self._spelling = {"marks": [], "date": None}
            self._batch_size = 0
            self._covariate_places = []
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
        series = self._begin(X)
        stream = self._stream
        values, stamps = _intake.new_rows(stream, series, self._table(series))
        stream.kept = stream.kept.written(values, stamps).advanced(len(stamps))
        stream.start()

    def _begin(self, X: Any) -> TimeSeries:
        series = self._start_fit(X)
        example = _intake.example_time(series.times)
        if self.holidays is not None:
            require_dates(series.times)
        self._names = series.names
        self._spelling = learn_spelling(series)
        self._batch_size = 0
        is_dropped = np.isnan(without_codes(series, type(self).__name__))
        self._codes = np.fmax.reduce(np.where(is_dropped, series.values, np.nan))
        settings = Settings.of(self.get_params(), len(series.names))
        names = (
            series.whole.names if isinstance(series, ExplainedSeries) else series.names
        )
        self._covariate_places = [
            j for j, name in enumerate(names) if name not in series.names
        ]
        kept = Kept.empty(len(names), example)
        self._stream = Stream(settings, kept, [None] * len(series.names))
        self.threshold_ = settings.threshold
        return series

    def _read_later(self, X: Any) -> TimeSeries:
        X = read_as_before(X, self._spelling, self._time_columns)
        series = SeriesEstimator._read(self, X, reset=False)
        # By their places, since a bare row has no names.
        keys = [series.names[j] for j in self._covariate_places]
        series = split_covariates(series, keys, is_batch=True)
        self._spelling = learn_spelling(series, self._spelling)
        return series

    def _table(self, series: TimeSeries) -> FloatArray:
        """The measurements, with gaps for their codes, and then the covariates."""
        values = np.where(series.values == self._codes, np.nan, series.values)
        if self._stream.settings.scale == "log":
            require_no_negative(values, series)
        if isinstance(series, ExplainedSeries):
            return np.hstack([values, series.covariates])
        return values

    def _is_plain_number(self, value: float) -> bool:
        """Whether ``value`` is a whole row that needs no reading."""
        stream = self._stream
        is_lone = stream.kept.example is None and stream.kept.values.shape[1] == 1
        is_usual = value >= 0 or stream.settings.scale != "log"
        is_usual &= not math.isinf(value) and value != self._codes[0]
        return is_lone and is_usual and stream.ruler is not None

    def _as_rows(self, X: Any, is_new: bool) -> Any:
        """A lone row in the form of a series."""
        if X is None or X is pd.NA or isinstance(X, Real | np.number | np.bool_ | str):
            return [X]
        if isinstance(X, dict):
            return pd.DataFrame([X])
        if is_new:
            return X
        names = self._input_names
        if (
            isinstance(X, pd.Series)
            and len(X) == len(names)
            and list(map(str, X.index)) == names
        ):
            return X.to_frame().T.infer_objects()
        is_flat = isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1
        return [X] if is_flat and len(X) == self._stream.kept.values.shape[1] > 1 else X

    def _check_first_batches(self, series: TimeSeries, is_new: bool) -> None:
        """Without `fit`, flat batches that are all of one size may have been rows."""
        size = len(series.values) if series.table is None and series.is_1d else 0
        self._batch_size = size if is_new or size == self._batch_size else 0
        kept, settings = self._stream.kept, self._stream.settings
        is_doubtful = (
            1 < self._batch_size <= _intake.MOST_COLUMNS and not settings.periods
        )
        if is_doubtful and self._stream.ruler is not None:
            _intake.check_flat_batches(kept.values[kept.places(0), 0], self._batch_size)

    def _warn_of_short_columns(self) -> None:
        columns = self._stream.columns
        if self._stream.ruler is None:
            warn(
                f"X is too short: ChangeMonitor needs {FEWEST_ROWS} values in a column. It "
                f"takes the first {FIRST_ROWS} rows of the stream as its history instead."
            )
        elif short := [
            n for n, c in zip(self._names, columns, strict=True) if c is None
        ]:
            warn(
                f"The columns {short} have fewer than {FEWEST_ROWS} values, so ChangeMonitor "
                "watches them only once they have more."
            )
