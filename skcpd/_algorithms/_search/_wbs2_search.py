"""Wild binary segmentation 2: the best CUSUM over a grid of intervals, recursively."""

import math

import numpy as np

from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._jit import inlined, kernel, unsigned
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._algorithms._noise._scales import Scales
from skcpd._algorithms._search._splitting import Split, split_recursively
from skcpd._algorithms._search._tree import split_gains
from skcpd._utils._typing import FloatArray, IntArray

_CHUNK = 512  # rows whose statistics stay in the cache


def _grid_size(n_intervals: int) -> int:
    """The fewest points that give ``n_intervals`` pairs."""
    return math.ceil((1 + math.sqrt(1 + 8 * n_intervals)) / 2)


@kernel
def _intervals(start: int, stop: int, grid_size: int, block: int) -> IntArray:
    """The (left, right) ends of the grid's intervals that are long enough."""
    length = stop - start
    size = min(grid_size, length)
    ends, count = np.empty((size * size // 2, 2), np.int64), 0
    for i in range(size):
        left = start + int(np.rint(i * (length - 1) / (size - 1) + 1)) - 1
        for j in range(i + 1, size):
            right = start + int(np.rint(j * (length - 1) / (size - 1) + 1))
            if right - left > 2 * block + 1:
                ends[count, 0], ends[count, 1] = left, right
                count += 1
    return ends[:count]


@kernel
def _best_cusum(
    sums: FloatArray,
    ends: IntArray,
    variances: FloatArray,
    which: IntArray,
    margin: int,
) -> tuple[int, float]:
    """The position and the squared statistic of the largest CUSUM.

    Interval ``i`` is scaled by ``variances[which[i]]``, which may differ along the series.
    """
    cells_per_row = variances.shape[2] / (sums.shape[1] - 1)
    best, position, squares = -1.0, 0, np.empty(_CHUNK)
    for i in range(len(ends)):
        left, right, scale = ends[i, 0], ends[i, 1], which[i]
        length = float(right - left)
        for first in range(left + margin + 1, right - margin, _CHUNK):
            count = min(right - margin - first, _CHUNK)
            for j in range(len(sums)):
                base = sums[j, left]
                mean = (sums[j, right] - base) / length
                for c in range(count):
                    k, near = first + c, float(first + c - left)
                    variance = variances[scale, j, unsigned(k * cells_per_row)]
                    excess = sums[j, unsigned(k)] - base - near * mean
                    square = split_gain(excess, near, length) / variance
                    squares[c] = squares[c] + square if j else square
            best, position = _keep_largest(squares, first, count, best, position)
    return position, best


@inlined
def _keep_largest(
    squares: FloatArray, first: int, count: int, best: float, position: int
) -> tuple[float, int]:
    """The best statistic and its row, once the rows from ``first`` on have been seen."""
    # Counting vectorises, and spares most chunks the search.
    larger = 0
    for c in range(count):
        larger += squares[c] > best
    for c in range(count if larger else 0):
        if squares[c] > best * TIE_FACTOR:
            best, position = squares[c], first + c
    return best, position


def largest_cusum(
    sums: FloatArray, spans: list[tuple[int, int]], n_intervals: int, margin: int
) -> tuple[int, float]:
    """The position and the square of the largest CUSUM over the grids of ``spans``.

    The noise is taken to have unit variance. Each span has over ``2 * margin + 1`` rows.
    """
    size = _grid_size(n_intervals)
    ends = np.concatenate([_intervals(*span, size, margin) for span in spans])
    return _best_unscaled_cusum(sums, ends, margin)


@kernel
def _best_unscaled_cusum(
    sums: FloatArray, ends: IntArray, margin: int
) -> tuple[int, float]:
    """`_best_cusum` for unit variances, in a loop that vectorises."""
    best, position, squares = -1.0, 0, np.empty(_CHUNK)
    for i in range(len(ends)):
        left, right = ends[i, 0], ends[i, 1]
        for first in range(left + margin + 1, right - margin, _CHUNK):
            count = min(right - margin - first, _CHUNK)
            split_gains(sums, left, right, first, count, squares)
            best, position = _keep_largest(squares, first, count, best, position)
    return position, best


def published_wbs2(
    scales: Scales, level: float, n_intervals: int, margin: int
) -> list[Split[None]]:
    """Split recursively wherever the largest CUSUM, scaled by the TAVC, passes a level.

    Parameters
    ----------
    scales : Scales
    level : float
        The threshold for that statistic.
    n_intervals : int
        About how many intervals are tried in each stretch.
    margin : int
        The rows at each end of an interval at which it is not split.

    Returns
    -------
    list of Split
        By position, each with its statistic as its strength.
    """
    n, size = scales.sums.shape[1] - 1, _grid_size(n_intervals)

    def find_split(start: int, stop: int) -> Split[None] | None:
        if stop - start <= 2 * margin + 1:
            return None
        ends = _intervals(start, stop, size, margin)
        blocks = np.minimum((ends[:, 1] - ends[:, 0]) // 2, scales.settings.max_block)
        distinct, which = np.unique(blocks, return_inverse=True)
        variances = np.array([scales.variances(int(block)) for block in distinct])
        position, square = _best_cusum(scales.sums, ends, variances, which, margin)
        return Split(position, math.sqrt(square), None) if square > level**2 else None

    return split_recursively(find_split, n)
