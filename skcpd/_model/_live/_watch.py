"""The filter of a live stream, which ignores outliers and tests each row for a change."""

import numpy as np

from skcpd._algorithms._core._jit import bare_vector_kernel, unsigned, vector_inner
from skcpd._model._kalman import (
    DIFFUSE,
    IRREGULAR,
    LAGGED,
    LEVEL,
    N_DYNAMIC,
    SLOPE,
    UNINFORMATIVE,
    System,
    irregular_transition,
    run_filter,
)
from skcpd._model._live import _fields
from skcpd._model._live._clipping import OUTLIER_LIMIT, clipped_score
from skcpd._model._live._count_noise import count_moments
from skcpd._model._live._fields import LEVEL_DOWN, LEVEL_UP, NO_CHANGE
from skcpd._model._live._step_candidates import (
    ABSOLUTE_WEIGHT,
    INFORMATION,
    MAX_RARITY_SHARE,
    POSITION,
    RAW_SCORE,
    SCORE,
    THIRD_MOMENT,
    add_candidate,
    best_candidate,
    clear_candidates,
    lasting_candidate,
)
from skcpd._model._live._variance_cusums import (
    ESTIMATE,
    N_ROWS,
    VARIANCE,
    reset_cusums,
    suspected_ratio,
    update_cusums,
)
from skcpd._utils._typing import FloatArray, IntArray

_RAW_CLIP = 8.0  # in standard deviations, for the innovations in RAW_SCORE
_MAX_OUTLIER_RUN = 64  # after so many rows, the level has moved whatever the test says
# A variance that was estimated from n rows is taken to be larger by this over n.
_ESTIMATION_ERROR = 4.0
# Rare events offer fewer chances of a false alarm than there are rows: about one in
# 1 + this times the squared skewness. `python benchmarks/monitor.py accuracy` checks it.
_SPARSENESS = 0.3


