"""Fill gaps with a seasonal ARIMA model and the Kalman smoother."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.parallel import Parallel, delayed

from skcpd._estimator import SeriesTransformer
from skcpd._input import TimeSeries
from skcpd._input._calendar import Grid, is_dated, regular_grid
from skcpd._sklearn import StrOptions
from skcpd._typing import FloatArray, IntArray
from skcpd._warnings import warn
from skcpd.preprocessing._arima_search import MAX_STATE_PERIOD, Request
from skcpd.preprocessing._column_model import Model, fill_column, fit_column
from skcpd.preprocessing._periods import PERIOD_CONSTRAINT, resolve_periods
from skcpd.stats._statespace._arima import Orders

# Time and memory grow with the square of the state.
_MAX_STATE_SIZE = 200


class KalmanImputer(SeriesTransformer):
    """Fill the gaps of a series from a seasonal ARIMA model, by Kalman smoothing.

    Each column gets its own model, fitted by maximum likelihood with the gaps left
    in. Observed values are returned bit for bit.

    Parameters
    ----------
    order : "auto" or tuple (p, d, q), default="auto"
        The ARIMA orders. "auto" takes ``d`` from the KPSS test and searches ``p``
        and ``q`` stepwise by AICc.
    seasonal_order : "auto", None or tuple (P, D, Q), default="auto"
        The seasonal orders; a fourth entry may give their period. "auto" takes
        ``D`` from the strength of the season and searches ``P`` and ``Q``, unless
        ``order`` is given and ``period`` is not: that asks for a plain ARIMA. None
        ignores seasons.
    period : float or list of float, default=None
        The rows in a season, or in each of several. By default the day, week and
        year of a date index, where the series holds two of them. The shortest gets
        the seasonal orders if it is a whole number up to 24; the others become
        harmonic regressors.
    non_negative : bool, default=False
        Raise imputed values below zero to zero, as for concentrations or counts.
    n_jobs : int, default=None
        The number of columns to work on at once, through joblib.

    Attributes
    ----------
    order_ : tuple (p, d, q)
        The orders used. This and the next three attributes are lists, an entry a
        column, when there are several columns. A column without gaps has None: its
        model is fitted, to the rows given to `fit`, only if `transform` meets gaps.
    seasonal_order_ : tuple (P, D, Q, period)
        The seasonal orders used.
    coefficients_ : ndarray
        The AR, MA, seasonal AR and seasonal MA coefficients, signed as in statsmodels.
    shock_std_ : float
        The standard deviation of the model's shocks.
    periods_ : tuple of float
        The periods considered.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.preprocessing.Resampler : Turns absent timestamps into gaps.

    Notes
    -----
    Absent timestamps keep their place in the model but are not added to the output.

    References
    ----------
    Haile et al. (2024), section 2.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import KalmanImputer
    >>> KalmanImputer(order=(0, 1, 0)).fit_transform([1.0, 2.0, np.nan, 6.0, 5.0])
    array([1., 2., 4., 6., 5.])
    """

    _parameter_constraints = {
        "order": [StrOptions({"auto"}), "array-like"],
        "seasonal_order": [StrOptions({"auto"}), "array-like", None],
        "period": PERIOD_CONSTRAINT,
        "non_negative": ["boolean"],
        "n_jobs": [Integral, None],
    }
    _allows_gaps = True

    def __init__(
        self,
        order: str | Sequence[int] = "auto",
        *,
        seasonal_order: str | Sequence[int] | None = "auto",
        period: float | Sequence[float] | None = None,
        non_negative: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.period = period
        self.non_negative = non_negative
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn a model for each column that has gaps.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, with NaN at the gaps.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The fitted imputer.
        """
        series = self._start_fit(X)
        grid = regular_grid(series.times)
        columns, _ = self._columns_on_grid(series, grid)
        request = self._resolve_request(grid)
        gappy = np.flatnonzero(np.isnan(series.values).any(axis=0)).tolist()
        fits = self._map(fit_column, series, {j: (columns[j], request) for j in gappy})
        models = [fits[j][0] if j in fits else None for j in range(len(columns))]
        self._request, self._models = tuple(request), models
        self._deferred = [None if j in fits else y for j, y in enumerate(columns)]

        def report(pick: Callable[[Model], Any]) -> Any:
            entries = [model and pick(model) for model in models]
            return entries[0] if len(entries) == 1 else entries

        self.order_ = report(lambda model: model["orders"][:3])
        self.seasonal_order_ = report(lambda model: model["orders"][3:])
        self.coefficients_ = report(lambda model: model["coefficients"])
        self.shock_std_ = report(lambda model: model["shock_std"])
        self.periods_ = tuple(
            p for p in (request.state_period, *request.long_periods) if p
        )
        return self

    def transform(self, X: Any) -> Any:
        """Fill the gaps of ``X`` with the fitted models.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            Any series with the columns seen in `fit`.

        Returns
        -------
        array, Series or DataFrame
            ``X`` without gaps.
        """
        series = self._read_fitted(X)
        return series.wrap(self._smooth(series)[0])

    def standard_errors(self, X: Any) -> Any:
        """Return the standard error of each value that `transform` gives.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            Any series with the columns seen in `fit`.

        Returns
        -------
        array, Series or DataFrame
            Shaped like ``X``: 0 where it is observed, and NaN at the gaps of a
            column that had a single observation to learn from.
        """
        series = self._read_fitted(X)
        return series.wrap(self._smooth(series)[1])

    def __sklearn_is_fitted__(self) -> bool:
        return "order_" in vars(self)

    def _smooth(self, series: TimeSeries) -> tuple[FloatArray, FloatArray]:
        values, errors = series.values, np.zeros_like(series.values)
        gaps = np.isnan(values)
        if not gaps.any():
            return values, errors
        columns, slots = self._columns_on_grid(series, regular_grid(series.times))
        tasks = {
            j: (
                columns[j],
                self._models[j],
                self._deferred[j],
                Request._make(self._request),
            )
            for j in np.flatnonzero(gaps.any(axis=0)).tolist()
        }
        for j, (filled, error, _) in self._map(_fill, series, tasks).items():
            rows = gaps[:, j]
            floor = 0.0 if self.non_negative else -np.inf
            values[rows, j] = np.maximum(filled[slots[rows]], floor)
            errors[rows, j] = error[slots[rows]]
        return values, errors

    def _map(
        self, work: Callable[..., tuple], series: TimeSeries, tasks: dict[int, tuple]
    ) -> dict[int, tuple]:
        """Run a task a column; each result ends with its problem, or None."""
        n_jobs = self.n_jobs if len(tasks) > 1 else 1
        results = Parallel(n_jobs, require="sharedmem")(
            delayed(work)(*task) for task in tasks.values()
        )
        done = dict(zip(tasks, results, strict=True))
        problems = [
            f"for {series.describe_column(j)} {r[-1]}" for j, r in done.items() if r[-1]
        ]
        if problems:
            warn(
                f"KalmanImputer fell back to a simpler model: {'; '.join(problems)}. "
                "Lower the orders or give more data.",
                ConvergenceWarning,
            )
        return done

    def _columns_on_grid(
        self, series: TimeSeries, grid: Grid | None
    ) -> tuple[FloatArray, IntArray]:
        """The columns, with absent timestamps as gaps, and the slot of each row."""
        values = series.values
        gaps = np.isnan(values)
        series.require_observations()
        if self.non_negative and (values < 0).any():
            cell = series.describe_cell(*np.argwhere(values < 0)[0])
            raise ValueError(
                f"non_negative=True, but X is negative in {cell}. Replace negative "
                "readings with NaN, or set non_negative=False."
            )
        if grid is None and is_dated(series.times) and len(values) > 2 and gaps.any():
            warn(
                "The times of X are irregular, and KalmanImputer takes its rows as "
                "evenly spaced. Put Resampler(freq) before it."
            )
        if gaps.any():
            self._warn_of_spikes(series, "Replace it with NaN")
        slots = np.arange(len(values)) if grid is None else grid.positions
        columns = np.full((values.shape[1], slots[-1] + 1), np.nan)
        columns[:, slots] = values.T
        return columns, slots

    def _resolve_request(self, grid: Grid | None) -> Request:
        order = _read_orders(self.order, "order", (3,))
        seasonal = _read_orders(self.seasonal_order, "seasonal_order", (3, 4))
        periods = resolve_periods(self.period, grid)
        plain = order is not None and seasonal is None and self.period is None
        if self.seasonal_order is None or plain:
            periods = ()
        short = 0
        if seasonal is not None and any(seasonal[:3]):
            period = (*seasonal[3:], *periods, 0)[0]
            if period < 2 or period != int(period):
                raise ValueError(
                    f"seasonal_order={self.seasonal_order!r} needs a whole period of 2 "
                    "rows or more. Pass period=..., or give X a regular date index."
                )
            short = int(period)
            if self.period is None:
                periods = ()
        elif seasonal is None and periods and periods[0] in range(MAX_STATE_PERIOD + 1):
            short = int(periods[0])
        seasonal = seasonal and seasonal[:3]
        orders = Orders._make((*(order or (0, 0, 0)), *(seasonal or (0, 0, 0)), short))
        if orders.state_size > _MAX_STATE_SIZE:
            raise ValueError(
                f"{orders} has a state of {orders.state_size} values, and the limit is "
                f"{_MAX_STATE_SIZE}. For a long period leave seasonal_order='auto', "
                "which uses harmonic regressors."
            )
        return Request(order, seasonal, short, tuple(p for p in periods if p > short))


def _read_orders(
    given: Any, name: str, lengths: tuple[int, ...]
) -> tuple[int, ...] | None:
    if given is None or isinstance(given, str):
        return None
    whole = all(isinstance(entry, Integral) and int(entry) >= 0 for entry in given)
    if len(given) not in lengths or not whole:
        raise ValueError(
            f"The {name!r} parameter of KalmanImputer must be 'auto' or three "
            f"non-negative integers. Got {given!r} instead."
        )
    return tuple(int(entry) for entry in given)


def _fill(
    y: FloatArray, model: Model | None, training: FloatArray, request: Request
) -> tuple[FloatArray, FloatArray, str | None]:
    """Fill a column, first fitting its model if `fit` could put that off."""
    problem = None
    if model is None:
        model, problem = fit_column(training, request)
    filled, errors, trouble = fill_column(y, model)
    return filled, errors, problem or trouble
