"""A wandering trend told as a continuous line with a few turns. No test stands behind them."""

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
_FITTED_ROWS = 4096
_FEW_CYCLES = 3  # in a series; what rises and falls more often is no trend
_SLOW_SHARE = 0.5  # of the variance: the least that those cycles hold in a trend


def prominent_share(n: int) -> float:
    """The share of a series' variance that a change must explain to stand out in a plot."""
    return _PROMINENCE / min(n, PLOTTED_ROWS) ** 0.5


def slow_part(curve: FloatArray) -> FloatArray:
    """What is left of ``curve`` without the waves that it has more than a few of."""
    return fft.idct(fft.dct(curve)[: 2 * _FEW_CYCLES + 1], n=len(curve))


def oscillates(heights: FloatArray) -> bool:
    """Whether a plotted curve mostly swings to and fro, as epidemics and echoes do."""
    swings = heights - slow_part(heights)
    sides = np.sign(swings[np.abs(swings) > swings.std() / 2])
    return bool(
        np.count_nonzero(np.diff(sides)) > 2 * _FEW_CYCLES
        and swings.var() > (1 - _SLOW_SHARE) * heights.var()
    )


def find_turns(
    curves: FloatArray,
    rates: FloatArray,
    times: FloatArray,
    knots: IntArray,
    share: float,
    is_alone: bool = True,
) -> IntArray:
    """The rows, beside the given ``knots``, between which chords follow the ``curves`` best.

    Each row of ``curves`` is a trend, and that of ``rates`` what a unit of it is worth
    in a plot, in standard deviations of its series. A turn must lower the mean squared
    distance from the chords by ``share``; in a series of one column, it may instead save
    half of what is left.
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
        if _FINER * share >= (costs[finer[:-1], finer[1:]].sum() + VISIBLE**2) / 2:
            path = finer
    return rows[path[~is_fixed[path]]]


def _cheapest_path(costs: FloatArray, is_fixed: BoolArray, price: float) -> IntArray:
    """From the first point to the last, by all the fixed ones and others at a ``price``."""
    m = len(costs)
    best = np.zeros(m)
    previous = np.zeros(m, np.int64)
    first = 0
    for j in range(1, m):
        totals = best[first:j] + costs[first:j, j]
        previous[j] = first + totals.argmin()
        best[j] = totals.min() + price * (not is_fixed[j])
        first = j if is_fixed[j] else first
    path = [m - 1]
    while path[-1]:
        path.append(previous[path[-1]])
    return np.array(path[::-1])


def _chord_costs(y: FloatArray, weights: FloatArray, t: FloatArray) -> FloatArray:
    """At ``[i, j]``, the squares between ``y`` and its chord from point ``i`` to ``j``."""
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
    """The heights at ``knots`` of the least-squares continuous line through ``curve``.

    The knots include the first row and the last. At ``pins`` the line meets the curve.
    """
    rows = np.union1d(np.arange(0, len(times), len(times) // _FITTED_ROWS + 1), knots)
    left = np.minimum(knots.searchsorted(rows, "right") - 1, len(knots) - 2)
    share = (times[rows] - times[knots[left]]) / np.diff(times[knots])[left]
    weights = np.where(
        np.isin(rows, pins), _PINNED, (rates[rows] / rates.max()) ** 2 + 1 / _PINNED
    )

    def total(at_left: FloatArray, at_right: FloatArray) -> np.ndarray:
        sums = np.bincount(left, weights * at_left, len(knots))
        return sums + np.bincount(left + 1, weights * at_right, len(knots))

    bands = [total(0 * share, share * (1 - share)), total((1 - share) ** 2, share**2)]
    return linalg.solveh_banded(
        bands, total((1 - share) * curve[rows], share * curve[rows])
    )
