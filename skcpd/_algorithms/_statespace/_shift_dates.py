"""The shifts that each column shows alone: their strength, and their dates in gaps.

``shifts`` holds, for each column, the first observed row of each new level.
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._sums import bounds_of, step_signal
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._utils._typing import FloatArray, IntArray


class Levels(NamedTuple):
    values: FloatArray
    variances: FloatArray
    """Not zero where a shift lies somewhere in a gap."""


def separate_levels(X: FloatArray, shifts: list[IntArray]) -> FloatArray:
    """Each column's means between its ``shifts``, at its observed rows."""
    levels = np.full_like(X, np.nan)
    for j, points in enumerate(shifts):
        rows = np.flatnonzero(~np.isnan(X[:, j]))
        steps = step_signal(X[rows, j, None], np.searchsorted(rows, points))
        levels[rows, j] = steps[:, 0]
    return levels


def strongest_dates(X: FloatArray, shifts: list[IntArray], most: int) -> IntArray:
    """The dates of all ``shifts``, or the ``most`` with the strongest evidence."""
    dates = np.unique(np.concatenate(shifts))
    if len(dates) <= most:
        return dates
    evidence = np.zeros(len(X))
    for sizes, points in zip(_squared_sizes(X, shifts), shifts, strict=True):
        lengths = np.diff(bounds_of(points, len(X)))
        evidence[points] += sizes / (1 / lengths[1:] + 1 / lengths[:-1])
    return np.sort(dates[np.argsort(-evidence[dates], kind="stable")[:most]])


def bridge_levels(steps: FloatArray, X: FloatArray, shifts: list[IntArray]) -> Levels:
    """Carry the levels in ``steps`` across the gaps of ``X``.

    A step within a gap takes its date from the column that best saw a shift there.
    Failing that it is equally likely in every row, and the expected level is a ramp.
    """
    n, k = X.shape
    observed = [np.flatnonzero(~np.isnan(x)) for x in X.T]
    # Each shift lies after its earliest row, and no later than its latest.
    latest = np.concatenate(shifts)
    earliest = np.concatenate(
        [r[np.searchsorted(r, p) - 1] for r, p in zip(observed, shifts, strict=True)]
    )
    # The error of an estimated date falls with the square of the shift's size.
    sizes = np.concatenate(_squared_sizes(X, shifts))
    date_errors = latest - earliest + 1 / (sizes + NOISE_FLOOR)
    values, variances = np.empty((n, k)), np.zeros((n, k))
    for j, rows in enumerate(observed):
        level = steps[rows, j]
        values[:, j] = np.interp(np.arange(n), rows, level)
        for i in np.flatnonzero((np.diff(level) != 0) & (np.diff(rows) > 1)):
            start, stop, jump = rows[i], rows[i + 1], level[i + 1] - level[i]
            gap = np.arange(start + 1, stop)
            if len(inside := np.flatnonzero((earliest >= start) & (latest <= stop))):
                best = inside[date_errors[inside].argmin()]
                start, stop = earliest[best], latest[best]
            chance = np.interp(gap, [start, stop], [0, 1])
            values[gap, j] = level[i] + jump * chance
            variances[gap, j] = jump**2 * chance * (1 - chance)
    return Levels(values, variances)


def _squared_sizes(X: FloatArray, shifts: list[IntArray]) -> list[FloatArray]:
    """The square of each shift, over the variance of its column's noise."""
    sizes = []
    for x, level, points in zip(X.T, separate_levels(X, shifts).T, shifts, strict=True):
        jumps = np.diff(level[points], prepend=level[~np.isnan(x)][0])
        sizes.append(jumps**2 / max(np.nanvar(x - level), NOISE_FLOOR))
    return sizes
