"""Gradual shifts. A climb across an imputed gap is one change, not a staircase.

A ramp over the rows ``first`` to ``last`` is the average of steps at those rows, and
its change point is their middle. A sudden shift has ``first == last``.
"""

import numpy as np

from skcpd._algorithms._core._decorrelation import as_one_column
from skcpd._algorithms._core._jit import bare_kernel, inner, unsigned
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._algorithms._selection._shift_evidence import CLEAR_RATIO, shift_ratio
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

# In deviance; benchmarks/calibrate.py sets both. A ramp that fills the series pays the
# second as well, or it would replace the evenly rising stairs of Fryzlewicz (2014).
_RAMP_PENALTY = 6.0
_SPAN_PENALTY = 15.0
# The ends of a ramp are never known to within less than a quarter of its width, so a
# wider one takes no more to describe.
_RESOLUTION = 4.0
_MIN_GAIN = 1.0  # in deviance: less is chance, and no reason to go on
_MAX_MOVES = 40  # enough to halve any step to one row, and to move as often
# Either end moves, or both inward: a ramp that is too wide may gain from neither alone.
_MOVES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1))
_LEVEL_ROUNDS = 20  # each at least halves the error of the levels


def ramp_penalties(n_samples: int) -> tuple[float, float]:
    """What a ramp pays for being one, and for each of its rows."""
    return _RAMP_PENALTY, _SPAN_PENALTY / n_samples


@inner
def ramp_penalty(first: int, last: int, penalties: tuple[float, float]) -> float:
    """The deviance that it takes to describe a ramp, given `ramp_penalties`."""
    width = last - first + 1.0
    ends = penalties[0] + 4.0 * np.log(min(width, _RESOLUTION))
    return (ends + penalties[1] * width) * (last > first)


@bare_kernel
def fit_ramps(
    sums: FloatArray,
    filters: FloatArray,
    orders: IntArray,
    bounds: IntArray,
    ends: IntArray,
    stale: BoolArray,
    min_size: int,
    penalties: tuple[float, float],
) -> None:
    """Fill in ``ends``, the first and last row, of each stale inner bound.

    Around a clear shift, ramps of doubling width are tried until they fit clearly
    worse, and then each end of the best moves by halving steps. A ramp reaches at most
    halfway to the next change.
    """
    for b in range(1, len(bounds) - 1):
        if not stale[b]:
            continue
        k = first = last = bounds[b]
        left = min(ends[b - 1, 1], k - 1)
        right = max(ends[b + 1, 0], k + 1)
        low = min_size
        high = bounds[-1] - min_size
        if b > 1:
            low = max((bounds[b - 1] + k + 1) // 2, left + 1)
        if b < len(bounds) - 2:
            high = min((k + bounds[b + 1] - 1) // 2, right - 1)
        sudden = best = ratio = shift_ratio(sums, filters, orders, left, k, k, right)
        step = int(as_one_column(sudden, len(sums)) > CLEAR_RATIO)
        half = 1
        while step and ratio > best - CLEAR_RATIO and half < 2 * max(k - low, high - k):
            start = max(k - half, low)
            stop = min(k + half, high)
            ratio = shift_ratio(sums, filters, orders, left, start, stop, right)
            if ratio > best * TIE_FACTOR:
                best = ratio
                first = start
                last = stop
                step = half
            half *= 2
        for _ in range(_MAX_MOVES):
            if step == 0:
                break
            before = best
            for first_move, last_move in _MOVES:
                start = max(first + step * first_move, low)
                stop = min(last + step * last_move, high)
                if start < stop:
                    ratio = shift_ratio(sums, filters, orders, left, start, stop, right)
                    if ratio > best * TIE_FACTOR:
                        best = ratio
                        first = start
                        last = stop
            step = step if best > before + _MIN_GAIN else step // 2
        if best < sudden + ramp_penalty(first, last, penalties):
            first = last = k
        ends[b, 0] = first
        ends[b, 1] = last
        bounds[b] = (first + last + 1) // 2


def subtract_levels(
    columns: FloatArray, sums: FloatArray, bounds: IntArray, ends: IntArray
) -> FloatArray:
    """The residuals about constant levels that ramps may join.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_samples)
    sums : ndarray of shape (n_columns, n_samples + 1)
        Their prefix sums.
    bounds, ends : ndarray
        As in `Shifts`.

    Returns
    -------
    ndarray of shape (n_columns, n_samples)
    """
    residuals = np.empty(columns.shape)
    lengths = bounds[1:] - bounds[:-1]
    at_bounds = sums.take(bounds, axis=1)
    levels = means = (at_bounds[:, 1:] - at_bounds[:, :-1]) / lengths
    if np.count_nonzero(ends[:, 1] - ends[:, 0]):
        # The part of a ramp within a segment pulls its mean toward the other level.
        reach = np.abs(ends - bounds[:, None])[1:-1]
        before, after = (reach * (reach + 1) / 2).T / (reach.sum(axis=1) + 1)
        for _ in range(_LEVEL_ROUNDS):
            jumps = np.diff(levels)
            levels = means.copy()
            levels[:, :-1] -= jumps * before / lengths[:-1]
            levels[:, 1:] += jumps * after / lengths[1:]
    _subtract(columns, levels, bounds, ends, residuals)
    return residuals


@bare_kernel
def _subtract(
    columns: FloatArray,
    levels: FloatArray,
    bounds: IntArray,
    ends: IntArray,
    out: FloatArray,
) -> None:
    for j in range(len(columns)):
        for s in range(len(bounds) - 1):
            for t in range(unsigned(bounds[s]), unsigned(bounds[s + 1])):
                out[j, t] = columns[j, t] - levels[j, s]
        for b in range(1, len(bounds) - 1):
            first = ends[b, 0]
            last = ends[b, 1]
            jump = levels[j, b] - levels[j, b - 1]
            for row in range(first, last):
                climbed = (row - first + 1) / (last - first + 1)
                out[j, row] -= jump * (climbed - (row >= bounds[b]))
