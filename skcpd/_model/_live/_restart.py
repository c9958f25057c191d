"""Measure the step that the live filter has found, and restart it from the new level."""

import math
from typing import NamedTuple

import numpy as np

from skcpd._model._fit import Fit, State
from skcpd._model._kalman import LEVEL, N_DYNAMIC, SLOPE, STEP, WHITE_VAR, System
from skcpd._model._live import _fields
from skcpd._model._live._clipping import OUTLIER_LIMIT
from skcpd._model._live._count_noise import count_moments
from skcpd._model._live._filter_state import FilterState
from skcpd._model._live._live_model import Inputs, LiveModel
from skcpd._model._live._step_candidates import (
    LEVEL_VARIANCE,
    SCORE,
    STATE,
    TINY,
    clear_candidates,
)
from skcpd._model._live._variance_cusums import ESTIMATE, VARIANCE, reset_cusums

_MAD_TO_DEVIATION = 1.48  # for the normal law
_COUNT_MARGIN = 2  # a count is an outlier only if it is this many events further out
# The new level gets this many variances of the jump. Its rows were picked for being
# extreme, so after a false alarm it is off by about four standard errors, and a second
# alarm would follow.
_SELECTION_VARIANCES = 16.0
# A few rows seldom have this many times the noise variance by chance.
_GROWN_RATIO = 4.0
_GROWN_ROWS = 8.0  # what the new estimate of such a variance is worth


class Step(NamedTuple):
    """A step of the level, as the ordinary Kalman filter measures it.

    Attributes
    ----------
    row : int
        Its first row, counted from that of the candidate.
    level_before : float
        The level just before it, in the units of the series.
    jump, standard_error : float
        Its size and the error of that, in the same units.
    ratio : float
        Its log likelihood ratio, without clipping.
    n_observed : int
        The number of values from that row on.
    state : FilterState
        The filter after the latest row, if the step is accepted.
    """

    row: int
    level_before: float
    jump: float
    standard_error: float
    ratio: float
    n_observed: int
    state: FilterState


def measure_step(
    model: LiveModel,
    state: FilterState,
    slot: int,
    inputs: Inputs,
    may_raise_variance: bool,
) -> Step:
    """Date and measure the step near a candidate.

    Clipped scores give neither the size of a large step nor its exact row. So the rows
    since the candidate go through the ordinary filter, but for their outliers.

    Parameters
    ----------
    model : LiveModel
        The column's model.
    state : FilterState
        The filter after the latest row. It is left as it is.
    slot : int
        The candidate.
    inputs : Inputs
        The rows from that of the candidate to the latest.
    may_raise_variance : bool
        Whether a wide scatter of those rows may raise the noise variance. That is not
        wanted if a change of variance should raise an alarm of its own.

    Returns
    -------
    Step
        It begins in the first half of those rows.
    """
    candidate = state.candidates[:, slot]
    start = State(state.mean.copy(), state.covariance.copy())
    start.mean[:N_DYNAMIC] = candidate[STATE:]
    start.covariance[LEVEL, LEVEL] = max(
        start.covariance[LEVEL, LEVEL], candidate[LEVEL_VARIANCE]
    )
    noise_variance = state.noise_variance
    system = _system_of(model, inputs, noise_variance)
    observed = np.flatnonzero(~np.isnan(system.values))
    scatter = _drop_outliers(model, system, start, noise_variance)

    fit = Fit(system, model.parameters, start)
    scores = fit.scan.scores[STEP]
    information = np.maximum(fit.scan.information[STEP], TINY)
    evidence = np.sign(candidate[SCORE]) * scores / np.sqrt(information)
    rows = np.flatnonzero(fit.observed)
    first_half = rows[: (len(rows) + 1) // 2]
    row = int(first_half[evidence[first_half].argmax()])
    size = scores[row] / information[row]

    # The size is taken out first, since the diffuse variance is too small for some steps.
    system.values[row:] -= size
    system.terms[row] = 1 << STEP
    after = state.copy()
    after.mean[:], after.covariance[:] = Fit(system, model.parameters, start).state
    after.mean[LEVEL] += size
    after.covariance[LEVEL, LEVEL] += _SELECTION_VARIANCES / information[row]
    clear_candidates(after.candidates, after.signatures, after.scalars)
    after.scalars[_fields.SEGMENT_ROWS] = np.count_nonzero(fit.observed[row:])
    after.scalars[_fields.LAST_ERROR] = 0
    after.scalars[_fields.MEAN_SQUARE] = 1
    # Rows that keep to no level show a noise that has grown, or a season that has changed.
    # Smooth errors hide that from the variance's own test, and alarm would follow alarm.
    shown_variance = scatter**2 / np.median(fit.variances[observed])
    has_grown = shown_variance > _GROWN_RATIO * noise_variance
    if has_grown and (may_raise_variance or model.was_constant):
        after.cusums[ESTIMATE, VARIANCE] = _GROWN_RATIO * shown_variance
        reset_cusums(after.cusums, _GROWN_ROWS)

    level = start.mean[LEVEL] + start.mean[SLOPE] * system.elapsed[: row + 1].sum()
    level_before = model.value_of(level)
    error = math.sqrt(noise_variance / information[row])
    return Step(
        row,
        level_before,
        jump=model.value_of(level + size) - level_before,
        standard_error=model.derivative_at(level + size / 2) * error,
        ratio=float(size**2 * information[row] / noise_variance / 2),
        n_observed=int(np.count_nonzero(observed >= row)),
        state=after,
    )


def _system_of(model: LiveModel, inputs: Inputs, noise_variance: float) -> System:
    """Like `LiveModel.system`, with the variances of counts and of the calendar's days.

    Parameters
    ----------
    model : LiveModel
        The column's model.
    inputs : Inputs
        The rows since a step. Counts get the variance of their mean there.
    noise_variance : float
        The present estimate, to which the calendar's variances are made relative.

    Returns
    -------
    System
        Its arrays may be changed.
    """
    system = model.system(inputs)
    if model.is_counted:
        mean = float(np.nanmean(system.values + inputs.table[_fields.KNOWN]))
        n_rows = float(np.count_nonzero(~np.isnan(system.values)))
        factor, _ = count_moments(mean, mean, n_rows, model.constants)
        system.variance_factors[:] = factor
    white_variances = model.parameters[WHITE_VAR] * system.variance_factors
    further = inputs.table[_fields.CALENDAR_VARIANCE] / noise_variance
    system.white_factors[:] += further / white_variances
    return system


def _drop_outliers(
    model: LiveModel, system: System, start: State, noise_variance: float
) -> float:
    """Turn the rows that lie far from the new level into gaps.

    Parameters
    ----------
    model : LiveModel
        The column's model.
    system : System
        The rows since the candidate. Its values are changed in place.
    start : State
        The state before them, from which they are all forecast.
    noise_variance : float
        The present estimate.

    Returns
    -------
    float
        A robust standard deviation of the forecast errors, standardised.
    """
    all_gaps = np.full(len(system.values), np.nan)
    forecast = Fit(system._replace(values=all_gaps), model.parameters, start)
    errors = system.values - forecast.predictions
    observed = np.flatnonzero(~np.isnan(errors))
    median = np.sort(errors[observed])[len(observed) // 2]
    distances = np.abs(errors - median)
    scatter = _MAD_TO_DEVIATION * np.median(distances[observed])
    deviations = np.maximum(np.sqrt(forecast.variances * noise_variance), scatter)
    limits = OUTLIER_LIMIT * deviations
    if model.is_counted:
        limits += _COUNT_MARGIN / model.unit
    system.values[distances > limits] = np.nan
    return scatter
