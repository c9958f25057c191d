"""The imputer's work on one column. Models are plain dicts, so that pickles last."""

from typing import Any

import numpy as np

from skcpd._algorithms._core._sums import standardize
from skcpd._algorithms._statespace._arima import Orders, fit_arima, smooth_arima
from skcpd._algorithms._statespace._harmonics import HarmonicSeason, harmonic_regressors
from skcpd._utils._typing import FloatArray
from skcpd.preprocessing._arima_search import learn
from skcpd.preprocessing._imputer_request import Request

Model = dict[str, Any]
# Smoothing a random walk is linear interpolation, which one observation supports.
_RANDOM_WALK = Orders(d=1)


def standardized(y: FloatArray) -> tuple[FloatArray, float, float, bool]:
    _, center, scale, varies = standardize(y[~np.isnan(y), None])
    return (y - center[0]) / scale[0], center[0], scale[0], varies[0]


def _random_walk(y: FloatArray) -> Model:
    z, _, scale, varies = standardized(y)
    if varies:
        deviation = scale * np.sqrt(fit_arima(z, _RANDOM_WALK).variance)
    else:
        deviation = 0.0 if np.isfinite(y).sum() > 1 else np.nan
    return _as_model(_RANDOM_WALK, np.empty(0), deviation, [])


def _as_model(
    orders: Orders,
    coefficients: FloatArray,
    deviation: float,
    seasons: list[HarmonicSeason],
) -> Model:
    return {
        "orders": tuple(int(order) for order in orders),
        "coefficients": coefficients,
        "shock_std": float(deviation),
        "seasons": seasons,
    }


def fit_column(y: FloatArray, request: Request) -> tuple[Model, str | None]:
    """The column's model, and what went wrong if a simpler one had to serve."""
    z, _, scale, varies = standardized(y)
    if not varies:
        return _random_walk(y), None
    problem = None
    for attempt in (request, Request(None, None, 0, ())):
        try:
            arima, seasons = learn(z, attempt)
        except ValueError as error:
            problem = problem or str(error)
            continue
        deviation = scale * np.sqrt(arima.variance)
        model = _as_model(arima.orders, arima.coefficients, deviation, seasons)
        break
    else:
        model = _random_walk(y)
    if problem is None:
        return model, None
    used = Orders(*model["orders"])
    return model, f"the model could not be fitted ({problem}), so {used} is used"


def fill_column(
    y: FloatArray, model: Model
) -> tuple[FloatArray, FloatArray, str | None]:
    """Smoothed values, their standard errors, and what went wrong, if anything."""
    z, center, scale, _ = standardized(y)
    if not model["shock_std"] > 0:
        # A constant taught nothing, and this series may move.
        model = _random_walk(y)
    orders = Orders(*model["orders"])
    # A season is distinct from a trend only when the series holds a whole cycle.
    span = np.ptp(np.flatnonzero(~np.isnan(y))) + 1
    waves = [harmonic_regressors(z, s) for s in model["seasons"] if s[0] <= span]
    regressors = np.hstack(waves) if waves else None
    problem = None
    try:
        filled, variances = smooth_arima(z, orders, model["coefficients"], regressors)
    except ValueError as error:
        problem = f"{orders} could not be applied ({error}), so gaps are interpolated"
        model = _random_walk(y)
        filled, variances = smooth_arima(z, _RANDOM_WALK, model["coefficients"])
    return center + scale * filled, model["shock_std"] * np.sqrt(variances), problem
