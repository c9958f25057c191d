"""The best split of many intervals at once, from few evaluations of each."""

from collections.abc import Callable

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel
from skcpd._algorithms._core._ties import TIE_TOLERANCE
from skcpd._utils._typing import FloatArray, IntArray

_CELLS = 32  # of a round's grid; an interval with no more splits is searched in full
_REACH = 2  # cells kept on each side of the best, as noise makes the peak ragged
GAIN_TOLERANCE = 100 * TIE_TOLERANCE
"""Gains are differences of costs, so their rounding exceeds that of one cost."""
_START, _STOP, _LOW, _HIGH, _NUMBER = range(5)


def zoom_to_best_splits(
    split_gains: Callable[[IntArray, IntArray, IntArray], FloatArray],
    starts: IntArray,
    stops: IntArray,
    min_size: int,
) -> tuple[IntArray, FloatArray]:
    """Try a grid of splits, then a finer one around the best, down to single rows.

    The expected gain rises to a change and falls after it, so the evaluations need
    only grow with the logarithm of the length (the optimistic search of Kovács et
    al., 2024).
    """
    count = len(starts)
    positions = np.empty(count, np.int64)
    best = np.empty(count)
    active = np.array(
        [starts, stops, starts + min_size, stops - min_size, np.arange(count)]
    )
    while count:
        splits = _grid(active[_LOW, :count], active[_HIGH, :count])
        gains = split_gains(active[_START, :count], splits, active[_STOP, :count])
        count = _narrow(active, splits, gains, positions, best)
    return positions, best


def _grid(lows: IntArray, highs: IntArray) -> IntArray:
    """Evenly spaced splits, with one column for each interval."""
    widths = highs - lows
    cells = min(int(widths.max()), _CELLS)
    offsets = np.arange(cells + 1)[:, None] * (widths / max(cells, 1))
    return lows + (offsets + 0.5).astype(np.int64)


@bare_kernel
def _narrow(
    active: IntArray,
    splits: IntArray,
    gains: FloatArray,
    positions: IntArray,
    best: FloatArray,
) -> int:
    """Record each best split, and keep the intervals whose grid skipped rows."""
    cells = len(splits) - 1
    count = 0
    for i in range(splits.shape[1]):
        chosen = 0
        top = gains[0, i]
        for g in range(1, cells + 1):
            if gains[g, i] > top + GAIN_TOLERANCE * abs(top):
                chosen = g
                top = gains[g, i]
        positions[active[_NUMBER, i]] = splits[chosen, i]
        best[active[_NUMBER, i]] = top
        if active[_HIGH, i] - active[_LOW, i] > cells:
            for field in range(len(active)):
                active[field, count] = active[field, i]
            active[_LOW, count] = splits[max(chosen - _REACH, 0), i]
            active[_HIGH, count] = splits[min(chosen + _REACH, cells), i]
            count += 1
    return count
