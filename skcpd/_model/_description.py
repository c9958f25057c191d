"""A wandering trend told as a continuous line with a few turns. No test stands behind them."""

import numpy as np
from scipy import linalg

from skcpd._typing import FloatArray, IntArray

PLOTTED_ROWS = 300
"""A plot shows no more of a trend's shape than this many rows do."""
_PROMINENCE = 0.55  # chosen on the Turing series at hand
_MIN_SIZE = 3
_PINNED = 1e6  # the weight of a knot at which the line must meet the curve
_FITTED_ROWS = 4096


def prominent_share(n: int) -> float:
    """The share of a series' variance that a change must explain to stand out in a plot."""
    return _PROMINENCE / min(n, PLOTTED_ROWS) ** 0.5


def find_turns(
    curves: FloatArray, times: FloatArray, knots: IntArray, share: float
) -> IntArray:
    """The rows, beside the given ``knots``, between which chords follow the ``curves`` best.

    Each row of ``curves`` is a trend in units of its series' standard deviation. A turn
    must lower the mean squared distance from the chords by ``share``.
    """
    n = len(times)
    rows = np.linspace(0, n - 1, min(n, PLOTTED_ROWS)).round().astype(np.int64)
    m = len(rows)
    t = (times[rows] - times[0]) / (times[-1] - times[0])
    costs = np.sum([_chord_costs(curve[rows], t) for curve in curves], axis=0) / m
    prices = np.full(m, share)
    prices[rows.searchsorted(knots).clip(max=m - 1)] = 0
    is_fixed = prices == 0
    is_fixed[[0, -1]] = True
    best = np.zeros(m)
    previous = np.zeros(m, np.int64)
    first = 0
    for j in range(1, m):
        totals = best[first:j] + costs[first:j, j]
        # A turn keeps its distance from any other knot.
        near = slice(max(j - first - _MIN_SIZE + 1, int(is_fixed[j])), None)
        totals[near] = np.inf
        previous[j] = first + totals.argmin()
        best[j] = totals.min() + prices[j]
        first = j if is_fixed[j] else first
    turns = []
    j = m - 1
    while j := previous[j]:
        turns += [] if is_fixed[j] else [rows[j]]
    return np.array(turns[::-1], np.int64)


def _chord_costs(y: FloatArray, t: FloatArray) -> FloatArray:
    """At ``[i, j]``, the squares between ``y`` and its chord from point ``i`` to ``j``."""
    rises = np.triu(y - y[:, None])
    runs = np.triu(t - t[:, None])
    slopes = rises / np.where(runs > 0, runs, 1)
    return (
        (rises**2).cumsum(axis=1)
        - 2 * slopes * (rises * runs).cumsum(axis=1)
        + slopes**2 * (runs**2).cumsum(axis=1)
    )


def fit_line(
    curve: FloatArray, times: FloatArray, knots: IntArray, pins: IntArray
) -> FloatArray:
    """The heights at ``knots`` of the least-squares continuous line through ``curve``.

    The knots include the first row and the last. At ``pins`` the line meets the curve.
    """
    rows = np.union1d(np.arange(0, len(times), len(times) // _FITTED_ROWS + 1), knots)
    left = np.minimum(knots.searchsorted(rows, "right") - 1, len(knots) - 2)
    share = (times[rows] - times[knots[left]]) / np.diff(times[knots])[left]
    weights = np.where(np.isin(rows, pins), _PINNED, 1.0)

    def total(at_left: FloatArray, at_right: FloatArray) -> np.ndarray:
        sums = np.bincount(left, weights * at_left, len(knots))
        return sums + np.bincount(left + 1, weights * at_right, len(knots))

    bands = [total(0 * share, share * (1 - share)), total((1 - share) ** 2, share**2)]
    return linalg.solveh_banded(
        bands, total((1 - share) * curve[rows], share * curve[rows])
    )
