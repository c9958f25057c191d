"""The parameters that a series leaves plausible, each with its probability.

The likeliest variance of a trend's shocks is often zero where a larger one fits nearly as
well. An interval that took the likeliest for true would be far too narrow.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._kalman import AR_VAR, LEVEL_VAR, SLOPE_VAR, System
from skcpd._utils._typing import FloatArray

# For each variance: the ratio between neighbours on its grid, and the power of the rows
# by which its shocks add up.
_GRIDS = {LEVEL_VAR: (4.0, 2), SLOPE_VAR: (8.0, 4)}
# Over the squared rows: the level's variance, relative to the noise, at which its shocks
# would be lost in that noise. The grids start there.
_NEGLIGIBLE = 10
_IMPLAUSIBLE = 10.0  # in deviance, beyond the least
# Times log(n): half of BIC's for an autoregression's three parameters.
_AR_PENALTY = 1.5
ZERO_VARIANCE_ODDS = 2.0
"""The prior probability of a variance of zero, over that of each other value on its grid.
benchmarks/calibrate.py sets it."""


class Posterior(NamedTuple):
    """A discrete posterior of the parameters.

    Attributes
    ----------
    probabilities : ndarray of shape (n_models,)
        Positive, with a sum of 1.
    parameters : ndarray of shape (n_models, N_PARAMETERS)
    best : Fit
        At the maximum of the likelihood.
    """

    probabilities: FloatArray
    parameters: FloatArray
    best: Fit


def probabilities_of(deviances: FloatArray) -> FloatArray:
    """Probabilities that add up to 1, and are 0 for what is implausible."""
    excess = deviances - deviances.min()
    likelihoods = np.exp(-excess / 2) * (excess < _IMPLAUSIBLE)
    return likelihoods / likelihoods.sum()


def posterior(system: System, start: FloatArray, without: tuple[int, ...]) -> Posterior:
    """A grid over the trend's two variances, for a correlated irregular and a white one.

    Parameters
    ----------
    system : System
    start : ndarray of shape (N_PARAMETERS,)
        Where the search for the likeliest parameters begins.
    without : tuple of int
        The places of variances that are zero.

    Returns
    -------
    Posterior
    """
    correlated = estimate(system, start, stochastic_trend=True, without=without)
    guess = first_guess(len(system.values))
    white = estimate(system, guess, stochastic_trend=True, without=(*without, AR_VAR))
    ar_penalty = 0.0
    if correlated.parameters[AR_VAR]:
        ar_penalty = _AR_PENALTY * math.log(correlated.dof)
    least = min(correlated.deviance + ar_penalty, white.deviance)
    places = [place for place in _GRIDS if place not in without]
    trials = []
    for fit, penalty in ((correlated, ar_penalty), (white, 0.0)):
        if fit.deviance + penalty < least + _IMPLAUSIBLE:
            trials += [(value + penalty, point) for value, point in _grid(fit, places)]
    deviances, parameters = map(np.array, zip(*trials, strict=True))
    n_zero = np.count_nonzero(parameters[:, list(_GRIDS)] == 0, axis=1)
    probabilities = probabilities_of(
        deviances - 2 * math.log(ZERO_VARIANCE_ODDS) * n_zero
    )
    kept = probabilities > 0
    best = min(correlated, white, key=lambda fit: fit.deviance)
    return Posterior(probabilities[kept], parameters[kept], best)


def _grid(fit: Fit, places: list[int]) -> list[tuple[float, FloatArray]]:
    """The deviance and the parameters at each point of a grid through those of ``fit``.

    Only the variances at these ``places`` move.
    """
    trials: dict[tuple[float, ...], tuple[float, FloatArray]] = {}

    def deviance(changes: dict[int, float]) -> float:
        parameters = fit.parameters.copy()
        parameters[list(changes)] = list(changes.values())
        if (key := tuple(parameters)) not in trials:
            trials[key] = fit.with_parameters(parameters).deviance, parameters
        return trials[key][0]

    axes = [_plausible(fit, place, deviance) for place in places]
    for values in product(*axes):
        deviance(dict(zip(places, values, strict=True)))
    return list(trials.values())


def _plausible(
    fit: Fit, place: int, deviance: Callable[[dict[int, float]], float]
) -> list[float]:
    """The values of one variance, outwards from the likeliest until they fit badly.

    Parameters
    ----------
    fit : Fit
    place : int
        `LEVEL_VAR` or `SLOPE_VAR`.
    deviance : callable
        That of ``fit`` with new values for some parameters, given by their places.
    """
    ratio, power = _GRIDS[place]
    noise = float(np.median(fit.typical_variances / fit.system.variance_factors))
    least = noise * (_NEGLIGIBLE / len(fit.system.values) ** 2) ** (power / 2)
    likeliest = fit.parameters[place] if fit.parameters[place] >= least else 0.0
    count = math.ceil(math.log(noise / least, ratio)) + 1
    grid = (likeliest or least) * ratio ** np.arange(-count, count + 1)
    grid = np.append(0, grid[(grid >= least) & (grid <= max(noise, ratio * likeliest))])
    values = [likeliest]
    for side in (grid[grid > likeliest], grid[grid < likeliest][::-1]):
        for value in side:
            if deviance({place: value}) > fit.deviance + _IMPLAUSIBLE:
                break
            values.append(value)
    return values
