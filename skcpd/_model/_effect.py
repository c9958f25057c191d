"""The effects of events, on the model's scale, over all the models that stay plausible."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skcpd._model._fit import SHRUNKEN, Fit
from skcpd._model._mixture import Mixture
from skcpd._model._numerics import TINY
from skcpd._model._response import ROWS_PER_COEFFICIENT
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

PLUG_IN_PARAMETERS = 6.0
"""About how many parameters were fitted and then taken as known. A standard error grows by
these and the covariates' coefficients, over the degrees of freedom. benchmarks/calibrate.py
sets it."""
_CHECKPOINTS = 32  # rows at which a band is computed; it is interpolated between them


class Effects(NamedTuple):
    """The effects of some events, all on the model's scale.

    A *mean effect* over some rows is the mean of the observed values less that of the
    counterfactual ones, each mean being put on that scale.

    Attributes
    ----------
    jumps : Mixture or None
        Each event's step, or the first row of its decay; None for other shapes.
    slopes : Mixture or None
        Each event's change of slope per step of time; NaN for one that has none fitted.
    means : Mixture
        Each event's mean effect, and then that of them all up to each checkpoint.
    checkpoints : ndarray of shape (n_checkpoints,)
        Rows within the events.
    paths : ndarray of shape (n_rows, n_events)
        Each event's effect at each row.
    expected : ndarray of shape (n_rows,)
        The counterfactual: the series without the events, and without its irregular.
    deviations : ndarray of shape (n_rows,)
        The standard deviation of an unaffected value about that.
    trend : ndarray of shape (n_rows,)
        The smoothed trend, up to a constant, without the ``paths``.
    widening : float
        The largest factor by which the placebos have raised a standard error.
    half_life : float
        That of a decay, in steps; NaN for other shapes.
    """

    jumps: Mixture | None
    slopes: Mixture | None
    means: Mixture
    checkpoints: IntArray
    paths: FloatArray
    expected: FloatArray
    deviations: FloatArray
    trend: FloatArray
    widening: float
    half_life: float = np.nan


def checkpoints_among(flags: BoolArray) -> IntArray:
    """Some of the flagged rows, with the first and the last, and closer at the start."""
    rows = np.flatnonzero(flags)
    if len(rows) <= _CHECKPOINTS:
        return rows
    places = np.linspace(0, 1, _CHECKPOINTS) ** 2 * (len(rows) - 1)
    return rows[np.unique(places.round()).astype(int)]


def as_mixture(
    probabilities: FloatArray, readings: ArrayLike, fit: Fit, widening: FloatArray
) -> Mixture:
    """Average over models, after widening each one's standard errors.

    Parameters
    ----------
    probabilities : ndarray of shape (n_models,)
    readings : array-like of shape (n_models, 2, n_quantities)
        Each model's estimates, and their standard errors.
    fit : Fit
        Any of the models; it gives the degrees of freedom.
    widening : ndarray of shape (k,)
        The factors on the first ``k`` standard errors. Any others take the largest.

    Returns
    -------
    Mixture
    """
    estimates, errors = np.swapaxes(readings, 0, 1)
    widening = np.pad(widening, (0, estimates.shape[1] - len(widening)), "maximum")
    n_shrunken = np.count_nonzero(fit.system.drifts == SHRUNKEN)
    for_covariates = min(n_shrunken / fit.dof, 1 / ROWS_PER_COEFFICIENT)
    allowance = for_covariates + PLUG_IN_PARAMETERS / fit.dof
    errors = errors * widening * (1 + allowance)
    return Mixture(probabilities, estimates, errors + TINY, fit.dof)
