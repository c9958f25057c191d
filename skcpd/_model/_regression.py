"""A column whose response to its covariates was fitted under the model's own noise."""

import numpy as np

from skcpd._model._column import Column
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._kalman import BEND
from skcpd._model._response import differences, fit_response
from skcpd._model._scale import Scale
from skcpd._model._seasons import Clock
from skcpd._model._terms import USUAL_CRITICAL, Prices, search
from skcpd._typing import FloatArray
from skcpd.stats._noise._weights import Weights


def make_column(x: FloatArray, clock: Clock, weights: Weights, scale: Scale) -> Column:
    """The `Column` of ``x``, less what the covariates of the ``clock`` explain.

    Differences give a first response. The seasons, the noise and the steps that it leaves
    then weigh the rows for a better one.
    """
    if clock.covariates is None:
        return Column(x, clock, weights, scale)
    n = len(x)
    response = fit_response(scale.forward(x), clock.covariates, differences, n - 2)
    column = Column(x, clock, weights, scale, response)
    rows = column.rows(column.spikes)
    rows.terms[0] = 1 << BEND
    fit = estimate(rows, first_guess(n), wanders=True)
    fit = search(fit, Prices(n, USUAL_CRITICAL), wanders=True)
    z = column.unit * (np.nan_to_num(rows.values) + column.explained)
    response = fit_response(z, clock.covariates, fit.whiten, fit.freedom)
    return Column(x, clock, weights, scale, response)
