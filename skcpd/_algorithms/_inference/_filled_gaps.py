"""Gaps that were filled before a detector saw the series.

A filled gap has no noise, so a change seems sharply placed in it, though nothing is
known of where in the gap it happened.
"""

import numpy as np

from skcpd._utils._typing import FloatArray, IntArray

# Normal noise has a second difference below this share of their upper quartile at one
# row in six, and so four in a row about once in a thousand.
_SMOOTH_SHARE, _MIN_RUN = 0.2, 4
_NEARBY_ROWS = 20  # either side of a gap: they give the levels that it joins


def across_filled_gaps(intervals: IntArray, X: FloatArray) -> IntArray:
    """``intervals``, each widened over any filled gap of ``X`` that it touches."""
    intervals = intervals.copy()
    for first, stop in _filled_gaps(X):
        touching = (intervals[:, 0] <= stop + 1) & (intervals[:, 1] >= first - 1)
        intervals[touching, 0] = np.minimum(intervals[touching, 0], first)
        intervals[touching, 1] = np.maximum(intervals[touching, 1], stop)
    return intervals


def _filled_gaps(X: FloatArray) -> list[tuple[int, int]]:
    """The runs of rows that are smooth in every column and lie between their neighbours."""
    if len(X) < _MIN_RUN + 2:
        return []
    roughness = np.abs(np.diff(X, n=2, axis=0))
    usual = np.quantile(roughness, 0.75, axis=0)
    if not usual.any():
        return []
    smooth = (roughness <= _SMOOTH_SHARE * usual).all(axis=1)
    edges = np.flatnonzero(np.diff(smooth, prepend=False, append=False)).reshape(-1, 2)
    gaps = []
    for first, stop in edges[edges[:, 1] - edges[:, 0] >= _MIN_RUN] + np.array([0, 2]):
        if first > 0 and stop < len(X):
            nearby = np.concatenate(
                [X[max(first - _NEARBY_ROWS, 0) : first], X[stop : stop + _NEARBY_ROWS]]
            )
            # A sensor that is stuck far from both levels is data.
            level = X[first:stop].mean(axis=0)
            if ((nearby.min(axis=0) <= level) & (level <= nearby.max(axis=0))).all():
                gaps.append((first, stop))
    return gaps
