"""A column whose response to its covariates was fitted under the model's own noise."""

import numpy as np

from skcpd._algorithms._noise._weighted_noise import Weights
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import Fit
from skcpd._model._kalman import BEND, WHITE_NOISE
from skcpd._model._response import Response, differences, fit_response
from skcpd._model._scale import Scale
from skcpd._model._term_search import USUAL_CRITICAL, Penalties, criterion, search_terms
from skcpd._utils._typing import FloatArray


def make_column(x: FloatArray, clock: Clock, weights: Weights, scale: Scale) -> Column:
    """The `Column` of ``x``, less what the covariates of the ``clock`` explain.

    Differences give a first response, from which the seasons and the outliers are found.
    """
    if clock.covariates is None:
        return Column(x, clock, weights, scale)
    first = fit_response(scale.forward(x), clock.covariates, differences, len(x) - 2)
    column = Column(x, clock, weights, scale, first)
    return Column(x, clock, weights, scale, _better_response(column, clock.covariates))


def _better_response(column: Column, covariates: FloatArray) -> Response:
    """Fit the noise and the response in turn, from the column's own and from white noise.

    Differences understate the response to a noisy control. What it then leaves wanders,
    and a wandering noise looks at differences again; so one start is not enough.
    """
    n = len(covariates)
    rows = column.system(column.spikes)
    rows.terms[0] = 1 << BEND
    whole = rows.values + column.explained

    def response_under(fit: Fit) -> Response:
        z = column.unit * np.nan_to_num(whole)
        return fit_response(z, covariates, fit.whiten, fit.dof)

    white = Fit(rows, WHITE_NOISE)
    left = whole - response_under(white).values(covariates) / column.unit
    prices = Penalties(n, USUAL_CRITICAL)
    fits = [
        search_terms(
            estimate(each, first_guess(n), stochastic_trend=True),
            prices,
            stochastic_trend=True,
        )
        for each in (rows, rows._replace(values=left))
    ]
    return response_under(min(fits, key=lambda fit: criterion(fit, prices)))
