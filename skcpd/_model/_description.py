"""A stochastic trend described as a continuous line with a few turns, which are not tested."""

import numpy as np
from scipy import fft, linalg

from skcpd._utils._typing import BoolArray, FloatArray, IntArray

VISIBLE = 0.1
"""The share of the standard deviation that is about the width of a plotted line."""
PLOTTED_ROWS = 300
"""A plot shows no more of a trend's shape than this many rows do."""
_PROMINENCE = 0.55  # chosen on the 14 Turing series of the leaderboard
_FINER = 0.25  # of the share, for turns that leave next to nothing
_PINNED = 1e6  # the weight of a knot at which the line must meet the curve
_FITTED_ROWS = 4096  # a longer curve is sampled
_FEW_CYCLES = 3  # in a series; what rises and falls more often is no trend
_SLOW_SHARE = 0.5  # of the variance: the least that those cycles hold in a trend


def prominent_share(n: int) -> float:
    """The share of a series' variance that a change must explain to stand out in a plot."""
    return _PROMINENCE / min(n, PLOTTED_ROWS) ** 0.5


def slow_part(curve: FloatArray) -> FloatArray:
    """``curve`` without the waves of which it has more than a few cycles."""
    return fft.idct(fft.dct(curve)[: 2 * _FEW_CYCLES + 1], n=len(curve))


def oscillates(heights: FloatArray) -> bool:
    """Whether a plotted curve mostly swings to and fro, as epidemics and echoes do."""
    waves = heights - slow_part(heights)
    # A cycle counts only if it swings beyond half a deviation on each side.
    sides = np.sign(waves[np.abs(waves) > waves.std() / 2])
    return bool(
        np.count_nonzero(np.diff(sides)) > 2 * _FEW_CYCLES
        and waves.var() > (1 - _SLOW_SHARE) * heights.var()
    )


def find_turns(
    curves: FloatArray,
    rates: FloatArray,
    times: FloatArray,
    knots: IntArray,
    share: float,
    is_alone: bool = True,
) -> IntArray:
    """The rows between which chords follow some curves best.

    Parameters
    ----------
    curves : ndarray of shape (n_columns, n_rows)
        The smoothed trends, in standardised units.
    rates : ndarray of shape (n_columns, n_rows)
        How far such a unit moves each curve, in standard deviations of its plot.
    times : ndarray of shape (n_rows,)
    knots : ndarray of int
        Rows at which the line may turn for free.
    share : float
        How much a turn must lower the mean squared distance from the chords.
    is_alone : bool, default=True
        Whether the series has one column. Then finer turns are taken, if they leave next
        to nothing.

    Returns
    -------
    ndarray of int
        The turns, without the ``knots``.
    """
    n = len(times)
    rows = np.linspace(0, n - 1, min(n, PLOTTED_ROWS)).round().astype(np.int64)
    m = len(rows)
    t = (times[rows] - times[0]) / (times[-1] - times[0])
    costs = np.zeros((m, m))
    for curve, rate in zip(curves, rates, strict=True):
        costs += _chord_costs(curve[rows], rate[rows] ** 2 / m, t)
    is_fixed = np.zeros(m, dtype=bool)
    is_fixed[[0, -1, *rows.searchsorted(knots).clip(max=m - 1)]] = True
    path = _cheapest_path(costs, is_fixed, share)
    if is_alone and costs[path[:-1], path[1:]].sum() > share / 2:
        finer = _cheapest_path(costs, is_fixed, _FINER * share)
        remaining = costs[finer[:-1], finer[1:]].sum() + VISIBLE**2
        if _FINER * share >= remaining / 2:
            path = finer
    return rows[path[~is_fixed[path]]]


def _cheapest_path(costs: FloatArray, is_fixed: BoolArray, penalty: float) -> IntArray:
    """The best chain of chords from the first point to the last, by dynamic programming.

    Parameters
    ----------
    costs : ndarray of shape (n_points, n_points)
        From `_chord_costs`.
    is_fixed : ndarray of bool, of shape (n_points,)
        The points that it must visit.
    penalty : float
        The cost of each other point.

    Returns
    -------
    ndarray of int
        The points that it visits, in order.
    """
    m = len(costs)
    best = np.zeros(m)
    previous = np.zeros(m, np.int64)
    first = 0
    for j in range(1, m):
        totals = best[first:j] + costs[first:j, j]
        previous[j] = first + totals.argmin()
        best[j] = totals.min()
        if is_fixed[j]:
            first = j
        else:
            best[j] += penalty
    path = [m - 1]
    while path[-1]:
        path.append(previous[path[-1]])
    return np.array(path[::-1])


def _chord_costs(y: FloatArray, weights: FloatArray, t: FloatArray) -> FloatArray:
    """The weighted sum of squares between ``y`` and each of its chords.

    Parameters
    ----------
    y, weights, t : ndarray of shape (n_points,)
        The heights, their weights and their times.

    Returns
    -------
    ndarray of shape (n_points, n_points)
        At ``[i, j]``, that of the chord from point ``i`` to a later point ``j``.
    """
    rises = np.triu(y - y[:, None])
    runs = np.triu(t - t[:, None])
    slopes = rises / np.where(runs > 0, runs, 1)
    return (
        (weights * rises**2).cumsum(axis=1)
        - 2 * slopes * (weights * rises * runs).cumsum(axis=1)
        + slopes**2 * (weights * runs**2).cumsum(axis=1)
    )


def fit_line(
    curve: FloatArray,
    rates: FloatArray,
    times: FloatArray,
    knots: IntArray,
    pins: IntArray,
) -> FloatArray:
    """The weighted least-squares continuous line through a curve.

    Parameters
    ----------
    curve, rates, times : ndarray of shape (n_rows,)
        As for one column in `find_turns`. The weights are the squared ``rates``.
    knots : ndarray of shape (n_knots,)
        The rows at which it turns, with the first row and the last.
    pins : ndarray of int
        The knots at which it must meet the curve.

    Returns
    -------
    ndarray of shape (n_knots,)
        Its height at each knot.
    """
    rows = np.union1d(np.arange(0, len(times), len(times) // _FITTED_ROWS + 1), knots)
    left = np.minimum(knots.searchsorted(rows, "right") - 1, len(knots) - 2)
    share = (times[rows] - times[knots[left]]) / np.diff(times[knots])[left]
    weights = (rates[rows] / rates.max()) ** 2 + 1 / _PINNED
    weights[np.isin(rows, pins)] = _PINNED

    def total(at_left: FloatArray, at_right: FloatArray) -> np.ndarray:
        sums = np.bincount(left, weights * at_left, len(knots))
        return sums + np.bincount(left + 1, weights * at_right, len(knots))

    # The normal equations are tridiagonal, since a row bears on the two knots around it.
    bands = [total(0 * share, share * (1 - share)), total((1 - share) ** 2, share**2)]
    return linalg.solveh_banded(
        bands, total((1 - share) * curve[rows], share * curve[rows])
    )
