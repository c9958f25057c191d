"""Exact least-squares partitions by pruned dynamic programming.

A partition's cost is minus the sum of squares that its segments explain.
``moments`` holds `moment_sums` for straight lines, and has no rows for constants.
"""

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._jit import kernel
from skcpd.stats._lines import slope_gain

MAX_CANDIDATES = 25_000
"""The search is quadratic in the candidates that it cannot prune; it stops here."""
_BLOCK = 48


@kernel
def _gains(
    sums: FloatArray, moments: FloatArray, start: int, first: int, out: FloatArray
) -> None:
    """Fill ``out`` for segments from ``start`` to ``first, first + 1, ...``."""
    n = sums.shape[1] - 1
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(sums)):
        base, row = sums[j, start], sums[j, first:]
        for i in range(len(out)):
            out[i] += (row[i] - base) ** 2 / float(first - start + i)
    for j in range(len(moments)):
        base, row, origin, moment = (
            sums[j, start],
            sums[j, first:],
            moments[j, start],
            moments[j, first:],
        )
        for i in range(len(out)):
            out[i] += slope_gain(
                row[i] - base, moment[i] - origin, float(start), float(first + i), n
            )


@kernel
def sweep(
    sums: FloatArray,
    moments: FloatArray,
    min_size: int,
    penalty: float,
    before: FloatArray,
    before_starts: IntArray,
    costs: FloatArray,
    starts: IntArray,
) -> bool:
    """For every ``t``, the best last segment of the first ``t`` rows.

    ``costs[t]``, infinite on entry, becomes the least ``before[s] + penalty`` plus
    the cost of ``[s, t)``, and ``starts[t]`` that ``s``. With ``before`` being
    ``costs`` itself the number of changes is free; with the costs of another sweep
    it grows by one. Returns False if too many candidates survive.
    """
    n, plain = sums.shape[1] - 1, len(sums) == 1 and len(moments) == 0
    room = min(n + 1, MAX_CANDIDATES + _BLOCK + min_size)
    candidates, expiry = np.empty(room, np.int64), np.empty(room, np.int64)
    scratch, buffer = np.empty((3, room), np.int64), np.empty(_BLOCK)
    count = 0
    for begin in range(0, n + 1, _BLOCK):
        end = min(begin + _BLOCK, n + 1)
        kept, old = 0, count
        for turn in range(old + end - begin):
            start = candidates[turn] if turn < old else begin + turn - old
            until = expiry[turn] if turn < old else n
            if before[start] == np.inf or until < begin:
                continue
            first = max(begin, start + min_size)
            if first < end:
                level, row = before[start] + penalty, sums[0, first:end]
                best, where = costs[first:end], starts[first:end]
                if plain:
                    base, offset = sums[0, start], float(first - start)
                    for i in range(len(row)):
                        cost = level - (row[i] - base) ** 2 / (offset + i)
                        where[i] = start if cost < best[i] else where[i]
                        best[i] = min(cost, best[i])
                else:
                    _gains(sums, moments, start, first, buffer[: len(row)])
                    for i in range(len(row)):
                        cost = level - buffer[i]
                        where[i] = start if cost < best[i] else where[i]
                        best[i] = min(cost, best[i])
            # Killick's rule: once a fresh start does better, this one never wins
            # again, from when that start may end a segment.
            if turn < old and start < begin - 1 and until == n:
                _gains(sums, moments, start, begin - 1, buffer[:1])
                if before[start] - buffer[0] > before[begin - 1]:
                    until = min(begin + min_size, n)
            candidates[kept], expiry[kept] = start, until
            kept += 1
        count = kept
        if plain:
            count = _keep_hulls(
                sums[0],
                before_starts,
                min_size,
                end - min_size,
                candidates,
                expiry,
                count,
                scratch,
            )
        if count > MAX_CANDIDATES + min_size:
            return False
    return True


@kernel
def _keep_hulls(
    sums: FloatArray,
    before_starts: IntArray,
    min_size: int,
    newest: int,
    candidates: IntArray,
    expiry: IntArray,
    count: int,
    scratch: IntArray,
) -> int:
    """Drop the candidates inside the convex hull of the points ``(s, sums[s])``.

    What two adjacent segments explain is convex in that point, so the change
    between them lies on the hull. That holds among candidates that could all follow
    each other's previous change, and that may already end a segment (to ``newest``).
    """
    upper, lower, on_hull = scratch[0], scratch[1], scratch[2]
    n_upper, n_lower, oldest = 0, 0, 0
    for c in range(count):
        s = candidates[c]
        on_hull[c] = 2
        if s > newest:
            continue
        if n_upper == 0 or before_starts[s] + min_size > oldest:
            n_upper, n_lower, oldest = 0, 0, s
        while n_upper > 1:
            a, b = candidates[upper[n_upper - 2]], candidates[upper[n_upper - 1]]
            if (sums[b] - sums[a]) * (s - a) > (sums[s] - sums[a]) * (b - a):
                break
            n_upper -= 1
            on_hull[upper[n_upper]] -= 1
        while n_lower > 1:
            a, b = candidates[lower[n_lower - 2]], candidates[lower[n_lower - 1]]
            if (sums[b] - sums[a]) * (s - a) < (sums[s] - sums[a]) * (b - a):
                break
            n_lower -= 1
            on_hull[lower[n_lower]] -= 1
        upper[n_upper] = lower[n_lower] = c
        n_upper, n_lower = n_upper + 1, n_lower + 1
    kept = 0
    for c in range(count):
        candidates[kept], expiry[kept] = candidates[c], expiry[c]
        kept += on_hull[c] > 0
    return kept


@kernel
def segment_gain(
    sums: FloatArray, moments: FloatArray, starts: IntArray, stops: IntArray
) -> FloatArray:
    """The sum of squares that each segment ``[start, stop)`` explains."""
    gains = np.empty(len(starts))
    for i in range(len(starts)):
        _gains(sums, moments, starts[i], stops[i], gains[i : i + 1])
    return gains
