"""What the estimators on the structural model share: its parameters and its input."""

from typing import Any

import numpy as np

from skcpd._model._clock import Clock
from skcpd._model._missing_codes import missing_code
from skcpd._utils._sklearn import StrOptions
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.detectors._parts._series_clock import read_clock
from skcpd.io._calendar._holidays import HOLIDAYS_CONSTRAINT
from skcpd.io._calendar._periods import PERIOD_CONSTRAINT, resolve_periods
from skcpd.io._covariates import (
    COVARIATES_CONSTRAINT,
    ExplainedSeries,
    covariate_keys,
    split_covariates,
)
from skcpd.io._estimator import SeriesEstimator
from skcpd.io._series import TimeSeries

MODEL_CONSTRAINTS: dict[str, list[Any]] = {
    "period": [StrOptions({"auto"}), *PERIOD_CONSTRAINT],
    "scale": [StrOptions({"auto", "linear", "log"})],
    "holidays": HOLIDAYS_CONSTRAINT,
    "covariates": COVARIATES_CONSTRAINT,
}


class ModelledEstimator(SeriesEstimator):
    """An estimator with the parameters of `MODEL_CONSTRAINTS`."""

    # These serve a subclass whose constructor is older than the parameter.
    period: Any = "auto"
    scale = "auto"
    holidays: Any = None
    covariates: Any = None
    _allows_gaps = True

    @property
    def _keeps_straight_columns(self) -> bool:  # type: ignore[override]
        # A position must not shift because a straight column before it was set aside.
        return not all(isinstance(k, str) for k in covariate_keys(self.covariates))

    def _named_columns(self) -> list[Any]:
        return [*super()._named_columns(), *covariate_keys(self.covariates)]

    def _read(self, X: Any, *, reset: bool) -> TimeSeries:
        series = super()._read(X, reset=reset)
        return split_covariates(series, covariate_keys(self.covariates))

    def _model_input(self, series: TimeSeries, caller: str) -> tuple[FloatArray, Clock]:
        """Prepare a series for the model.

        Parameters
        ----------
        series : TimeSeries
            The series, with its covariates taken out.
        caller : str
            The name by which messages call the estimator.

        Returns
        -------
        X : ndarray of shape (n_rows, n_columns)
            The values, with NaN for any code that stands for a missing one.
        clock : Clock
            Their times, periods, calendar and covariates.
        """
        X = without_codes(series, caller)
        if self.scale == "log":
            require_no_negative(X, series)
        clock = read_clock(series.times, self.holidays)
        if not isinstance(self.period, str):
            times = clock.times[~np.isnan(X).all(axis=1)]
            periods = _fitting_periods(self.period, times[-1] - times[0] + 1, caller)
            clock = clock._replace(periods=periods, seeks_periods=False)
        if isinstance(series, ExplainedSeries):
            clock = clock._replace(covariates=series.covariates)
        return X, clock


def _fitting_periods(period: Any, span: float, caller: str) -> tuple[float, ...]:
    """Those of the given periods that fit twice in ``span`` steps; the others warn."""
    periods = resolve_periods(period, None)
    if periods and 2 * periods[-1] > span + 1:
        warn(
            f"A period of {periods[-1]:g} rows does not fit twice in the {span:g} "
            f"rows of X, so {caller} leaves it out. Pass a shorter period, or "
            "a longer series."
        )
    return tuple(period for period in periods if 2 * period <= span + 1)


def without_codes(series: TimeSeries, caller: str) -> FloatArray:
    """The values, with NaN and a warning for any code that stands for a missing one."""
    X = series.values
    for j, name in enumerate(series.names):
        if (code := missing_code(X[:, j])) is not None:
            is_code = (np.arange(X.shape[1]) == j) & (code == X)
            where = f"Column {name!r}" if len(series.names) > 1 else "X"
            warn(
                f"{where} has the value {code:g} in {is_code.sum()} rows, far from all "
                f"others, so {caller} takes it for a code and sets those rows aside. "
                "Replace it with NaN to silence this."
            )
            X = np.where(is_code, np.nan, X)
    return X


def require_no_negative(X: FloatArray, series: TimeSeries) -> None:
    """Refuse negative values ``X`` on a log scale; ``series`` names their columns."""
    is_negative = np.fmin.reduce(X) < 0
    if is_negative.any():
        j = int(is_negative.argmax())
        raise ValueError(
            f'scale="log" needs values of 0 or more, but {series.describe_column(j)} goes '
            f'down to {np.nanmin(X[:, j]):g}. Use scale="linear" or "auto".'
        )
