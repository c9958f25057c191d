"""Wild binary segmentation 2: the best CUSUM over a grid of intervals, recursively."""

import math

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import kernel, unsigned
from skcpd.stats._core._ties import TIE_FACTOR
from skcpd.stats._noise._scales import Scales
from skcpd.stats._search._gain import split_gain
from skcpd.stats._search._splitting import Split, split_recursively
from skcpd.stats._search._tree import split_gains

# A search for candidates tries this many rows of an interval, evenly spread.
_COARSE_ROWS = 24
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
    max_rows: int,
) -> tuple[int, float]:
    """The position and the squared statistic of the largest CUSUM.

    Interval ``i`` is scaled by ``variances[which[i]]``, and tried at up to
    ``max_rows`` rows.
    """
    cells_per_row = variances.shape[2] / (sums.shape[1] - 1)
    best, position, winner, spacing = -1.0, 0, 0, 1
    squares = np.empty(max_rows)
    for turn in range(len(ends) + 1):
        i = turn if turn < len(ends) else winner
        left, right, scale = ends[i, 0], ends[i, 1], which[i]
        length, first, end = float(right - left), left + margin + 1, right - margin
        if turn == len(ends):
            # A last, closer look around the best row.
            first, end = max(first, position - spacing), min(end, position + spacing)
        stride = (end - first - 1) // max_rows + 1
        count = (end - first + stride - 1) // stride
        for c in range(count):
            squares[c] = 0.0
        for j in range(len(sums)):
            base = sums[j, left]
            mean = (sums[j, right] - base) / length
            for c in range(count):
                k = first + c * stride
                near = float(k - left)
                variance = variances[scale, j, unsigned(k * cells_per_row)]
                excess = sums[j, unsigned(k)] - base - near * mean
                squares[c] += split_gain(excess, near, length) / variance
        for c in range(count):
            if squares[c] > best * TIE_FACTOR:
                best, position, winner, spacing = (
                    squares[c],
                    first + c * stride,
                    i,
                    stride,
                )
    return position, best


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
    """`_best_cusum` at every row with unit variances, in loops that vectorise."""
    best, position, squares = -1.0, 0, np.empty(_CHUNK)
    for i in range(len(ends)):
        left, right = ends[i, 0], ends[i, 1]
        for first in range(left + margin + 1, right - margin, _CHUNK):
            count = min(right - margin - first, _CHUNK)
            split_gains(sums, left, right, first, count, squares)
            larger = 0
            for c in range(count):
                larger += squares[c] > best
            for c in range(count if larger else 0):
                if squares[c] > best * TIE_FACTOR:
                    best, position = squares[c], first + c
    return position, best


def published_wbs2(
    scales: Scales, level: float, n_intervals: int, margin: int
) -> list[Split[None]]:
    """The changes, each with its statistic as its strength."""
    n, size = scales.sums.shape[1] - 1, _grid_size(n_intervals)

    def find_split(start: int, stop: int) -> Split[None] | None:
        if stop - start <= 2 * margin + 1:
            return None
        ends = _intervals(start, stop, size, margin)
        blocks = np.minimum((ends[:, 1] - ends[:, 0]) // 2, scales.settings.max_block)
        distinct, which = np.unique(blocks, return_inverse=True)
        variances = np.array([scales.variances(int(block)) for block in distinct])
        position, square = _best_cusum(scales.sums, ends, variances, which, margin, n)
        return Split(position, math.sqrt(square), None) if square > level**2 else None

    return split_recursively(find_split, n)


def wbs2_candidates(
    scales: Scales, level: float, n_intervals: int, block: int, margin: int
) -> IntArray:
    """Rough positions of the splits above ``level``.

    The TAVC comes from a ladder of doubling scales. A long segment with no split
    is halved and searched on, as its grid is too coarse to show a short regime.
    """
    n, size = scales.sums.shape[1] - 1, _grid_size(n_intervals)
    ladder = [block]
    while ladder[-1] < scales.settings.max_block:
        ladder.append(2 * ladder[-1])
    variances = np.array([scales.variances(rung) for rung in ladder])
    rungs, longest = 2 * np.array(ladder[1:], np.int64), max(12 * block, n // 100)

    def find_split(start: int, stop: int) -> Split[bool] | None:
        if stop - start <= 2 * block + 1:
            return None
        ends = _intervals(start, stop, size, block)
        which = rungs.searchsorted(ends[:, 1] - ends[:, 0], side="right")
        position, square = _best_cusum(
            scales.sums, ends, variances, which, margin - 1, _COARSE_ROWS
        )
        if square > level**2:
            return Split(position, square, True)
        return (
            Split((start + stop) // 2, 0.0, False) if stop - start > longest else None
        )

    splits = split_recursively(find_split, n)
    return np.array([split.position for split in splits if split.detail], np.int64)
