"""Choose and fit the imputer's model for one standardised column."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from skcpd._algorithms._core._gaps import interpolate_gaps
from skcpd._algorithms._seasons._fixed_pattern import fit_season, harmonics_of
from skcpd._algorithms._seasons._season_test import recurs
from skcpd._algorithms._statespace._arima import Arima, Orders, Regression, fit_arima
from skcpd._algorithms._statespace._harmonics import (
    MIN_FOLLOWING_CYCLES,
    HarmonicSeason,
    resolvable_harmonics,
)
from skcpd._utils._typing import FloatArray
from skcpd.preprocessing._imputer_request import Request

# The most rows that a search reads: seasonal candidates cost far more for each row.
_SEARCH_ROWS = 15_000
_SEASONAL_SEARCH_ROWS = 2_500
# Rows times the squared state size that one likelihood of the final fit may cost.
_FIT_BUDGET = 6_000_000
_MIN_SEARCH_CYCLES = 6  # that a seasonal search reads, however long the period
_SPARE_ROWS = 4  # that a seasonal model needs beyond two cycles
_MIN_SEASONAL_DOF = 8  # that a seasonal difference must leave
_MIN_FOLLOWING_ROWS = 200  # that it takes to see whether a season follows the level
_STRONG_SEASON = 0.64  # the share of the detrended variance that calls for differencing
# With a smaller share of its rows observed, a series is filled and decomposed so many times.
_NEARLY_COMPLETE = 0.9
_FILL_PASSES = 3
_MIN_KPSS_ROWS = 10
_MIN_ROOT = 1.01  # of a differenced AR factor, as in R's auto.arima
_KPSS_CRITICAL_VALUE = 0.463  # 5% level
_LIMITS = {"p": 3, "q": 3, "P": 1, "Q": 1}


def learn(y: FloatArray, request: Request) -> tuple[Arima, list[HarmonicSeason]]:
    """The model of ``y`` and the seasons of its harmonic regressors."""
    y, seasons = _remove_long_seasons(y, request)
    period = request.state_period
    if (
        request.seasonal_order is None
        and np.isfinite(y).sum() < 2 * period + _SPARE_ROWS
    ):
        period = 0
    excerpt = busiest_stretch(
        y, max(_SEASONAL_SEARCH_ROWS, _MIN_SEARCH_CYCLES * period)
    )
    seasonal = request.seasonal_order or (0, _seasonal_difference(excerpt, period), 0)
    order = request.order or (0, _differences(y, seasonal[1] * period), 0)
    base = Orders._make((*order, *seasonal, period))
    # The names of the orders to search: those that the user left open.
    plain = "pq" if request.order is None else ""
    every = plain + "PQ" if request.seasonal_order is None and period > 0 else plain
    if any(seasonal):
        model = _search(excerpt, base, every)
    else:
        model = _search(busiest_stretch(y, _SEARCH_ROWS), base, plain)
        if every != plain:
            model = _search(excerpt, model.orders, "PQ", model)
    rows = max(_FIT_BUDGET // model.orders.state_size**2, len(excerpt))
    return fit_arima(busiest_stretch(y, rows), model.orders, model), seasons


def busiest_stretch(y: FloatArray, length: int) -> FloatArray:
    """The ``length`` rows with the most observed movements, less gaps at the ends."""
    rows = np.flatnonzero(~np.isnan(y))
    moving = rows[np.diff(y[rows], prepend=np.inf) != 0]
    reach = np.searchsorted(moving, moving + length) - np.arange(len(moving))
    first = moving[reach.argmax()]
    return y[first : rows[rows < first + length][-1] + 1]


def _remove_long_seasons(
    y: FloatArray, request: Request
) -> tuple[FloatArray, list[HarmonicSeason]]:
    seasons = []
    shorter: float = request.state_period or 2
    for period in request.long_periods:
        season, fitted = choose_season(y, period, shorter)
        if season[1]:
            y = y - fitted
            seasons.append(season)
        shorter = period
    return y, seasons


def choose_season(
    y: FloatArray, period: float, shorter: float
) -> tuple[HarmonicSeason, FloatArray]:
    """The harmonics of ``period`` that stand out, perhaps none, and their fitted sum."""
    most = resolvable_harmonics(y, period, shorter)
    rows = np.arange(len(y), dtype=float)
    seen = ~np.isnan(y)
    # One cycle cannot recur, so there the waves need only stand out from the noise.
    season = None
    if most and (len(y) < 2 * period or recurs(interpolate_gaps(y), period, shorter)):
        season = fit_season(y[seen], rows[seen], period, max_harmonic=most)
    if season is None:
        return (period, 0, False), np.zeros(len(y))
    ample = (
        len(y) >= MIN_FOLLOWING_CYCLES * period and seen.sum() >= _MIN_FOLLOWING_ROWS
    )
    follows_level = bool(ample and season.amplitudes is not None)
    if season.amplitudes is not None:
        next_seen = np.minimum(rows[seen].searchsorted(rows), seen.sum() - 1)
        season = season._replace(amplitudes=season.amplitudes[next_seen])
    fitted = season.values(rows)
    return (period, int(harmonics_of(season.pattern)[-1]), follows_level), fitted


def _seasonal_difference(y: FloatArray, period: int) -> int:
    """1 when STL finds a strong season and each part of the cycle is observed."""
    if not period or len(y) < 2 * period + _SPARE_ROWS:
        return 0
    regression = Regression(y, Orders(d=1, D=1, period=period))
    if regression.dof < _MIN_SEASONAL_DOF or not regression.is_identified():
        return 0
    from statsmodels.tsa.seasonal import STL

    # Interpolating across gaps would flatten the season, so fill them from the
    # same part of other cycles first.
    seen, filled = regression.observed, interpolate_gaps(y)
    for _ in range(_FILL_PASSES if seen.mean() < _NEARLY_COMPLETE else 1):
        stl = STL(filled, period, seasonal=13, seasonal_deg=0, trend_jump=3)
        parts = stl.fit(inner_iter=2)
        filled = interpolate_gaps(y - parts.seasonal) + parts.seasonal
    noise, season = parts.resid[seen], parts.seasonal[seen]
    return int(noise.var() < (1 - _STRONG_SEASON) * (noise + season).var())


def _differences(y: FloatArray, seasonal_lag: int) -> int:
    """The differences that KPSS asks for, at most two with the seasonal one."""
    if seasonal_lag:
        y = y[seasonal_lag:] - y[:-seasonal_lag]
    values, most = y[~np.isnan(y)], 1 if seasonal_lag else 2
    for d in range(most):
        if len(values) < _MIN_KPSS_ROWS:
            # Too few to test; a random walk interpolates, which is the safe guess.
            return max(d, 1) if not seasonal_lag else d
        if np.ptp(values) < 1e-10:
            return d
        n_lags = int(
            4 * (len(values) / 100) ** 0.25
        )  # the short rule of the KPSS paper
        if _kpss_statistic(values, n_lags) < _KPSS_CRITICAL_VALUE:
            return d
        values = np.diff(values)
    return most


def _kpss_statistic(x: FloatArray, n_lags: int) -> float:
    """That of statsmodels, whose warning about its p-value no thread can safely silence."""
    x = x - x.mean()
    sums = x.cumsum()
    lags = range(1, n_lags + 1)
    products = sum((1 - lag / (n_lags + 1)) * (x[lag:] @ x[:-lag]) for lag in lags)
    return float(sums @ sums / (len(x) * (x @ x + 2 * products)))


def _search(
    y: FloatArray, base: Orders, searched: str, guess: Arima | None = None
) -> Arima:
    """Step from ``base`` to neighbouring orders for as long as AICc falls."""
    best = fit_arima(y, base, guess)
    tried = {base}
    seeds = [{"q": 1, "Q": base.D}, {"p": 1, "P": 1}, {"p": 1, "q": 1, "Q": base.D}]
    candidates = [
        base._replace(**{name: size for name, size in seed.items() if name in searched})
        for seed in (seeds if guess is None else [])
    ]
    start = None
    while True:
        for orders in candidates:
            if orders not in tried:
                tried.add(orders)
                with suppress(ValueError):
                    model = fit_arima(y, orders, start)
                    if model.aicc < best.aicc and not _has_spare_unit_root(model):
                        best = model
        if best is start:
            return best
        start, candidates = best, list(_neighbours(best.orders, searched))


def _has_spare_unit_root(model: Arima) -> bool:
    """Whether an AR factor that is already differenced has a root near the unit circle.

    Such a root mostly cancels an MA root: a better likelihood from fitting noise.
    """
    p, d, q, P, D, _, period = model.orders
    factors = [
        (d, model.coefficients[:p], 1),
        (D, model.coefficients[p + q :][:P], period),
    ]
    return any(
        differenced and (np.abs(np.roots([1.0, *-ar])) > _MIN_ROOT**-spacing).any()
        for differenced, ar, spacing in factors
    )


def _neighbours(orders: Orders, searched: str) -> Iterator[Orders]:
    for name in searched:
        for size in (getattr(orders, name) - 1, getattr(orders, name) + 1):
            if 0 <= size <= _LIMITS[name]:
                yield orders._replace(**{name: size})
    if "P" in searched and not (orders.P or orders.D or orders.Q):
        # A stable pattern under noise needs both terms at once.
        yield orders._replace(P=1, Q=1)
