"""The best split of many intervals at once, from few evaluations of each."""

from collections.abc import Callable

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._ties import TIE_TOLERANCE

_GRID = 48  # splits tried in a round; an interval with no more is searched in full
_REACH = 2  # cells kept on each side of the best, as noise makes the peak ragged
# Gains are differences of costs, so their rounding exceeds that of one cost.
_GAIN_TOLERANCE = 100 * TIE_TOLERANCE


def zoom_to_best_splits(
    split_gains: Callable[[IntArray, IntArray, IntArray], FloatArray],
    starts: IntArray,
    stops: IntArray,
    min_size: int,
) -> tuple[IntArray, FloatArray]:
    """Try a grid of splits, then a finer one around the best, down to single rows.

    The expected gain rises to a change and falls after it, so this takes a number
    of evaluations that is logarithmic in the length (Kovács et al., 2020).
    """
    positions, best = np.empty(len(starts), np.int64), np.empty(len(starts))
    active, low, high = np.arange(len(starts)), starts + min_size, stops - min_size
    while len(active):
        widths, each = high - low, np.arange(len(active))
        cells = min(int(widths.max()), _GRID)
        splits = low + np.arange(cells + 1)[:, None] * widths // max(cells, 1)
        gains = split_gains(starts[active], splits, stops[active])
        top = gains.max(axis=0)
        chosen = (gains >= top - _GAIN_TOLERANCE * np.abs(top)).argmax(axis=0)
        positions[active], best[active] = splits[chosen, each], top
        coarse = np.flatnonzero(widths > cells)
        active, chosen = active[coarse], chosen[coarse]
        low = splits[np.maximum(chosen - _REACH, 0), coarse]
        high = splits[np.minimum(chosen + _REACH, cells), coarse]
    return positions, best
