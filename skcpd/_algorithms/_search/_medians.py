"""The sum of absolute deviations from the median of any stretch, in logarithmic time.

A wavelet matrix (Claude, Navarro and Ordóñez, 2015) sorts the rows by one bit of their
rank at each level. Following a stretch down the levels finds its median, and the sum
of the values below it.
"""

import numpy as np

from skcpd._algorithms._core._jit import kernel, unsigned
from skcpd._algorithms._core._sums import prefix_sums
from skcpd._algorithms._search._ranks import sort_with_order
from skcpd._utils._typing import FloatArray, IntArray


class RangeMedians:
    def __init__(self, x: FloatArray) -> None:
        self._sorted, order = sort_with_order(x)
        ranks = np.empty(len(x), np.int32)
        ranks[order] = np.arange(len(x))
        shape = max(len(x) - 1, 1).bit_length(), len(x) + 1
        self._totals = prefix_sums(x)
        self._lows, self._low_sums = np.empty(shape, np.int32), np.empty(shape)
        _build(ranks, np.empty_like(ranks), self._sorted, self._lows, self._low_sums)

    def query(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Each stretch's (upper) median, and its absolute deviations, in two rows."""
        tables = self._sorted, self._totals, self._lows, self._low_sums
        return _query(*tables, starts, stops)


@kernel
def _build(
    ranks: np.ndarray,
    highs: np.ndarray,
    values: FloatArray,
    lows: np.ndarray,
    low_sums: FloatArray,
) -> None:
    """Count and sum, at each level, the rows whose bit is 0; then move them first."""
    n = len(ranks)
    for level in range(len(lows)):
        bit, count, total = len(lows) - 1 - level, 0, 0.0
        lows[level, 0], low_sums[level, 0] = 0, 0.0
        for i in range(n):
            rank = ranks[i]
            is_low = 1 - (rank >> bit & 1)
            ranks[unsigned(count)], highs[unsigned(i - count)] = rank, rank
            count, total = count + is_low, total + is_low * values[unsigned(rank)]
            lows[level, i + 1], low_sums[level, i + 1] = count, total
        for i in range(n - count):
            ranks[unsigned(count + i)] = highs[i]


@kernel
def _query(
    values: FloatArray,
    totals: FloatArray,
    lows: np.ndarray,
    low_sums: FloatArray,
    starts: IntArray,
    stops: IntArray,
) -> FloatArray:
    size = len(starts)
    state, result = np.empty((size, 4), np.int64), np.zeros((2, size))
    for i in range(size):
        state[i, 0], state[i, 1] = starts[i], stops[i]
        state[i, 2], state[i, 3] = (stops[i] - starts[i]) // 2, 0
    # Level by level and without branches, so that the memory reads overlap.
    for level in range(len(lows)):
        n_low = lows[level, len(values)]
        for i in range(size):
            start, stop, skipped = state[i, 0], state[i, 1], state[i, 2]
            first, last = lows[level, unsigned(start)], lows[level, unsigned(stop)]
            passed = low_sums[level, unsigned(stop)] - low_sums[level, unsigned(start)]
            high = np.int64(skipped >= last - first)
            result[1, i] += high * passed
            state[i, 0] = first + high * (n_low + start - 2 * first)
            state[i, 1] = last + high * (n_low + stop - 2 * last)
            state[i, 2] = skipped - high * (last - first)
            state[i, 3] = 2 * state[i, 3] + high
    for i in range(size):
        median, total = values[state[i, 3]], totals[stops[i]] - totals[starts[i]]
        result[0, i] = median
        result[1, i] = total - 2 * result[1, i] - (stops[i] - starts[i]) % 2 * median
    return result
