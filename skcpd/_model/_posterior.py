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
# by which its shocks add up. The grid starts where they would be lost in the noise.
_GRIDS = {LEVEL_VAR: (4.0, 2), SLOPE_VAR: (8.0, 4)}
_IMPLAUSIBLE = 10.0  # in deviance, beyond the least
_AR_PENALTY = (
    1.5  # times log(n): half of BIC's for an autoregression's three parameters
)
ZERO_VARIANCE_ODDS = 2.0
"""The prior of a variance of zero, over that of each other value on its grid."""


class Posterior(NamedTuple):
    probabilities: FloatArray
    parameters: FloatArray
    """A row for each of the ``odds``."""
    best: Fit


def probabilities_of(deviances: FloatArray) -> FloatArray:
    """Probabilities that add up to 1, and are 0 for what is implausible."""
    excess = deviances - deviances.min()
    odds = np.exp(-excess / 2) * (excess < _IMPLAUSIBLE)
    return odds / odds.sum()


def posterior(rows: System, start: FloatArray, without: tuple[int, ...]) -> Posterior:
    """A grid over the trend's two variances, for an irregular with memory and one without.

    The variances that ``without`` names are zero.
    """
    best = estimate(rows, start, True, without)
    white = estimate(rows, first_guess(len(rows.values)), True, (*without, AR_VAR))
    prices = [
        _AR_PENALTY * math.log(best.dof) * bool(best.parameters[AR_VAR]),
        0.0,
    ]
    least = min(best.deviance + prices[0], white.deviance)
    trials = [
        (deviance + price, parameters)
        for fit, price in zip((best, white), prices, strict=True)
        if fit.deviance + price < least + _IMPLAUSIBLE
        for deviance, parameters in _around(
            fit, [p for p in _GRIDS if p not in without]
        )
    ]
    deviances, parameters = map(np.array, zip(*trials, strict=True))
    n_steady = np.count_nonzero(parameters[:, list(_GRIDS)] == 0, axis=1)
    odds = probabilities_of(deviances - 2 * math.log(ZERO_VARIANCE_ODDS) * n_steady)
    best = min(best, white, key=lambda fit: fit.deviance)
    return Posterior(odds[odds > 0], parameters[odds > 0], best)


def _around(fit: Fit, places: list[int]) -> list[tuple[float, FloatArray]]:
    """The deviance at each point of a grid through the parameters of ``fit``."""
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
    """The values of one variance, outwards from the likeliest until they fit badly."""
    ratio, power = _GRIDS[place]
    noise = float(np.median(fit.typical_variances / fit.system.variance_factors))
    least = noise * (10 / len(fit.system.values) ** 2) ** (power / 2)
    likeliest = fit.parameters[place] * (fit.parameters[place] >= least)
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
