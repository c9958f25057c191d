"""The noise of a column's past, as it is likely to go on."""

import math
from typing import NamedTuple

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

# In deviance. Both were chosen on the even-numbered series of
# `python benchmarks/monitor.py real`.
_WANDERING_PRICE = 7.0  # persistent noise must seldom pass for a level that wanders
_PLAUSIBLE = 3.0  # about a one-sided 95% limit
_GROWTH = 1.5  # of a variance, from one try to the next
_MOST_TRIES = 30


class Noise(NamedTuple):
    fit: Fit
    sizes: list[Season]
    """The factors on its standard deviation."""


def fit_noise(
    structure: StructuralModel, steps: IntArray, gaps: BoolArray, is_counted: bool
) -> Noise:
    """Fit it around the steps of ``structure`` and these further ``steps``, without ``gaps``.

    The bends of a past trend say that it may bend again, so they are left to a slope that
    wanders. Counts have no outliers, and a size that follows their mean.
    """
    column = structure.column
    n = len(column.values)
    rows = column.system(
        column.spikes if structure.excluded is None else structure.excluded
    )
    if is_counted:
        rows = rows._replace(values=column.values - column.season)
    rows.values[gaps] = np.nan
    rows.terms[np.append(structure.steps.rows, steps[(steps > 0) & (steps < n)])] = (
        1 << STEP
    )
    rows.terms[0] = structure.has_slope << BEND
    without = () if structure.has_slope else (SLOPE_VAR,)
    fit = estimate(rows, first_guess(n), stochastic_trend=True, without=without)
    sizes = []
    clock, known = column.clock, fit.informative
    if not is_counted and known.any():
        periods = tuple(sorted({*column.periods, *clock.periods}))
        errors = fit.innovations[known]
        sizes = volatility_patterns(
            errors, clock.times[known], periods, clock.phases[known]
        )
    if sizes:
        for size in sizes:
            rows = rows._replace(
                variance_factors=rows.variance_factors * size.values(clock.phases) ** 2
            )
        fit = estimate(rows, fit.parameters, stochastic_trend=True, without=without)
    if structure.has_slope:
        return Noise(_most_wandering(fit, SLOPE_VAR, 100 / n**4), sizes)
    steady = estimate(rows, fit.parameters, stochastic_trend=False)
    if steady.deviance < fit.deviance + _WANDERING_PRICE:
        return Noise(_simplest(steady), sizes)
    return Noise(_most_wandering(fit, LEVEL_VAR, 1 / n**2), sizes)


def _simplest(fit: Fit) -> Fit:
    """By BIC, white noise, an AR(1) or the whole irregular; a needless lag costs power."""
    price = math.log(fit.dof)
    white = (
        Fit(fit.system, WHITE_NOISE.copy())
        if not len(fit.system.drifts)
        else estimate(fit.system, fit.parameters, False, (AR_VAR,))
    )
    start = fit.parameters.copy()
    start[[AR_VAR, PACF_1]] = 1.0, lag_one_correlation(start)
    one_lag = estimate(fit.system, start, False, (WHITE_VAR, PACF_2))
    priced = [(white, 0.0), (one_lag, price), (fit, 2 * price)]
    return min(priced, key=lambda each: each[0].deviance + each[1])[0]


def _most_wandering(fit: Fit, place: int, least: float) -> Fit:
    """``fit`` with the largest variance at ``place`` that its rows leave plausible.

    The likeliest is often zero, and then each turn of a real trend would raise an alarm.
    The search begins at ``least``, under which the variance has no effect.
    """
    best = fit
    variance = max(fit.parameters[place], least)
    for _ in range(_MOST_TRIES):
        parameters = fit.parameters.copy()
        parameters[place] = variance = variance * _GROWTH
        tried = fit.with_parameters(parameters)
        if tried.deviance > fit.deviance + _PLAUSIBLE:
            break
        best = tried
    return best
