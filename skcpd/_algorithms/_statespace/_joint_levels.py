"""The level of each of several related columns, with the shifts that are its own.

A shift that one column makes alone says nothing about the others. It belongs in that
column's level, where the model of the noise cannot pass it on. A shift that the other
columns predict stays in the noise, so that it fills their gaps.
"""

import numpy as np
from scipy.linalg import pinvh

from skcpd._algorithms._core._jit import kernel, vector_kernel
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR, fit_autoregression
from skcpd._algorithms._statespace._shift_dates import (
    Levels,
    bridge_levels,
    strongest_dates,
)
from skcpd._utils._typing import FloatArray, IntArray

# A shift must explain this many times log(n) long-run variances: half as much again
# as BIC asks for a date and a level. One that just fails is too small to show in the
# filled share of another column.
_PENALTY = 3.0
# A date that only another column suggested costs this much more, which settles which
# one moved when two columns part.
_FOREIGN_DATE_PENALTY = 1.25
_MAX_SWEEPS = 20
# The search is quadratic in the dates, and stores a precision matrix for each.
_MAX_DATES, _MAX_STORED_ENTRIES = 2_000, 2**24


def long_run_ratios(noise: FloatArray, covariance: FloatArray) -> FloatArray:
    """The long-run variance of each column given the others, over what is expected."""
    bounds = np.array([0, len(noise)])
    scores = _conditional_sums(noise, pinvh(covariance), bounds)[2]
    ratios = []
    for x in scores.T:
        x = x[~np.isnan(x)]
        variance = max(x.var(), NOISE_FLOOR)
        model = fit_autoregression((x - x.mean()) / np.sqrt(variance))
        ratios.append(max(variance, 1.0) * model.long_run_variance)
    return np.array(ratios)


def joint_levels(
    X: FloatArray, shifts: list[IntArray], covariance: FloatArray, ratios: FloatArray
) -> Levels:
    """Step functions by generalised least squares, one column at a time.

    ``shifts`` holds the rows at which each column alone seems to shift. A column
    takes any of these dates at which it moves against the other columns.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_columns)
        With NaN in gaps.
    shifts : list of ndarray
    covariance : ndarray of shape (n_columns, n_columns)
        That of the noise.
    ratios : ndarray of shape (n_columns,)
        From `long_run_ratios`.
    """
    (n, k), seen = X.shape, ~np.isnan(X)
    dates = strongest_dates(X, shifts, min(_MAX_DATES, _MAX_STORED_ENTRIES // k**2))
    bounds = bounds_of(dates, n)
    precisions, scores, _ = _conditional_sums(X, pinvh(covariance), bounds)
    own = np.array([np.isin(bounds, points) for points in shifts])
    penalties = _PENALTY * np.log(n) * ratios[:, None]
    levels = np.zeros((k, len(scores)))

    def refit(j: int, date_penalties: FloatArray) -> tuple[FloatArray, float]:
        weights = precisions[:, j, j].copy()
        return _best_steps(scores[:, j] + weights * levels[j], weights, date_penalties)

    def move(j: int, new: FloatArray) -> float:
        change, levels[j] = new - levels[j], new
        scores[:] -= precisions[:, j] * change[:, None]
        return float(precisions[:, j, j] @ change**2)

    for j in range(k):
        move(j, np.full(len(scores), X[seen[:, j], j].mean()))
    # The column that explains most goes first, or another would mirror its shift.
    allowed = np.where(own, penalties, np.inf)
    turns = np.argsort([-refit(j, allowed[j])[1] for j in range(k)], kind="stable")
    for sweep in range(_MAX_SWEEPS):
        improvement = sum(move(j, refit(j, allowed[j])[0]) for j in turns)
        if sweep and improvement < 1e-2:
            break
        allowed = np.where(own, 1.0, _FOREIGN_DATE_PENALTY) * penalties
    return bridge_levels(np.repeat(levels.T, np.diff(bounds), axis=0), X, shifts)


@vector_kernel
def _conditional_sums(
    X: FloatArray, precision: FloatArray, bounds: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Sums between ``bounds`` of each row's precision, and of that times the row.

    The precision is that of the row's observed cells. The third result is each
    cell's standardised residual, given the other cells of its row.
    """
    (n, k), count = X.shape, len(bounds) - 1
    precisions, scores = np.zeros((count, k, k)), np.zeros((count, k))
    residuals = np.empty((n, k))
    current, row, pivot = np.empty((k, k)), np.empty(k), np.empty(k)
    for s in range(count):
        for t in range(bounds[s], bounds[s + 1]):
            same_gaps = t > 0
            for a in range(k):
                row[a] = 0.0 if np.isnan(X[t, a]) else X[t, a]
                same_gaps &= np.isnan(X[t, a]) == np.isnan(X[t - 1, a])
            if not same_gaps:
                for a in range(k):
                    for b in range(k):
                        current[a, b] = precision[a, b]
                for gap in range(k):
                    if np.isnan(X[t, gap]):
                        for a in range(k):
                            pivot[a] = current[gap, a]
                        for a in range(k):
                            weight = pivot[a] / pivot[gap]
                            for b in range(k):
                                current[a, b] -= weight * pivot[b]
                            current[a, gap] = 0.0
            for a in range(k):
                residuals[t, a] = np.nan
                if not np.isnan(X[t, a]):
                    score = 0.0
                    for b in range(k):
                        score += current[a, b] * row[b]
                        precisions[s, a, b] += current[a, b]
                    scores[s, a] += score
                    residuals[t, a] = score / np.sqrt(current[a, a])
    return precisions, scores, residuals


@kernel
def _best_steps(
    sums: FloatArray, weights: FloatArray, penalties: FloatArray
) -> tuple[FloatArray, float]:
    """The penalised weighted least-squares steps, and their gain over a constant.

    Entry ``s`` has the value ``sums[s] / weights[s]``, and a step before it costs
    ``penalties[s]``. The first entry of ``penalties`` is not used.
    """
    count = len(sums)
    gains, means = np.zeros(count + 1), np.zeros(count + 1)
    starts = np.zeros(count + 1, np.int64)
    total, weight = 0.0, 0.0
    for stop in range(1, count + 1):
        gains[stop], total, weight = -np.inf, 0.0, 0.0
        for start in range(stop - 1, -1, -1):
            total, weight = total + sums[start], weight + weights[start]
            before = gains[start] - penalties[start] if start else 0.0
            if weight > 0.0 and (before - gains[stop]) * weight + total**2 > 0.0:
                gains[stop] = before + total**2 / weight
                starts[stop], means[stop] = start, total / weight
    levels, stop = np.empty(count), count
    while stop:
        for s in range(starts[stop], stop):
            levels[s] = means[stop]
        stop = starts[stop]
    return levels, gains[count] - total**2 / weight
