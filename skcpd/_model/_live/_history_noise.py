"""The noise of a column's history, as it is likely to go on."""

import math

import numpy as np

from skcpd._algorithms._seasons._fixed_pattern import Season
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._irregular import lag_one_correlation, volatility_patterns
from skcpd._model._kalman import (
    AR_VAR,
    BEND,
    LEVEL_VAR,
    PACF_1,
    PACF_2,
    SLOPE_VAR,
    STEP,
    WHITE_NOISE,
    WHITE_VAR,
)
from skcpd._model._structural_model import StructuralModel
from skcpd._utils._typing import BoolArray, IntArray

# These two are in deviance, and were chosen on the even-numbered series of
# `python benchmarks/monitor.py real`.
_STOCHASTIC_PENALTY = 7.0  # persistent noise must seldom pass for a stochastic level
_PLAUSIBLE_DEVIANCE = 3.0  # about a one-sided 95% limit
# In n rows, a smaller variance has no effect than this over n ** 4 for the slope, and
# this over n ** 2 for the level.
_NEGLIGIBLE_SLOPE = 100
_NEGLIGIBLE_LEVEL = 1
_GROWTH = 1.5  # the factor on a variance from one try to the next
_MAX_TRIES = 30


def fit_noise(
    model: StructuralModel, steps: IntArray, is_left_out: BoolArray, is_counted: bool
) -> tuple[Fit, list[Season]]:
    """Fit the irregular and the shocks of the trend again, for the sake of forecasts.

    The bends of a past trend say that it may bend again, so they are no terms here, and
    are left to a stochastic slope.

    Parameters
    ----------
    model : StructuralModel
        The fit in hindsight, whose steps and outliers are kept.
    steps : ndarray of int
        The rows of further steps.
    is_left_out : ndarray of bool, of shape (n_rows,)
        The rows to treat as gaps.
    is_counted : bool
        Whether the values are counts. Those have no outliers and no seasonal volatility,
        since their variance follows their mean.

    Returns
    -------
    fit : Fit
        The model with its new parameters.
    volatilities : list of Season
        The seasonal factors on the standard deviation of the noise.
    """
    column = model.column
    n = len(column.values)
    system = column.system(column.spikes if model.excluded is None else model.excluded)
    if is_counted:
        system = system._replace(values=column.values - column.season)
    system.values[is_left_out] = np.nan
    system.terms[model.steps.rows] = 1 << STEP
    system.terms[steps[(steps > 0) & (steps < n)]] = 1 << STEP
    system.terms[0] = model.has_slope << BEND
    without = () if model.has_slope else (SLOPE_VAR,)
    fit = estimate(system, first_guess(n), stochastic_trend=True, without=without)

    volatilities = []
    clock, rows = column.clock, fit.informative
    if not is_counted and rows.any():
        periods = tuple(sorted({*column.periods, *clock.periods}))
        volatilities = volatility_patterns(
            fit.innovations[rows], clock.times[rows], periods, clock.phases[rows]
        )
    if volatilities:
        factors = system.variance_factors
        for volatility in volatilities:
            factors = factors * volatility.values(clock.phases) ** 2
        system = system._replace(variance_factors=factors)
        fit = estimate(system, fit.parameters, stochastic_trend=True, without=without)

    if model.has_slope:
        fit = _with_largest_plausible(fit, SLOPE_VAR, _NEGLIGIBLE_SLOPE / n**4)
        return fit, volatilities
    stationary = estimate(system, fit.parameters, stochastic_trend=False)
    if stationary.deviance < fit.deviance + _STOCHASTIC_PENALTY:
        return _with_fewest_lags(stationary), volatilities
    fit = _with_largest_plausible(fit, LEVEL_VAR, _NEGLIGIBLE_LEVEL / n**2)
    return fit, volatilities


def _with_fewest_lags(fit: Fit) -> Fit:
    """Simplify the irregular where BIC allows, since a needless lag costs power.

    Parameters
    ----------
    fit : Fit
        A fit with the whole irregular, and without a stochastic trend.

    Returns
    -------
    Fit
        That with white noise, that with an AR(1), or ``fit`` itself.
    """
    system = fit.system
    if len(system.drifts):
        white = estimate(system, fit.parameters, False, without=(AR_VAR,))
    else:
        white = Fit(system, WHITE_NOISE.copy())
    start = fit.parameters.copy()
    start[[AR_VAR, PACF_1]] = 1.0, lag_one_correlation(start)
    one_lag = estimate(system, start, False, without=(WHITE_VAR, PACF_2))
    penalty = math.log(fit.dof)
    choices = [(white, 0.0), (one_lag, penalty), (fit, 2 * penalty)]
    return min(choices, key=lambda choice: choice[0].deviance + choice[1])[0]


def _with_largest_plausible(fit: Fit, parameter: int, negligible: float) -> Fit:
    """Raise a variance of the trend as far as the rows leave plausible.

    The likeliest is often zero, and then each turn of a real trend would raise an alarm.

    Parameters
    ----------
    fit : Fit
        The likeliest fit.
    parameter : int
        LEVEL_VAR or SLOPE_VAR.
    negligible : float
        The search begins at this variance, if the likeliest is smaller.

    Returns
    -------
    Fit
        Its other parameters are unchanged.
    """
    best = fit
    variance = max(fit.parameters[parameter], negligible)
    for _ in range(_MAX_TRIES):
        variance *= _GROWTH
        parameters = fit.parameters.copy()
        parameters[parameter] = variance
        tried = fit.with_parameters(parameters)
        if tried.deviance > fit.deviance + _PLAUSIBLE_DEVIANCE:
            break
        best = tried
    return best
