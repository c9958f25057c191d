"""A column whose response to its covariates was fitted under the model's own noise."""

import numpy as np

from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, WHITE_NOISE
from skcpd._model._penalties import USUAL_CRITICAL, Penalties, criterion
from skcpd._model._response import Response, differences, fit_response
from skcpd._model._scale import Scale
from skcpd._model._term_search import search_terms
from skcpd._utils._typing import FloatArray


def make_column(x: FloatArray, clock: Clock, weights: Weights, scale: Scale) -> Column:
    """The `Column` of ``x``, less what the covariates of the ``clock`` explain.

    A regression on differences gives a first response, around which the seasons and the
    outliers are found. The arguments are those of `Column`.

    Returns
    -------
    Column
        With a response by generalised least squares, if there are covariates.
    """
    if clock.covariates is None:
        return Column(x, clock, weights, scale)
    first = fit_response(scale.forward(x), clock.covariates, differences, len(x) - 2)
    column = Column(x, clock, weights, scale, first)
    return Column(x, clock, weights, scale, _better_response(column, clock.covariates))


def _better_response(column: Column, covariates: FloatArray) -> Response:
    """The response by generalised least squares, under the better of two fitted noises.

    One noise is fitted around the column's response, and the other around that of ordinary
    least squares. Differences understate the response to a noisy control. What they leave
    then has a unit root, which leads to differences again, so one start is not enough.

    Parameters
    ----------
    column : Column
        With a first response.
    covariates : ndarray of shape (n_rows, n_covariates)
    """
    n = len(covariates)
    system = column.system(column.spikes)
    system.terms[0] = 1 << BEND
    target = system.values + column.explained

    def response_under(fit: Fit) -> Response:
        z = column.unit * np.nan_to_num(target)
        return fit_response(z, covariates, fit.whiten, fit.dof)

    ordinary = response_under(Fit(system, WHITE_NOISE))
    residuals = target - ordinary.values(covariates) / column.unit
    penalties = Penalties(n, USUAL_CRITICAL)
    fits = []
    for each in (system, system._replace(values=residuals)):
        fit = estimate(each, first_guess(n), stochastic_trend=True)
        fits.append(search_terms(fit, penalties, stochastic_trend=True))
    return response_under(min(fits, key=lambda fit: criterion(fit, penalties)))
