"""Fill gaps with a state-space model and the Kalman smoother."""

from collections.abc import Sequence
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._calendar._periods import PERIOD_CONSTRAINT
from skcpd.io._estimator import SeriesTransformer
from skcpd.io._series import TimeSeries
from skcpd.preprocessing._imputer_layout import Layout, lay_out
from skcpd.preprocessing._imputer_models import (
    Models,
    Problems,
    describe_models,
    fill_columns,
    fit_models,
)
from skcpd.preprocessing._imputer_request import (
    Request,
    resolve_request,
)


class KalmanImputer(SeriesTransformer):
    """Fill the gaps of a series from a seasonal ARIMA model, by Kalman smoothing.

    Each column gets its own model, fitted by maximum likelihood with the gaps left
    in. With ``joint=True``, related columns share one model and fill each other's
    gaps. Observed values are returned bit for bit.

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
        year of the calendar that the times follow, where the series holds two of
        them. The shortest gets the seasonal orders if it is a whole number up to
        24; the others become harmonic regressors.
    joint : bool, default=False
        Model related columns together, as a vector autoregression around each
        column's own levels and seasons. Use it when one column has long gaps while
        others keep measuring. A column that is related to no other keeps its own
        model. ``order=(p, d, 0)`` fixes the number of lags at ``p + d``; otherwise
        BIC chooses it. All seasons become harmonic regressors.
    max_gap : int, str or timedelta, default=None
        The longest gap to fill, as a number of rows or a duration such as "6h".
        Longer gaps stay NaN from end to end. Absent timestamps count towards the
        length of a gap. By default every gap is filled.
    non_negative : bool, default=False
        Raise imputed values below zero to zero, as for concentrations or counts.
    min_value : float or array-like of shape (n_columns,), default=-np.inf
        The least value to fill in, for all the measured columns or for each. A lower
        fill is raised to it. Observed values are never changed.
    max_value : float or array-like of shape (n_columns,), default=np.inf
        Likewise the greatest.
    n_jobs : int, default=None
        The number of columns or groups to work on at once, through joblib.

    Attributes
    ----------
    order_ : tuple (p, d, q)
        The orders used. This and the next three attributes are lists, with an entry
        for each column, when there are several columns. A column without gaps that
        is in no group has None: its model is fitted, to the rows given to `fit`,
        only if `transform` meets gaps.
    seasonal_order_ : tuple (P, D, Q, period)
        The seasonal orders used.
    coefficients_ : ndarray
        The AR, MA, seasonal AR and seasonal MA coefficients, signed as in statsmodels.
        For a column in a group, the weights of the group's earlier rows, of shape
        (n_lags, n_group_columns).
    shock_std_ : float
        The standard deviation of the model's shocks.
    groups_ : list of list of int
        The positions of the columns in each joint model, not counting a time column.
        Empty unless ``joint=True`` finds related columns.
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
    Timestamps that are absent from the series' calendar keep their place in the model
    but are not added to the output.

    References
    ----------
    Haile et al. (2024), section 2.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd import KalmanImputer
    >>> KalmanImputer(order=(0, 1, 0)).fit_transform([1.0, 2.0, np.nan, 6.0, 5.0])
    array([1., 2., 4., 6., 5.])

    A second sensor shows what the first one missed:

    >>> rng = np.random.default_rng(0)
    >>> complete = rng.normal(size=(300, 1)) + 0.1 * rng.normal(size=(300, 2))
    >>> X = complete.copy()
    >>> X[100:150, 0] = np.nan
    >>> filled = KalmanImputer(joint=True).fit_transform(X)
    >>> bool(np.abs(filled - complete).max() < 0.5)
    True
    """

    _parameter_constraints = {
        "order": [StrOptions({"auto"}), "array-like"],
        "seasonal_order": [StrOptions({"auto"}), "array-like", None],
        "period": PERIOD_CONSTRAINT,
        "joint": ["boolean"],
        "max_gap": [
            Interval(Integral, 0, None, closed="left"),
            str,
            timedelta,
            np.timedelta64,
            None,
        ],
        "non_negative": ["boolean"],
        "min_value": [None, Interval(Real, None, None, closed="both"), "array-like"],
        "max_value": [None, Interval(Real, None, None, closed="both"), "array-like"],
        "n_jobs": [Integral, None],
    }
    _allows_gaps = True

    def __init__(
        self,
        order: str | Sequence[int] = "auto",
        *,
        seasonal_order: str | Sequence[int] | None = "auto",
        period: float | Sequence[float] | None = None,
        joint: bool = False,
        max_gap: int | str | timedelta | None = None,
        non_negative: bool = False,
        min_value: float | Sequence[float] | None = -np.inf,
        max_value: float | Sequence[float] | None = np.inf,
        n_jobs: int | None = None,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.period = period
        self.joint = joint
        self.max_gap = max_gap
        self.non_negative = non_negative
        self.min_value = min_value
        self.max_value = max_value
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn a model for each column that has gaps, or each group of columns.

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
        _warn_of_fallbacks(series, self._fit(series, self._lay_out(series)))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Learn the models of ``X`` and fill its gaps.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, with NaN at the gaps.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        array, Series or DataFrame
            ``X`` without gaps, but for those longer than ``max_gap``.
        """
        series = self._start_fit(X)
        layout = self._lay_out(series)
        problems = self._fit(series, layout)
        values, _, later = self._smooth(series, layout)
        _warn_of_fallbacks(series, later | problems)
        return series.wrap(values)

    def transform(self, X: Any) -> Any:
        """Fill the gaps of ``X`` with the fitted models.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            Any series with the columns seen in `fit`.

        Returns
        -------
        array, Series or DataFrame
            ``X`` without gaps, but for those longer than ``max_gap``.
        """
        return self._apply(X, errors=False)

    def standard_errors(self, X: Any) -> Any:
        """Return the standard error of each value that `transform` gives.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            Any series with the columns seen in `fit`.

        Returns
        -------
        array, Series or DataFrame
            Shaped like ``X``: 0 where it is observed, and NaN at gaps longer than
            ``max_gap`` or in a column that had a single observation to learn from.
        """
        return self._apply(X, errors=True)

    def __sklearn_is_fitted__(self) -> bool:
        return "order_" in vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_models" in state and "_groups" not in state:
            # Fitted by release 0.1.0.
            state = {**state, "_groups": [], "groups_": [], "_keeps_stored_slots": True}
        super().__setstate__(state)

    def _start_fit(self, X: Any) -> TimeSeries:
        self._keeps_stored_slots = False
        return super()._start_fit(X)

    def _fit(self, series: TimeSeries, layout: Layout) -> Problems:
        request = resolve_request(
            self.order, self.seasonal_order, self.period, layout.grid
        )
        has_gaps = np.isnan(series.values).sum(axis=0) > 0
        models, problems = fit_models(
            layout.columns, has_gaps, request, self.joint, self.n_jobs
        )
        self._request = tuple(request)
        self._models, self._deferred, self._groups = models
        self.order_, self.seasonal_order_, self.coefficients_, self.shock_std_ = (
            entries[0] if len(entries) == 1 else list(entries)
            for entries in zip(*describe_models(models), strict=True)
        )
        self.groups_ = [list(group["columns"]) for group in models.groups]
        self.periods_ = request.periods
        return problems

    def _apply(self, X: Any, *, errors: bool) -> Any:
        series = self._read_fitted(X)
        layout = self._lay_out(series) if np.isnan(series.values).any() else None
        values, deviations, problems = self._smooth(series, layout)
        _warn_of_fallbacks(series, problems)
        return series.wrap(deviations if errors else values)

    def _smooth(
        self, series: TimeSeries, layout: Layout | None
    ) -> tuple[FloatArray, FloatArray, Problems]:
        values, errors = series.values, np.zeros_like(series.values)
        if layout is None:
            return values, errors, {}
        gaps = np.isnan(values)
        models = Models(self._models, self._deferred, self._groups)
        fills, problems = fill_columns(
            layout.columns,
            gaps.sum(axis=0) > 0,
            models,
            Request._make(self._request),
            self.n_jobs,
        )
        least, most = self._limits(series)
        for j, (filled, error) in fills.items():
            rows, slots = gaps[:, j], layout.slots[gaps[:, j]]
            too_long = layout.exceeds_max_gap(j, slots)
            values[rows, j] = np.where(
                too_long, np.nan, np.clip(filled[slots], least[j], most[j])
            )
            errors[rows, j] = np.where(too_long, np.nan, error[slots])
        return values, errors, problems

    def _limits(self, series: TimeSeries) -> tuple[FloatArray, FloatArray]:
        """The least and the greatest fill of each column."""
        least = _for_each_column(self.min_value, -np.inf, "min_value", series)
        most = _for_each_column(self.max_value, np.inf, "max_value", series)
        least = np.maximum(least, 0) if self.non_negative else least
        if not (is_sound := least < most).all():
            j = int(is_sound.argmin())
            raise ValueError(
                f"min_value must be under max_value, but for {series.describe_column(j)} "
                f"they are {least[j]:g} and {most[j]:g}."
            )
        return least, most

    def _lay_out(self, series: TimeSeries) -> Layout:
        series.require_observations()
        self._limits(series)
        if self.non_negative and (series.values < 0).any():
            cell = series.describe_cell(*np.argwhere(series.values < 0)[0])
            raise ValueError(
                f"non_negative=True, but X is negative in {cell}. Replace negative "
                "readings with NaN, or set non_negative=False."
            )
        layout = lay_out(series, self.max_gap, self._keeps_stored_slots)
        if np.isnan(series.values).any():
            self._warn_of_spikes(series, "Replace it with NaN")
        return layout


def _for_each_column(
    limit: Any, default: float, name: str, series: TimeSeries
) -> FloatArray:
    if isinstance(limit, pd.Series) and set(limit.index) == set(series.names):
        limit = limit[series.names]
    limits = [default if each is None else each for each in np.ravel(limit)]
    if np.ndim(limit) and len(limits) != len(series.names):
        raise ValueError(
            f"{name} has {len(limits)} entries. Give one number, or one for each of the "
            f"columns {series.names}."
        )
    return np.broadcast_to(np.array(limits, dtype=float), len(series.names))


def _warn_of_fallbacks(series: TimeSeries, problems: Problems) -> None:
    parts = [
        f"for {', '.join(map(series.describe_column, columns))} {problem}"
        for columns, problem in sorted(problems.items())
    ]
    if parts:
        warn(
            f"KalmanImputer fell back to a simpler model: {'; '.join(parts)}. "
            "Lower the orders or give more data.",
            ConvergenceWarning,
        )
