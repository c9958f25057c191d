"""The search of SMUCE: the fewest acceptable segments, then the least squares.

An interval of ``2 ** s`` rows allows the levels within ``radii[s]`` of its mean. A
segment is acceptable when, in every column, some level is allowed by all its intervals.
"""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._jit import inlined, kernel, unsigned
from skcpd._algorithms._core._ties import TIE_TOLERANCE
from skcpd._utils._typing import FloatArray, IntArray

_BLOCK = 64  # starts of a segment that one bound can rule out together


class StepFunction(NamedTuple):
    change_points: IntArray
    earliest: IntArray
    """The first row of each change in any acceptable fit with that many changes."""
    latest: IntArray


def fewest_steps(sums: FloatArray, radii: FloatArray) -> StepFunction:
    """The acceptable step function with the fewest steps, and of those the least squares.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
    radii : ndarray of shape (n_scales,)
        For the intervals of 1, 2, 4... rows.
    """
    n = sums.shape[1] - 1
    latest = _longest_segments(sums, radii)
    earliest = n - _longest_segments(-sums[:, ::-1].copy(), radii)[::-1]
    by_start = np.tile([-np.inf, np.inf], (n + 1, len(sums), 1))
    by_block = np.empty((n // _BLOCK + 1, len(sums), 2))
    starts = _best_starts(sums, radii, earliest, latest, by_start, by_block)
    bounds = [n]
    while bounds[-1] > 0:
        bounds.append(starts[bounds[-1]])
    points = np.array(bounds[-2:0:-1], np.int64)
    return StepFunction(points, earliest[1:-1], latest[1:-1])


@inlined
def _mean(sums: FloatArray, j: int, start: int, stop: int) -> float:
    return (sums[j, unsigned(stop)] - sums[j, unsigned(start)]) / (stop - start)


@kernel
def _longest_segments(sums: FloatArray, radii: FloatArray) -> IntArray:
    """The bounds, from 0 to n, when each segment runs on as far as is acceptable."""
    n = sums.shape[1] - 1
    bounds, count = np.zeros(n + 1, np.int64), 0
    low, high = np.empty(len(sums)), np.empty(len(sums))
    while bounds[count] < n:
        start, reach = bounds[count], n
        for j in range(len(sums)):
            low[j], high[j] = -np.inf, np.inf
        stop = start
        while stop < reach:
            stop += 1
            for j in range(len(sums)):
                scale = 0
                while 1 << scale <= stop - start:
                    mean = _mean(sums, j, stop - (1 << scale), stop)
                    low[j] = max(low[j], mean - radii[scale])
                    high[j] = min(high[j], mean + radii[scale])
                    scale += 1
                if low[j] > high[j]:
                    reach = stop - 1
        count += 1
        bounds[count] = reach
    return bounds[: count + 1]


@inlined
def _narrow(limits: FloatArray, i: int, j: int, low: float, high: float) -> None:
    """Intersect the levels that ``limits[i]`` allows column ``j`` with [low, high]."""
    at = unsigned(i)
    limits[at, j, 0] = max(limits[at, j, 0], low)
    limits[at, j, 1] = min(limits[at, j, 1], high)


@inlined
def _gain(
    sums: FloatArray, start: int, stop: int, j: int, low: float, high: float
) -> float:
    """The sum of squares that a level in [low, high] explains; -inf if there is none."""
    mean = _mean(sums, j, start, stop)
    level = min(max(mean, low), high)
    return level * (2 * mean - level) * (stop - start) if low <= high else -np.inf


@kernel
def _best_starts(
    sums: FloatArray,
    radii: FloatArray,
    earliest: IntArray,
    latest: IntArray,
    by_start: FloatArray,
    by_block: FloatArray,
) -> IntArray:
    """The start of the best segment that ends at each possible bound.

    Bound ``k`` lies between ``earliest[k]`` and ``latest[k]``. These ranges do not
    overlap, or fewer segments would do, so one array serves them all. ``by_start`` and
    ``by_block`` collect the levels allowed by the intervals that begin there.
    """
    d, n = len(sums), sums.shape[1] - 1
    totals, starts = np.zeros(n + 1), np.zeros(n + 1, np.int64)
    heads, ceilings = np.empty(len(by_block)), np.empty(len(by_block))
    after, gains = np.empty(by_block.shape), np.empty(_BLOCK)
    for k in range(len(latest) - 1):
        # Block b holds the starts from last - b * _BLOCK downwards.
        first, last = earliest[k], latest[k]
        n_blocks = (last - first) // _BLOCK + 1
        for b in range(n_blocks):
            top = last - b * _BLOCK
            heads[b] = totals[top]
            for start in range(max(top - _BLOCK + 1, first), top):
                total = totals[start]
                for j in range(d):
                    total += _mean(sums, j, start, top) ** 2 * (top - start)
                heads[b] = max(heads[b], total)
            for j in range(d):
                by_block[b, j, 0], by_block[b, j, 1] = -np.inf, np.inf
        for stop in range(first + 1, latest[k + 1] + 1):
            scale = 0
            while 1 << scale <= stop - first:
                start = min(stop - (1 << scale), last)
                for j in range(d):
                    mean = _mean(sums, j, stop - (1 << scale), stop)
                    low, high = mean - radii[scale], mean + radii[scale]
                    _narrow(by_start, start, j, low, high)
                    _narrow(by_block, (last - start) // _BLOCK, j, low, high)
                scale += 1
            if stop < earliest[k + 1]:
                continue
            # A further change at its top start can only help, which bounds a block.
            for b in range(n_blocks):
                ceilings[b] = heads[b]
            for j in range(d):
                low, high = -np.inf, np.inf
                for b in range(n_blocks):
                    top = last - b * _BLOCK
                    low = after[b, j, 0] = max(low, by_start[top, j, 0])
                    high = after[b, j, 1] = min(high, by_start[top, j, 1])
                    ceilings[b] += _gain(sums, top, stop, j, low, high)
                    low, high = (
                        max(low, by_block[b, j, 0]),
                        min(high, by_block[b, j, 1]),
                    )
            best, tolerance, choice = -np.inf, 0.0, last
            # The previous row's best block first: it rules out the most.
            hint = (last - starts[stop - 1]) // _BLOCK if stop > earliest[k + 1] else 0
            for turn in range(n_blocks):
                b = hint if turn == 0 else 0 if turn == hint else turn
                if ceilings[b] < best - tolerance or ceilings[b] == -np.inf:
                    continue
                top = last - b * _BLOCK
                count = min(_BLOCK, top - first + 1)
                for j in range(d):
                    low, high = after[b, j, 0], after[b, j, 1]
                    for i in range(count):
                        at = unsigned(top - i)
                        low, high = (
                            max(low, by_start[at, j, 0]),
                            min(high, by_start[at, j, 1]),
                        )
                        gain = _gain(sums, top - i, stop, j, low, high)
                        gains[i] = gain + (gains[i] if j else totals[at])
                for i in range(count):
                    margin = -tolerance if top - i < choice else tolerance
                    if gains[i] > best + margin:
                        best, choice = gains[i], top - i
                        tolerance = TIE_TOLERANCE * abs(best)
            totals[stop], starts[stop] = best, choice
    return starts
