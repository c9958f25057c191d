"""The fit of one column: its scale, and then its trend, unless a shortcut spares the filter."""

from skcpd._algorithms._core._sums import block_means
from skcpd._algorithms._noise._weighted_noise import Weights, weighted_blocks
from skcpd._model._clock import Clock
from skcpd._model._column import Column
from skcpd._model._covariate_regression import make_column
from skcpd._model._levels import find_levels
from skcpd._model._long_series import from_block_model
from skcpd._model._scale import Scale, candidate_scales
from skcpd._model._scale_selection import choose_scale, log_saving, with_same_periods
from skcpd._model._seasons import LONG_SERIES
from skcpd._model._structural_model import StructuralModel, from_candidate, from_levels
from skcpd._model._trend_selection import choose_trend
from skcpd._utils._typing import FloatArray

_BLOCKS = 1000  # in which a long series is first fitted
# In deviance: what a scale must save to overturn a fit on the other.
_SCALE_MARGIN = 10.0


def fit_column(
    x: FloatArray,
    clock: Clock,
    weights: Weights,
    alpha: float,
    scale: str,
    log_penalty: float = 0.0,
) -> StructuralModel:
    """Fit the model to one column.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        The observed values, without gaps.
    clock : Clock
        Of those rows.
    weights : ndarray of shape (n_rows,) or None
        Positive, with a mean of 1.
    alpha : float
        The level at which changes are tested.
    scale : {"auto", "linear", "log"}
    log_penalty : float, default=0.0
        The deviance that logarithms must save to be chosen.

    Returns
    -------
    StructuralModel
    """
    first, *others = candidate_scales(x, scale)
    columns = [make_column(x, clock, weights, first)]
    if len(x) > LONG_SERIES:
        model = _shortcut_by_blocks(columns[0], alpha, scale)
    else:
        model = _shortcut_by_levels(columns[0], alpha)
        if model and others and _log_saving(model, x, others[0]) >= _SCALE_MARGIN:
            model = None
    if model:
        model.is_shortcut = True
        return model

    if others:
        columns = with_same_periods(x, columns[0], others[0])
    column, fit = choose_scale(columns, log_penalty)
    model = from_candidate(column, choose_trend(column, fit, alpha), alpha)
    # The scales were compared before the steps were known, and logarithms shrink steps.
    chose_logs = column is not columns[0]
    is_only_levels = model.curve is None and not column.has_season
    if (
        chose_logs
        and is_only_levels
        and _log_saving(model, x, column.scale) < -_SCALE_MARGIN
    ):
        return fit_column(x, clock, weights, alpha, "linear")
    return model


def _log_saving(model: StructuralModel, x: FloatArray, logs: Scale) -> float:
    return log_saving(x, logs, model.steps.rows, model.column.spikes)


def _shortcut_by_levels(column: Column, alpha: float) -> StructuralModel | None:
    """Try the fast search for constant levels, in a column without a season.

    Returns
    -------
    StructuralModel or None
        None unless the levels are so clear that no other trend could win.
    """
    if column.has_season:
        return None
    levels = find_levels(column.adjusted[None], column.weights, alpha)
    if not levels.leave_only_noise(column.adjusted):
        return None
    return from_levels(column, levels, column.adjusted)


def _shortcut_by_blocks(
    column: Column, alpha: float, scale: str
) -> StructuralModel | None:
    """Fit the means of blocks of a long column, and go back from those to its rows.

    Parameters
    ----------
    column : Column
    alpha : float
    scale : {"auto", "linear", "log"}
        The user's choice. With "auto", block means that prefer logarithms may rule the
        shortcut out.

    Returns
    -------
    StructuralModel or None
        None unless the means show only levels or lines.
    """
    width = len(column.values) // _BLOCKS
    (means,), weights = weighted_blocks(column.adjusted[None], column.weights, width)
    times = block_means(column.clock.times, width)
    coarse = fit_column(
        column.center + column.unit * means,
        Clock((times - times[0]) / width, (), seeks_periods=False),
        None if weights is None else weights / weights.mean(),
        alpha,
        "auto" if scale == "auto" else "linear",
        log_penalty=_SCALE_MARGIN,
    )
    return from_block_model(column, coarse, times, width, alpha)
