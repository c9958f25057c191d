"""Rough positions of every shift that may be real, for the refinement to judge.

``taken`` has a flag for each position, and the functions here raise more of them.
"""

import math
from collections.abc import Sequence

import numpy as np

from skcpd._algorithms._core._decorrelation import as_one_column
from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._jit import bare_kernel, inner, kernel, unsigned
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._algorithms._noise._scales import Scales
from skcpd._algorithms._search._mosum_search import moving_contrasts
from skcpd._utils._typing import BoolArray, FloatArray

SHORTEST_WINDOW = 4
"""The default; it is the shortest run of rows that is not a spike."""
DEFAULT_ETA = 0.4
"""The published share of a window within which two peaks are one."""
_WEAKEST_PEAK = 4.0  # two standard errors, squared


def doubling_windows(shortest: int, longest: int) -> list[int]:
    """``shortest``, and twice the last for as long as that is at most ``longest``."""
    return [shortest << k for k in range(max(longest // shortest, 1).bit_length())]


def window_peaks(
    scales: Scales, widths: Sequence[int], eta: float, min_size: int
) -> BoolArray:
    """Propose the peaks of the moving sums, the shortest windows first.

    Parameters
    ----------
    scales : Scales
    widths : sequence of int
        The bandwidths, rising.
    eta : float
        The share of a bandwidth within which two peaks are one.
    min_size : int

    Returns
    -------
    ndarray of bool, of shape (n_samples,)
    """
    sums = scales.sums
    taken = np.zeros(sums.shape[1] - 1, dtype=bool)
    for width in widths:
        variances = scales.variances(width)
        stride = max(width // 2, 1)
        squares = moving_contrasts(sums, variances, width, min_size, stride)
        reach = max(math.ceil(eta * width), min_size)
        n_windows = (sums.shape[1] - 1) / width
        _take_peaks(squares, len(sums), n_windows, min_size, stride, reach, taken)
    return taken


@bare_kernel
def _take_peaks(
    squares: FloatArray,
    n_columns: int,
    n_windows: float,
    first: int,
    stride: int,
    reach: int,
    taken: BoolArray,
) -> None:
    """Take each high peak. The more there are, the lower the level goes."""
    if n_columns > 1:
        for i in range(len(squares)):
            squares[i] = as_one_column(squares[i], n_columns)
    level = 0.0
    count = 0
    previous = -1
    while 2 * count > 3 * previous:
        level = max(2 * np.log(n_windows / (count + 1)), _WEAKEST_PEAK)
        previous = count
        count = 0
        for i in range(len(squares)):
            count += squares[i] > level
    for i in range(len(squares) if count else 0):
        if (
            squares[i] > level
            and (i == 0 or squares[i] > squares[i - 1] * TIE_FACTOR)
            and (i == len(squares) - 1 or squares[i] * TIE_FACTOR >= squares[i + 1])
        ):
            _take(first + i * stride, reach, taken)


@inner
def _take(position: int, reach: int, taken: BoolArray) -> None:
    """Take ``position``, unless one that is taken lies closer than ``reach``."""
    nearby = False
    for row in range(max(position - reach + 1, 0), min(position + reach, len(taken))):
        nearby |= taken[unsigned(row)]
    taken[position] |= not nearby


@kernel
def add_grid_splits(
    sums: FloatArray,
    variances: FloatArray,
    grid_size: int,
    spacing: int,
    min_size: int,
    taken: BoolArray,
) -> None:
    """Take the best split of the intervals on a grid, and repeat on both sides.

    This is wild binary segmentation 2 with the splits on the grid too, whose points lie
    at least ``spacing`` rows apart. ``variances[i]`` holds each column's TAVC for the
    intervals whose halves have about ``2**i`` rows.
    """
    n = sums.shape[1] - 1
    waiting = [(0, n)]
    grid = np.empty(grid_size, np.int64)
    while waiting:
        start, stop = waiting.pop()
        size = min(grid_size, (stop - start) // spacing + 1)
        for i in range(size):
            grid[i] = start + i * (stop - start) // max(size - 1, 1)
        best = 0.0
        position = 0
        reach = 0
        for i in range(size):
            for k in range(i + 2, size):
                left = grid[i]
                length = float(grid[k] - grid[i])
                octave = min(int(np.log2(length / 2) + 0.5), len(variances) - 1)
                for middle in range(i + 1, k):
                    near = float(grid[middle] - left)
                    square = 0.0
                    for j in range(len(sums)):
                        mean = (sums[j, grid[k]] - sums[j, left]) / length
                        excess = sums[j, grid[middle]] - sums[j, left] - near * mean
                        square += (
                            split_gain(excess, near, length) / variances[octave, j]
                        )
                    if square > best * TIE_FACTOR:
                        best = square
                        position = grid[middle]
                        reach = int(min(near, length - near))
        if (
            best > 0
            and as_one_column(best, len(sums)) > 2 * np.log(n / reach) + _WEAKEST_PEAK
        ):
            _take(position, max(reach // 2, min_size), taken)
            waiting.append((start, position))
            waiting.append((position, stop))
