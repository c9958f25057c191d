"""What stands out in a plot of a column: which steps stay, and whether it is described.

No test stands behind these rules. They obey the user's ``sensitivity``.
"""

import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._weighted_noise import weighted_blocks
from skcpd._model._column import Column
from skcpd._model._description import (
    VISIBLE,
    find_turns,
    oscillates,
    prominent_share,
    slow_part,
)
from skcpd._model._estimation import estimate, first_guess
from skcpd._model._fit import make_system
from skcpd._model._kalman import AR_VAR, BEND
from skcpd._model._seasons import LONG_SERIES
from skcpd._model._structural_model import StructuralModel
from skcpd._model._unit_root import has_unit_root
from skcpd._utils._typing import FloatArray

_DESCRIBED_SHARE = 0.35  # of the variance: a trend that holds less is lost in the noise
# On the log scale, turns are judged as in a plot of this power of the values.
_PLOT_POWER = 0.5


def drop_small_steps(model: StructuralModel, sensitivity: float) -> None:
    """Keep only the steps that stand out in a plot.

    Parameters
    ----------
    model : StructuralModel
        Changed in place.
    sensitivity : float
        Under 1, a step must explain a share of the variance. Along a curve of many bends it
        must be visible at any sensitivity.
    """
    if sensitivity >= 1 and not model.has_many_bends:
        return
    n = len(model.column.values)
    lengths = np.diff(bounds_of(model.steps.rows, n))
    squares = (model.jumps / plot_height(model)) ** 2
    explained_shares = squares / (1 / lengths[1:] + 1 / lengths[:-1]) / n
    kept = explained_shares >= prominent_share(n) * (1 / sensitivity - 1)
    if model.has_many_bends:
        kept &= np.abs(model.jumps) > VISIBLE / sensitivity
    if not kept.all():
        model.keep_steps(kept)


def describe_if_persistent(model: StructuralModel, sensitivity: float) -> None:
    """Mark the model as described if its steps leave a unit root that shows in a plot.

    Its curve is then replaced by one that follows the values closely.

    Parameters
    ----------
    model : StructuralModel
        Changed in place.
    sensitivity : float
        More describes rougher and weaker trends.
    """
    if model.is_shortcut:
        return
    column = model.column
    n = len(column.values)
    without_steps = model.without_season() - model.step_effects()
    residuals = without_steps
    if model.has_slope and not model.has_stochastic_trend:
        residuals = without_steps - model.curve_or_zeros()
    width = math.ceil(n / LONG_SERIES)
    means, _ = weighted_blocks(residuals[None], column.weights, width)
    if not (model.has_many_bends or has_unit_root(means, width, sensitivity)):
        return
    curve = _close_curve(np.where(model.outliers, np.nan, without_steps), column)
    variance = without_steps[~model.outliers].var()
    if curve.var() < _DESCRIBED_SHARE / sensitivity * variance:
        return
    turns = find_turns(
        curve[None],
        plot_rates(model, curve)[None],
        column.clock.times,
        knots=np.append(model.steps.rows, model.bends.rows),
        share=prominent_share(n) / sensitivity,
    )
    if len(turns) or model.has_stochastic_trend:
        model.curve = curve
        model.has_stochastic_trend = model.is_described = True


def _close_curve(values: FloatArray, column: Column) -> FloatArray:
    """A local linear trend in white noise, which leaves all persistence to the trend.

    Parameters
    ----------
    values : ndarray of shape (n_rows,)
        Standardised, with NaN at the outliers.
    column : Column
        It gives the times, the weights and the scale.

    Returns
    -------
    ndarray of shape (n_rows,)
        The smoothed level; only its slow part, if it mostly oscillates.
    """
    system = make_system(values, column.clock.times, column.weights)
    system.terms[0] = 1 << BEND
    start = first_guess(len(values))
    fit = estimate(system, start, stochastic_trend=True, without=(AR_VAR,))
    curve = fit.components.level
    plotted = column.scale.inverse(column.unit * (curve - curve.max()))
    return slow_part(curve) if oscillates(plotted) else curve


def plot_height(model: StructuralModel) -> float:
    """The standard deviation of the column without its season, in standardised units."""
    if not model.column.has_season:
        return 1.0
    return float(np.std(model.without_season())) or 1.0


def plot_rates(model: StructuralModel, curve: FloatArray) -> FloatArray:
    """How far a standardised unit moves the plotted curve, in deviations of the plot.

    Parameters
    ----------
    model : StructuralModel
    curve : ndarray of shape (n_rows,)
        A trend without the model's steps.

    Returns
    -------
    ndarray of shape (n_rows,)
        Constant on the linear scale; on the log scale, larger where the trend is higher.
    """
    column = model.column
    if not column.scale.is_log:
        return np.full(len(curve), 1 / plot_height(model))
    adjusted = model.without_season()
    power = _PLOT_POWER * column.unit
    heights = np.exp(power * (curve + model.step_effects() - adjusted.max()))
    plotted = np.exp(power * (adjusted - adjusted.max()))
    return power * heights / (plotted.std() or 1.0)
