"""The effects of events, on the model's scale, over all the models that stay plausible."""

from typing import NamedTuple

import numpy as np

from skcpd._model._fit import SHRUNKEN, Fit
from skcpd._model._kalman import WHITE_VAR
from skcpd._model._mixture import Mixture
from skcpd._model._response import ROWS_FOR_WEIGHT
from skcpd._typing import BoolArray, FloatArray, IntArray

SHORT_SERIES = 4.0
"""What was fitted and then taken as known, in parameters. Standard errors grow by this and
the number of the covariates' weights, over the degrees of freedom."""
_CHECKPOINTS = 32  # rows at which a band is computed; it is interpolated between them


class Effects(NamedTuple):
    """All is on the model's scale. A *mean effect* over some rows is the difference between
    the mean of the observed values and of the untouched ones, each put on that scale."""

    sizes: Mixture | None
    """Of each event, the step or the first row of the decay."""
    slopes: Mixture | None
    """Each event's change of slope for a step of time, where one is fitted; else NaN."""
    means: Mixture
    """Each event's mean effect, and then that of them all up to each checkpoint."""
    checkpoints: IntArray
    paths: FloatArray
    """Each event's effect at each row, of shape ``(n_rows, n_events)``."""
    expected: FloatArray
    """What the series would have been without them, and without its noise."""
    spreads: FloatArray
    """The standard deviation of an untouched value about that."""
    trend: FloatArray
    widening: float
    half_life: float = np.nan


def checkpoints_among(flags: BoolArray) -> IntArray:
    """Some flagged rows, with the first and the last, which lie closer at the start."""
    rows = np.flatnonzero(flags)
    places = np.linspace(0, 1, _CHECKPOINTS) ** 2 * (len(rows) - 1)
    return (
        rows
        if len(rows) <= _CHECKPOINTS
        else rows[np.unique(places.round()).astype(int)]
    )


def irregular_spreads(fit: Fit) -> FloatArray:
    """The standard deviation of the irregular at each row, in standardised units."""
    memory = np.var(fit.components.irregular[fit.seen])
    return np.sqrt((memory + fit.scale * fit.parameters[WHITE_VAR]) * fit.rows.scales)


def as_mixture(
    odds: FloatArray, readings: FloatArray, fit: Fit, widening: FloatArray | float
) -> Mixture:
    """``readings`` has the shape ``(n_models, 2, n_quantities)``: estimates and errors."""
    n_weights = np.count_nonzero(fit.rows.drifts == SHRUNKEN)
    shortness = (
        min(n_weights / fit.freedom, 1 / ROWS_FOR_WEIGHT) + SHORT_SERIES / fit.freedom
    )
    errors = readings[:, 1] * widening * (1 + shortness)
    return Mixture(odds, readings[:, 0], errors + 1e-200, fit.freedom)
