"""Remove seasons with STL."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._noise._extremes import extreme_value_weights
from skcpd._algorithms._seasons._multiple_stl import Smoothing
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray
from skcpd._utils._warnings import warn
from skcpd.io._calendar import (
    checked_grid,
    describe_irregular,
    is_dated,
    regular_grid,
)
from skcpd.io._calendar._periods import PERIOD_CONSTRAINT, resolve_periods
from skcpd.io._estimator import SeriesTransformer
from skcpd.io._series import TimeSeries
from skcpd.preprocessing._decomposition import decompose


class SeasonalAdjuster(SeriesTransformer):
    """Subtract the seasonal pattern of a series and keep its level shifts whole.

    Each column is split by STL into a seasonal part, a trend and an irregular part.
    Steps are moved into the trend, so they neither shrink nor echo in other cycles.

    Parameters
    ----------
    period : float or list of float, default=None
        The rows in a season, or in each of several. By default the day, week and
        year of the times' calendar, each only if the series holds two of them and
        its pattern recurs from one to the next.
    window : int, default=13
        The number of cycles over which the pattern is smoothed; fewer let it
        change faster.
    degree : {0, 1}, default=None
        Within the window the pattern is constant (0) or drifts linearly (1). By
        default 1 from eight cycles up; on fewer, a drift absorbs much of the noise.
        The default also smooths a long pattern that rests on under five cycles.
    robust : bool, default=False
        Let outliers weigh less in the pattern, at about ten times the cost.

    Attributes
    ----------
    periods_ : tuple of float
        The periods removed, from any column.
    seasonal_ : array, Series or DataFrame
        The seasonal part of the fitted series, all periods together. This and the
        next three are shaped like ``X``, and keep a pandas index.
    trend_ : array, Series or DataFrame
        The trend, with its steps.
    irregular_ : array, Series or DataFrame
        What is left.
    weights_ : array, Series or DataFrame
        1 where the irregular part is ordinary, falling to 0 where it is extreme:
        the rule of X-12's table C17, applied to an STL irregular.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    KalmanImputer : Fills the gaps that STL cannot take.

    Notes
    -----
    The pattern is additive: take a root or a logarithm first if it grows with the
    level.

    References
    ----------
    Cappelli, Penny and Reale (2005), for the weights.

    Examples
    --------
    >>> import numpy as np
    >>> from skcpd.preprocessing import SeasonalAdjuster
    >>> x = 10.0 + np.tile([3, -1, -4, 2], 6)
    >>> SeasonalAdjuster(period=4).fit_transform(x)[:6].round(6)
    array([10., 10., 10., 10., 10., 10.])
    """

    _parameter_constraints = {
        "period": PERIOD_CONSTRAINT,
        "window": [Interval(Integral, 3, None, closed="left")],
        "degree": [Interval(Integral, 0, 1, closed="both"), None],
        "robust": ["boolean"],
    }
    # An adjuster fitted by 0.1.0 removes every period of the calendar until it is refit.
    _tests_periods = False

    def __init__(
        self,
        period: float | Sequence[float] | None = None,
        *,
        window: int = 13,
        degree: int | None = None,
        robust: bool = False,
    ) -> None:
        self.period = period
        self.window = window
        self.degree = degree
        self.robust = robust

    def fit(self, X: Any, y: Any = None) -> Self:
        """Decompose ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, evenly spaced and without gaps.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        self
            The fitted adjuster.
        """
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Decompose ``X`` and return it without its seasonal part.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, evenly spaced and without gaps.
        y : ignored
            Accepted so that labels can pass through a Pipeline.

        Returns
        -------
        array, Series or DataFrame
            The adjusted series.
        """
        series = self._start_fit(X)
        self._tests_periods = True
        self.periods_, parts = self._decompose(series)
        if isinstance(X, pd.Series | pd.DataFrame):
            kept = [replace(series, source=X).wrap(part) for part in parts]
        else:
            kept = [part[:, 0] if series.is_1d else part for part in parts]
        self.seasonal_, self.trend_, self.irregular_, self.weights_ = kept
        return series.wrap(series.values - parts[0])

    def transform(self, X: Any) -> Any:
        """Decompose ``X`` afresh and return it without its seasonal part.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_columns)
            The series, evenly spaced and without gaps.

        Returns
        -------
        array, Series or DataFrame
            The adjusted series.
        """
        series = self._read_fitted(X)
        _, parts = self._decompose(series)
        return series.wrap(series.values - parts[0])

    def _periods(self, series: TimeSeries) -> tuple[float, ...]:
        n, times = len(series.values), series.times
        if is_dated(times) and n > 2:
            if (grid := checked_grid(times)) is None:
                raise ValueError(
                    f"{describe_irregular(times)}, and fill any gaps with KalmanImputer(), "
                    "before SeasonalAdjuster."
                )
            if grid.size > n:
                after = times[int(np.argmax(np.diff(grid.positions) > 1))]
                raise ValueError(
                    f"X has {grid.size - n} absent timestamps, the first after {after}, "
                    "which would put its seasons out of step. Put Resampler() and "
                    "KalmanImputer() before SeasonalAdjuster."
                )
        else:
            grid = regular_grid(times)
        periods = resolve_periods(self.period, grid)
        if not periods:
            warn(
                "SeasonalAdjuster has no period and leaves X as it is. Pass period=..., "
                "or a date index that spans two days, weeks or years."
            )
        for period in periods:
            if n < 2 * int(period):
                warn(
                    f"X is too short: SeasonalAdjuster needs at least {2 * int(period)} "
                    f"rows for period {period:g} and got {n}, so that season stays in."
                )
        return tuple(period for period in periods if n >= 2 * int(period))

    def _decompose(self, series: TimeSeries) -> tuple[tuple[float, ...], FloatArray]:
        """The periods removed; the seasonal part, trend, irregular part and weights."""
        periods = self._periods(series)
        removed: set[float] = set()
        tentative = self.period is None and self._tests_periods
        Z, center, scale, varies = standardize(series.values)
        seasonal, trend, irregular, weights = parts = np.zeros((4, *Z.shape))
        smoothing = Smoothing(self.window | 1, self.degree, self.robust)
        trend[:], weights[:] = Z, 1.0
        for j in np.flatnonzero(varies) if periods else ():
            kept, seasonal[:, j], trend[:, j] = decompose(
                Z[:, j].copy(), periods, smoothing, tentative=tentative
            )
            if kept:
                removed.update(kept)
                irregular[:, j] = Z[:, j] - seasonal[:, j] - trend[:, j]
                weights[:, j] = extreme_value_weights(irregular[:, j], kept[-1])
        if removed and not self.robust:
            self._warn_of_spikes(series, "Set robust=True, or replace it with NaN")
        parts[:3] *= scale
        trend += center
        return (tuple(sorted(removed)) if tentative else periods), parts
