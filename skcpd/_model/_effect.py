"""The effects of events, on the model's scale, over all the models that stay plausible."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skcpd._model._fit import SHRUNKEN, Fit
from skcpd._model._mixture import Mixture
from skcpd._model._response import ROWS_PER_COEFFICIENT
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

PLUG_IN_PARAMETERS = 6.0
"""What was fitted and then taken as known, in parameters. Standard errors grow by this and
the number of the covariates' weights, over the degrees of freedom."""
_CHECKPOINTS = 32  # rows at which a band is computed; it is interpolated between them


class Effects(NamedTuple):
    """All is on the model's scale. A *mean effect* over some rows is the difference between
    the mean of the observed values and of the untouched ones, each put on that scale."""

    jumps: Mixture | None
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
    deviations: FloatArray
    """The standard deviation of an untouched value about that."""
    trend: FloatArray
    widening: float
    half_life: float = np.nan


def checkpoints_among(flags: BoolArray) -> IntArray:
    """Some flagged rows, with the first and the last, which lie closer at the start."""
    rows = np.flatnonzero(flags)
    places = np.linspace(0, 1, _CHECKPOINTS) ** 2 * (len(rows) - 1)
    if len(rows) <= _CHECKPOINTS:
        return rows
    return rows[np.unique(places.round()).astype(int)]


def as_mixture(
    odds: FloatArray, readings: ArrayLike, fit: Fit, widening: FloatArray
) -> Mixture:
    """``readings`` has the shape ``(n_models, 2, n_quantities)``: estimates and errors.

    The first errors grow by their ``widening``, and any others by the largest.
    """
    means, errors = np.swapaxes(readings, 0, 1)
    widening = np.pad(widening, (0, means.shape[1] - len(widening)), "maximum")
    n_weights = np.count_nonzero(fit.system.drifts == SHRUNKEN)
    shortness = (
        min(n_weights / fit.dof, 1 / ROWS_PER_COEFFICIENT)
        + PLUG_IN_PARAMETERS / fit.dof
    )
    errors = errors * widening * (1 + shortness)
    return Mixture(odds, means, errors + 1e-200, fit.dof)
