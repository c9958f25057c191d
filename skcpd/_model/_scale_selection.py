"""The choice between a column's values and their logarithms."""

import numpy as np

from skcpd._model._column import Column
from skcpd._model._covariate_regression import make_column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND
from skcpd._model._penalties import Penalties, criterion
from skcpd._model._scale import Scale
from skcpd._model._stochastic_trend import with_volatility
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# Where the largest value is so many times the smallest, logarithms may show a season.
_WIDE_RANGE = 2.0


def with_same_periods(x: FloatArray, linear: Column, logs: Scale) -> list[Column]:
    """One column on both scales, with the same seasons so that their likelihoods compare.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The observed values.
    linear : Column
        ``x`` on the linear scale.
    logs : Scale

    Returns
    -------
    list of Column
        The linear one and the logarithmic one. Both have the periods of ``linear``, and
        any that the dates suggest and only the logarithms show.
    """
    clock, weights, periods = linear.clock, linear.given_weights, linear.periods
    logged = None
    is_wide = x.max() > _WIDE_RANGE * x.min()
    if is_wide and clock.seeks_periods and not set(clock.periods) <= set(periods):
        logged = make_column(x, clock, weights, logs)
        suggested = set(logged.periods) & set(clock.periods)
        periods = tuple(sorted({*periods, *suggested}))
    given = clock._replace(periods=periods, seeks_periods=False)
    if linear.periods != periods:
        linear = make_column(x, given, weights, linear.scale)
    if logged is None or logged.periods != periods:
        logged = make_column(x, given, weights, logs)
    linear.clock = logged.clock = clock
    return [linear, logged]


def choose_scale(columns: list[Column], log_penalty: float = 0.0) -> tuple[Column, Fit]:
    """The scale on which a stochastic trend is likeliest, allowing for the Jacobian.

    Parameters
    ----------
    columns : list of Column
        One series on one scale or on two.
    log_penalty : float, default=0.0
        The deviance that logarithms must save.

    Returns
    -------
    column : Column
    fit : Fit
        Its stochastic trend, with a slope and no other term.
    """
    # A spike on either scale is a gap on both, so that the same rows are compared.
    gaps = np.logical_or.reduce([each.spikes for each in columns])
    fits = []
    start = first_guess(len(gaps))
    for column in columns:
        system = column.system(gaps)
        system.terms[0] = 1 << BEND
        fits.append(
            with_volatility(column, estimate(system, start, stochastic_trend=True))
        )
        start = fits[0].parameters

    def deviance(i: int) -> float:
        column, fit = columns[i], fits[i]
        value = criterion(fit, Penalties(len(gaps), 0.0))
        value += 2 * fit.dof * column.log_jacobian
        return value + log_penalty if column.scale.is_log else value

    best = min(range(len(columns)), key=deviance) if len(columns) > 1 else 0
    column = columns[best]
    return column, fits[best].with_system(values=column.system(column.spikes).values)


def log_saving(x: FloatArray, logs: Scale, steps: IntArray, spikes: BoolArray) -> float:
    """The deviance that logarithms save, for a series of constant levels.

    It compares mean absolute differences, so that a ramp counts for little.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The observed values.
    logs : Scale
    steps : ndarray of int
        The first row of each new level. With none, the result is 0.
    spikes : ndarray of bool, of shape (n_rows,)
    """
    if not len(steps):
        return 0.0
    is_noise = ~(spikes[1:] | spikes[:-1])
    is_noise[steps - 1] = False
    pair = np.array([x / x.max(), logs.forward(x)])
    moves = np.abs(np.diff(pair))[:, is_noise]
    linear, logged = np.log(moves.mean(axis=1) + 1e-300)
    return float(2 * len(x) * (linear - logged - pair[1].mean() + np.log(x.max())))