@bare_vector_kernel
def watch(
    inputs: FloatArray,
    design: FloatArray,
    drifts: FloatArray,
    parameters: FloatArray,
    constants: FloatArray,
    ratio_factors: FloatArray,
    mean: FloatArray,
    P: FloatArray,
    candidates: FloatArray,
    signatures: FloatArray,
    order: IntArray,
    scalars: FloatArray,
    cusums: FloatArray,
    work: FloatArray,
    no_terms: np.ndarray,
    position: int,
    thresholds: FloatArray,
    stops_for_lasting: bool,
    outputs: FloatArray,
) -> tuple[int, int, int]:
    """Filter rows until one shows a change.

    Parameters
    ----------
    inputs, design : ndarray
        The two arrays of an `Inputs`.
    drifts : ndarray of shape (n_coefficients,)
        As in a `System`.
    parameters, constants, ratio_factors : ndarray
        Those of the `LiveModel`.
    mean, P, candidates, signatures, order, scalars, cusums : ndarray
        The arrays of a `FilterState`, which are changed in place.
    work : ndarray of shape (3, max(n_states, N_CANDIDATES))
        Workspace.
    no_terms : ndarray of uint8, of shape (1,)
        A zero, since this kernel can create no array.
    position : int
        That of the first row.
    thresholds : ndarray of shape (N_KINDS,)
        The log likelihood ratio at which to stop, for each kind of change.
    stops_for_lasting : bool
        Whether to stop too for a step that `lasting_candidate` finds.
    outputs : ndarray of shape (N_OUTPUTS, n_rows)
        Gets each row's statistics; NaN at a gap, and where the forecast is diffuse.

    Returns
    -------
    n_taken : int
        The number of rows that were filtered.
    kind : int
        The kind of change that the last of them showed, or NO_CHANGE.
    where : int
        For a step, the slot of its candidate. For the variance, the position at which the
        change began.
    """
    # A loop up to the constant N_CANDIDATES would be unrolled, and not vectorised.
    n_candidates = unsigned(len(order))
    # One row for `run_filter`. Its value is missing, so that the filter only predicts.
    cells = work[0]
    value, elapsed, factor, white = cells[0:1], cells[1:2], cells[2:3], cells[3:4]
    value[0], white[0] = np.nan, 1.0
    prediction, forecast_variance = cells[4:5], cells[5:6]
    gains, loadings = work[1:2], work[2]
    max_factor = 0.0
    for i in range(ratio_factors.shape[1]):
        max_factor = max(max_factor, ratio_factors[0, i], ratio_factors[1, i])
    last_elapsed = -1.0
    a = b = c = d = 0.0
    for t in range(inputs.shape[1]):
        now = position + t
        is_observed = not np.isnan(inputs[_fields.VALUE, t])
        for i in range(len(outputs)):
            outputs[i, t] = np.nan

        # Let the changes that are already known enter the state.
        has_moved = scalars[_fields.OUTLIER_RUN] >= _MAX_OUTLIER_RUN
        if inputs[_fields.NEW_LEVEL, t] or has_moved:
            P[LEVEL, LEVEL] += DIFFUSE
            clear_candidates(candidates, signatures, scalars)
        P[SLOPE, SLOPE] += DIFFUSE * inputs[_fields.NEW_SLOPE, t]
        if inputs[_fields.NEW_VARIANCE, t]:
            reset_cusums(cusums, 1.0)
        if is_observed:
            add_candidate(candidates, signatures, order, scalars, mean, P, now)

        # Predict the row, and carry the signatures through the same transition.
        factor[0], skewness = inputs[_fields.VARIANCE_FACTOR, t], 0.0
        if constants[_fields.FAMILY] != _fields.NORMAL:
            expected = mean[LEVEL] + inputs[_fields.KNOWN, t]
            for j in range(unsigned(len(drifts))):
                expected += mean[j + N_DYNAMIC] * design[t, j]
            n_rows = scalars[_fields.SEGMENT_ROWS]
            factor[0], skewness = count_moments(
                expected, mean[LEVEL], n_rows, constants
            )
        dt = elapsed[0] = inputs[_fields.ELAPSED, t]
        row = System(value, elapsed, factor, white, no_terms, design[t : t + 1], drifts)
        run_filter(row, parameters, mean, P, prediction, forecast_variance, gains)
        if dt != last_elapsed:
            a, b, c, d, _, _, _ = irregular_transition(parameters, dt)
            last_elapsed = dt
        _predict_signatures(signatures, dt, (a, b, c, d), design[t], loadings)
        if not is_observed:
            continue

        # Score the row, add it to each candidate's sums, and update the state.
        error = inputs[_fields.VALUE, t] - prediction[0]
        noise_variance = cusums[ESTIMATE, VARIANCE]
        variance = max(forecast_variance[0], 1 / DIFFUSE)
        variance += inputs[_fields.CALENDAR_VARIANCE, t] / noise_variance
        weight = 1 / np.sqrt(variance)
        is_informative = forecast_variance[0] < UNINFORMATIVE
        is_outlier = False
        if is_informative:
            innovation = error * weight / np.sqrt(noise_variance)
            score, is_outlier = clipped_score(innovation, skewness, scalars, constants)
            outputs[_fields.INNOVATION, t] = innovation
            outputs[_fields.CLIPPED_SCORE, t] = score
            raw_score = min(max(innovation, -_RAW_CLIP), _RAW_CLIP)
            total_skewness = skewness + constants[_fields.SKEWNESS]
            for k in range(n_candidates):
                w = loadings[k] * weight
                candidates[SCORE, k] += w * score
                candidates[RAW_SCORE, k] += w * raw_score
                candidates[INFORMATION, k] += w * w
                candidates[ABSOLUTE_WEIGHT, k] += abs(w)
                candidates[THIRD_MOMENT, k] += w * w * w * total_skewness
        if not is_outlier:
            _update_state(mean, P, signatures, gains[0], loadings, error, variance)
        scalars[_fields.SEGMENT_ROWS] += 1
        if not is_informative:
            continue

        # Test for a change of the variance.
        rise, fall, kind, start = update_cusums(
            _squared_difference(error * weight, noise_variance, scalars),
            cusums,
            constants[_fields.MIN_VARIANCE],
            constants[_fields.SQUARES_VARIANCE],
            thresholds,
            now,
        )
        outputs[_fields.VARIANCE_UP, t], outputs[_fields.VARIANCE_DOWN, t] = rise, fall
        outputs[LEVEL_UP, t] = outputs[LEVEL_DOWN, t] = 0.0
        if kind != NO_CHANGE:
            shrinkage = min(np.sqrt(noise_variance / cusums[ESTIMATE, VARIANCE]), 1.0)
            for k in range(n_candidates):
                candidates[SCORE, k] *= shrinkage
            return t + 1, kind, start

        # Test for a step. The scores are too large while the variance is uncertain.
        ratio, best = best_candidate(
            candidates, ratio_factors, max_factor, thresholds[LEVEL_UP], loadings
        )
        inflation = suspected_ratio(cusums)
        inflation *= 1 + _ESTIMATION_ERROR / cusums[ESTIMATE, N_ROWS]
        if skewness and now > candidates[POSITION, best] + 1:
            rarity = np.log1p(_SPARSENESS * skewness**2) / thresholds[LEVEL_UP]
            inflation *= 1 - min(rarity, MAX_RARITY_SHARE)
        kind = LEVEL_UP if candidates[SCORE, best] > 0 else LEVEL_DOWN
        outputs[kind, t] = ratio / inflation
        if outputs[kind, t] <= thresholds[kind]:
            if not stops_for_lasting:
                continue
            best = lasting_candidate(candidates, now + 1, thresholds[kind])
            if best < 0:
                continue
            kind = LEVEL_UP if candidates[SCORE, best] > 0 else LEVEL_DOWN
        is_new = candidates[POSITION, best] > scalars[_fields.DEFERRED_POSITION]
        if is_new or now >= scalars[_fields.NEXT_CHECK]:
            return t + 1, kind, best
    return inputs.shape[1], NO_CHANGE, 0


