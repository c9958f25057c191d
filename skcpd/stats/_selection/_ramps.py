"""A gradual shift, such as one across an imputed gap, is one change, not a staircase."""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of
from skcpd.stats._trend._lines import segment_slopes

# A stair on a ramp climbs half the way between its neighbours; a real one, none.
_MIN_CLIMB = 1 / 3
_MIN_EXPLAINED = 0.8


def merge_ramps(
    rows: FloatArray, sums: FloatArray, points: IntArray, ratios: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Replace each run of changes that only brackets a climb by one at its middle."""
    bounds = bounds_of(points, rows.shape[1])
    jumps = np.diff(np.diff(sums[:, bounds]) / np.diff(bounds))
    separate = np.ones(len(points), dtype=bool)
    for i in np.flatnonzero((jumps[:, :-1] * jumps[:, 1:]).sum(axis=0) > 0):
        total = jumps[:, i] + jumps[:, i + 1]
        progress = total @ rows[:, points[i] : points[i + 1]] / (total @ total)
        slope = segment_slopes(progress[:, None], points[:0]).item()
        explained = slope**2 * (len(progress) ** 2 - 1) / 12
        if slope * len(progress) > _MIN_CLIMB:
            separate[i + 1] = explained < _MIN_EXPLAINED * progress.var()
    if separate.all():
        return points, ratios
    firsts = np.flatnonzero(separate)
    middles = (points[firsts] + np.maximum.reduceat(points, firsts)) // 2
    return middles, np.maximum.reduceat(ratios, firsts)
