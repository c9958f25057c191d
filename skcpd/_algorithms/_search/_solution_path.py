"""Wild contrast maximisation: nested sets of changes from the largest CUSUMs."""

import math

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._core._ties import first_maximum
from skcpd._algorithms._search._splitting import Split, split_recursively
from skcpd._algorithms._search._tree import split_gains
from skcpd._algorithms._search._wbs2_search import largest_cusum
from skcpd._utils._typing import FloatArray, IntArray

# The defaults of Cho and Fryzlewicz: at most log(n) ** 1.9 changes, in five models.
_PATH_EXPONENT = 1.9
_N_MODELS = 5
# Logarithms that agree to this many places are tied, whatever the rounding.
_DECIMALS = 9


def max_path_length(n_samples: int) -> int:
    """The number of CUSUMs that are kept."""
    return max(int(math.log(n_samples) ** _PATH_EXPONENT), 1)


def solution_path(
    sums: FloatArray, n_intervals: int, min_size: int, floor: float
) -> tuple[IntArray, FloatArray]:
    """The splits of WBS2 without a threshold.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
    n_intervals, min_size : int
    floor : float
        A CUSUM below this is rounding, and is raised to it.

    Returns
    -------
    positions, cusums : ndarray of shape (n_splits,)
        The largest CUSUM first.
    """
    n, half = sums.shape[1] - 1, round((sums.shape[1] - 1) / 2)
    windows = [(0, half), (round(n / 4), round(n / 4) + half), (half, n)]

    def find_split(start: int, stop: int) -> Split[None] | None:
        if stop - start < 2 * min_size:
            return None
        in_windows = stop - start == n and n // 2 >= 2 * min_size
        spans = windows if in_windows else [(start, stop)]
        position, square = largest_cusum(sums, spans, n_intervals, min_size - 1)
        if square <= floor**2 and in_windows:
            position, square = largest_cusum(sums, [(0, n)], n_intervals, min_size - 1)
        if square <= floor**2:
            # Halving a flat stretch keeps the recursion shallow.
            return Split((start + stop) // 2, floor, None)
        return Split(position, math.sqrt(square), None)

    splits = split_recursively(find_split, n)
    cusums = np.array([split.strength for split in splits])
    kept = _descending(np.log(cusums))[: max_path_length(n)]
    return np.array([splits[i].position for i in kept], np.int64), cusums[kept]


def model_sizes(cusums: FloatArray, floor: float) -> IntArray:
    """The lengths of the path's prefixes that end at the largest falls, ascending."""
    # A path with too few falls to choose from is a model as a whole, too.
    logs = np.log(np.append(cusums, floor) if len(cusums) <= _N_MODELS else cusums)
    cuts = _descending(-np.diff(logs))[:_N_MODELS]
    return np.sort(cuts[cusums[cuts] > floor]) + 1


def _descending(logs: FloatArray) -> IntArray:
    return np.argsort(-logs.round(_DECIMALS), kind="stable")


def relocate(sums: FloatArray, points: IntArray, min_size: int) -> IntArray:
    """Move each point to the largest CUSUM between the midpoints to its neighbours."""
    moved = bounds_of(points, sums.shape[1] - 1)
    edges = bounds_of((points[:-1] + points[1:]) // 2, moved[-1])
    for i in range(len(points)):
        start, stop = edges[i], edges[i + 1]
        first = max(start + 1, moved[i] + min_size)
        last = min(stop - 1, moved[i + 2] - min_size)
        if first <= last:
            gains = np.empty(last + 1 - first)
            split_gains(sums, start, stop, first, len(gains), gains)
            moved[i + 1] = first + first_maximum(gains)
    return moved[1:-1]