@vector_inner
def _predict_signatures(
    signatures: FloatArray,
    dt: float,
    transition: tuple[float, float, float, float],
    design_row: FloatArray,
    loadings: FloatArray,
) -> None:
    """Carry the signatures on to the next row, in place.

    Parameters
    ----------
    signatures : ndarray of shape (n_states, N_CANDIDATES)
        Those of the `FilterState`.
    dt : float
        The time to that row, in usual steps.
    transition : tuple of four floats
        The irregular's transition matrix over that time, row by row.
    design_row : ndarray of shape (n_coefficients,)
        The values of the seasons' harmonics there.
    loadings : ndarray of at least N_CANDIDATES floats
        Gets what a step of 1 at each candidate adds to that row's forecast error.
    """
    n_candidates = unsigned(signatures.shape[1])
    a, b, c, d = transition
    for k in range(n_candidates):
        signatures[LEVEL, k] += dt * signatures[SLOPE, k]
    for k in range(n_candidates):
        irregular, lagged = signatures[IRREGULAR, k], signatures[LAGGED, k]
        signatures[IRREGULAR, k] = a * irregular + b * lagged
        signatures[LAGGED, k] = c * irregular + d * lagged
    for k in range(n_candidates):
        loadings[k] = signatures[LEVEL, k] + signatures[IRREGULAR, k]
    for j in range(unsigned(len(design_row))):
        for k in range(n_candidates):
            loadings[k] += signatures[j + N_DYNAMIC, k] * design_row[j]


@vector_inner
def _update_state(
    mean: FloatArray,
    P: FloatArray,
    signatures: FloatArray,
    covariances: FloatArray,
    loadings: FloatArray,
    error: float,
    variance: float,
) -> None:
    """Apply the Kalman update to the state and to the signatures.

    Parameters
    ----------
    mean, P, signatures : ndarray
        Those of the `FilterState`, which are changed in place.
    covariances : ndarray of at least n_states floats
        The covariance of each state with the row.
    loadings : ndarray
        As `_predict_signatures` left them.
    error, variance : float
        The row's forecast error, and its relative variance.
    """
    n_states, n_candidates = unsigned(len(mean)), unsigned(signatures.shape[1])
    for i in range(n_states):
        gain = covariances[i] / variance
        if gain == 0:
            continue
        mean[i] += gain * error
        for j in range(n_states):
            P[i, j] -= gain * covariances[j]
        for k in range(n_candidates):
            signatures[i, k] -= gain * loadings[k]


@vector_inner
def _squared_difference(
    error: float, noise_variance: float, scalars: FloatArray
) -> float:
    """Give the square by which the CUSUMs judge the variance at this row.

    Parameters
    ----------
    error : float
        The forecast error, over its relative standard deviation.
    noise_variance : float
        The present estimate.
    scalars : ndarray of shape (N_SCALARS,)
        Its LAST_ERROR is read, and replaced by ``error``.

    Returns
    -------
    float
        Half the squared difference of the two errors.
    """
    last_error = scalars[_fields.LAST_ERROR]
    scalars[_fields.LAST_ERROR] = error
    square = (error - last_error) ** 2 / 2
    # A shift of the level adds to one difference only, unless it is so large that the
    # slightest change of weight shows in it.
    smaller = min(abs(error), abs(last_error))
    if smaller**2 > OUTLIER_LIMIT**2 * noise_variance and error * last_error > 0:
        return min(square, noise_variance)
    return square
