"""Fit the model to a column's history, and run the live filter up to its latest row."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult, fit_observed_rows
from skcpd._model._irregular import irregular_variances
from skcpd._model._live import _fields, _scores
from skcpd._model._live._calendar_variances import calendar_variances, variances_by_row
from skcpd._model._live._count_noise import choose_family
from skcpd._model._live._filter_state import FilterState
from skcpd._model._live._history_noise import fit_noise
from skcpd._model._live._live_model import Inputs, LiveModel
from skcpd._model._live._variance_cusums import ESTIMATE, N_ROWS, VARIANCE
from skcpd._model._seasons import harmonics
from skcpd._utils._typing import FloatArray, IntArray

# A false step in the history would cut short the rows that the level rests on.
_HISTORY_ALPHA = 1e-3
_SAME_STEP_ROWS = 10  # the fit and the live filter may date one step so far apart
# The noise variance never falls under this share of the history's, since a sensor that
# sticks must find its way back.
_MIN_VARIANCE_SHARE = 1e-4
# Coarsely rounded values have a standard deviation of at least this share of their step,
# so that a move of one step is no outlier.
_ROUNDING_SHARE = 0.4
# On a log scale that has not met zero, it counts as this share of the least value.
_ZERO_SHARE = 1e-3
_PRIOR_ROWS = 50.0  # what the fitted variance is worth at the start of the history
# In the history the filter stops for no step, and follows only a clear change of variance.
_HISTORY_THRESHOLDS = np.array([np.inf, np.inf, 8.0, 10.0])
_NO_THRESHOLDS = np.full(_fields.N_KINDS, np.inf)
_CHUNK_ROWS = 4096


class History(NamedTuple):
    """The rows of one column that a model is fitted to. Its rows count from 0.

    Attributes
    ----------
    x : ndarray of shape (n_rows,)
        The values, with NaN at gaps.
    clock : Clock
        Their times, calendar and covariates.
    position : int
        That of the first row in the stream.
    level_changes, variance_changes : ndarray of int
        The row of the latest such change that the monitor has followed, or nothing.
    n_settled : int
        A step in the first so many rows is part of the history. A later one is still to
        raise its alarm.
    suspected_steps : ndarray of int
        The rows of such later steps, which must not pass for a stochastic trend.
    had_slope : bool
        Whether the previous model had a slope. If not, they do not pass for one either.
    """

    x: FloatArray
    clock: Clock
    position: int
    level_changes: IntArray
    variance_changes: IntArray
    n_settled: int
    suspected_steps: IntArray
    had_slope: bool


def fit_history(
    history: History, scale: str, threshold: float
) -> tuple[LiveModel, FilterState]:
    """Fit the model, calibrate its scores, and filter all the rows.

    Parameters
    ----------
    history : History
        It has at least one value.
    scale : {"auto", "linear", "log"}
        The monitor's parameter. Counts are never modelled on a log scale under "auto".
    threshold : float
        The log likelihood ratio at which a step raises an alarm.

    Returns
    -------
    model : LiveModel
        The fitted model.
    state : FilterState
        The filter after the last row. Its candidates all lie beyond the settled rows.
    """
    x = history.x
    observed = x[~np.isnan(x)]
    family = _fields.NORMAL if scale == "log" else choose_family(observed)
    is_counted = family != _fields.NORMAL
    if is_counted:
        scale = "linear"
    result = fit_observed_rows(x, history.clock, None, _HISTORY_ALPHA, scale)
    if result is None:
        model, variance = LiveModel.white_noise(observed[0]), NOISE_FLOOR
    else:
        model, variance = _live_model(result, history, is_counted)

    if is_counted:
        # The floor is the whole variance, since a run of zeros shows no less dispersion.
        floor = max(variance, _set_family(model, family, observed))
    else:
        floor = max(_MIN_VARIANCE_SHARE * variance, _rounding_variance(model, observed))
    model.constants[_fields.MIN_VARIANCE] = max(floor, NOISE_FLOOR)
    variance = max(variance, floor)

    inputs = _inputs_with_changes(model, history, result)
    settled = inputs.between(0, history.n_settled)
    state = _calibrate(model, settled, variance, history.position, threshold)
    state.candidates[:] = state.signatures[:] = 0
    later = inputs.between(history.n_settled, len(x))
    position = history.position + history.n_settled
    _filter_all(model, state, later, position, _NO_THRESHOLDS)
    return model, state


def _live_model(
    result: ColumnResult, history: History, is_counted: bool
) -> tuple[LiveModel, float]:
    """Take over the scale, seasons and calendar of a fit, and fit its noise again.

    Parameters
    ----------
    result : ColumnResult
        The fit in hindsight. It loses a new slope that a suspected step may explain.
    history : History
        The rows that it was fitted to.
    is_counted : bool
        Whether they are counts.

    Returns
    -------
    model : LiveModel
        Its ``constants`` and ``ratio_factors`` are still to be set.
    variance : float
        The fitted noise variance.
    """
    column = result.model.column
    result.model.has_slope &= history.had_slope or not len(history.suspected_steps)
    effects = column.clock.effects
    residuals = column.values - column.season
    variances = calendar_variances(residuals, column.calendar, effects)
    is_left_out = variances_by_row(variances, effects, len(result.rows)) > 0
    steps = result.rows.searchsorted(history.suspected_steps)
    fit, volatilities = fit_noise(result.model, steps, is_left_out, is_counted)
    min_value = -np.inf
    if column.scale.is_log:
        shift = column.scale.shift
        min_value = float(_ZERO_SHARE * (history.x[result.rows].min() + shift) - shift)
    model = LiveModel.white_noise()._replace(
        scale=column.scale,
        min_value=min_value,
        center=column.center,
        unit=column.unit,
        seasons=column.seasons,
        volatilities=volatilities,
        calendar=column.calendar,
        calendar_variances=variances,
        response=column.response,
        waves=harmonics(column.seasons, column.clock),
        parameters=fit.parameters,
        has_slope=result.model.has_slope,
    )
    return model, fit.scale


def _set_family(model: LiveModel, family: int, counts: FloatArray) -> float:
    """Write a family of counts into the model's constants.

    Parameters
    ----------
    model : LiveModel
        A model on the linear scale.
    family : int
        POISSON or BERNOULLI.
    counts : ndarray of shape (n_observed,)
        The history without its gaps.

    Returns
    -------
    float
        The noise variance that the family implies. A few events may happen to vary less.
    """
    mean = max(counts.mean(), 1 / len(counts))
    variance = mean * (1 - mean) if family == _fields.BERNOULLI else mean
    model.constants[_fields.FAMILY] = family
    model.constants[_fields.COUNT_VARIANCE] = variance
    model.constants[_fields.COUNT_CENTER] = model.center
    model.constants[_fields.COUNT_UNIT] = model.unit
    return variance / model.unit**2 / sum(irregular_variances(model.parameters))


def _rounding_variance(model: LiveModel, x: FloatArray) -> float:
    """Give a floor for the noise of values that are so coarsely rounded that most repeat.

    Parameters
    ----------
    model : LiveModel
        Their model.
    x : ndarray of shape (n_observed,)
        The values without gaps, in the units of the series.

    Returns
    -------
    float
        A noise variance; 0 for any other values.
    """
    moves = np.abs(np.diff(model.scale.forward(x)))
    if not 0 < np.count_nonzero(moves) < len(moves) / 2:
        return 0.0
    deviation = _ROUNDING_SHARE * moves[moves > 0].min() / model.unit
    return float(deviation**2 / sum(irregular_variances(model.parameters)))


def _inputs_with_changes(
    model: LiveModel, history: History, result: ColumnResult | None
) -> Inputs:
    """Prepare the history for the filter, with a flag at each change that is settled.

    Parameters
    ----------
    model : LiveModel
        The model that was made from ``result``.
    history : History
        The rows, and the changes that the monitor has followed.
    result : ColumnResult or None
        The fit in hindsight, with its own steps; None for a constant column.

    Returns
    -------
    Inputs
        Rows at which the value was stuck for a while are gaps.
    """
    times = history.clock.times
    inputs = model.inputs(history.x, history.clock, np.diff(times, prepend=times[0]))
    values, is_step = inputs.table[_fields.VALUE], inputs.table[_fields.NEW_LEVEL]
    inputs.table[_fields.NEW_SLOPE, 0] = model.has_slope
    inputs.table[_fields.NEW_VARIANCE, history.variance_changes] = 1
    is_step[history.level_changes] = 1
    if result is None:
        return inputs
    is_stuck = result.stuck.flags(len(values))
    # A stream that is still stuck has its level there.
    for start in result.stuck.starts[result.stuck.stops >= history.n_settled]:
        is_stuck[start:] = False
        is_step[start] = start < history.n_settled
    values[is_stuck] = np.nan
    steps = result.rows[result.model.steps.rows]
    distances = np.abs(steps[:, None] - history.level_changes)
    is_followed = distances.min(axis=1, initial=len(values)) <= _SAME_STEP_ROWS
    is_step[steps[is_followed | (steps < history.n_settled)]] = 1
    return inputs


def _calibrate(
    model: LiveModel, inputs: Inputs, variance: float, position: int, threshold: float
) -> FilterState:
    """Filter the settled rows, and correct the model's tests by what their scores show.

    Parameters
    ----------
    model : LiveModel
        Its ``constants`` and ``ratio_factors`` are set in place.
    inputs : Inputs
        The settled rows.
    variance : float
        The noise variance to start from.
    position : int
        That of the first row.
    threshold : float
        The log likelihood ratio at which a step raises an alarm.

    Returns
    -------
    FilterState
        The filter after those rows.
    """

    def filter_from_start() -> tuple[FilterState, FloatArray]:
        state = model.initial_state(inputs)
        state.cusums[ESTIMATE, [VARIANCE, N_ROWS]] = variance, _PRIOR_ROWS
        outputs = _filter_all(model, state, inputs, position, _HISTORY_THRESHOLDS)
        return state, outputs[:, ~np.isnan(outputs[_fields.CLIPPED_SCORE])]

    constants = model.constants
    constants[_fields.SQUARES_VARIANCE] = _scores.NORMAL_SQUARES_VARIANCE
    state, outputs = filter_from_start()
    innovations = outputs[_fields.INNOVATION]
    constants[_fields.SQUARES_VARIANCE] = _scores.squares_variance(innovations)
    # The family of counts already gives their variance and their tails.
    if not model.is_counted:
        share, memory = _scores.volatility_clusters(innovations)
        if share:
            constants[[_fields.CLUSTER_SHARE, _fields.CLUSTER_MEMORY]] = share, memory
            state, outputs = filter_from_start()
        scores = outputs[_fields.CLIPPED_SCORE]
        constants[_fields.SKEWNESS] = _scores.skewness(scores)
        model.ratio_factors[:] = _scores.tail_factors(scores)
    n_scored = outputs.shape[1]
    factor = _scores.estimation_factor(n_scored, threshold, model.parameters)
    model.ratio_factors[:] *= factor
    return state


def _filter_all(
    model: LiveModel,
    state: FilterState,
    inputs: Inputs,
    position: int,
    thresholds: FloatArray,
) -> FloatArray:
    """Filter every row, and go on after each change.

    Parameters
    ----------
    model : LiveModel
        The column's model.
    state, inputs, position, thresholds
        As for `LiveModel.watch`.

    Returns
    -------
    ndarray of shape (N_OUTPUTS, n_rows)
        The statistics of all the rows.
    """
    outputs = [np.empty((_fields.N_OUTPUTS, 0))]
    done = 0
    while done < len(inputs.design):
        chunk = inputs.between(done, done + _CHUNK_ROWS)
        outputs.append(model.watch(state, chunk, position + done, thresholds)[0])
        done += outputs[-1].shape[1]
    return np.hstack(outputs)
