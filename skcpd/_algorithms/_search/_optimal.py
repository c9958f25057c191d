"""Exact least-squares partitions by pruned dynamic programming.

A partition's cost is minus the sum of squares that its segments explain.
``moments`` holds `moment_sums` for straight lines, and has no rows for constants.
"""

import numpy as np

from skcpd._algorithms._core._jit import bare_kernel, inner, unsigned
from skcpd._algorithms._trend._lines import slope_gain
from skcpd._utils._typing import FloatArray, IntArray

MAX_CANDIDATES = 25_000
"""The search is quadratic in the candidates that it cannot prune; it stops here."""
_BLOCK = 64
# Sums looked up before the kernel returns, so that Ctrl-C is heard: a tenth of a second.
_WORK_AT_ONCE = 10**8


@inner
def _gains(
    sums: FloatArray,
    moments: FloatArray,
    start: int,
    first: int,
    count: int,
    out: FloatArray,
) -> None:
    """Fill ``out`` for ``count`` segments from ``start`` to ``first, first + 1, ...``."""
    n = sums.shape[1] - 1
    for j in range(len(sums)):
        base = sums[j, start]
        for i in range(count):
            gain = (sums[j, unsigned(first + i)] - base) ** 2 / float(first - start + i)
            out[i] = out[i] + gain if j else gain
    for j in range(len(moments)):
        base = sums[j, start]
        origin = moments[j, start]
        for i in range(count):
            stop = unsigned(first + i)
            total = sums[j, stop] - base
            moment = moments[j, stop] - origin
            out[i] += slope_gain(total, moment, float(start), float(first + i), n)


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
    n = sums.shape[1] - 1
    state = np.empty((5, min(n + 1, MAX_CANDIDATES + _BLOCK + min_size)), np.int64)
    tables = (before, before_starts, costs, starts)
    buffer = np.empty(_BLOCK)
    begin = count = 0
    while begin <= n:
        begin, count = _advance(
            sums, moments, min_size, penalty, *tables, state, buffer, begin, count
        )
        if count > MAX_CANDIDATES + min_size:
            return False
    return True


@bare_kernel
def _advance(
    sums: FloatArray,
    moments: FloatArray,
    min_size: int,
    penalty: float,
    before: FloatArray,
    before_starts: IntArray,
    costs: FloatArray,
    starts: IntArray,
    state: IntArray,
    buffer: FloatArray,
    begin: int,
    count: int,
) -> tuple[int, int]:
    """Sweep on from row ``begin`` with ``count`` candidates, and give both anew."""
    n = sums.shape[1] - 1
    plain = len(sums) == 1 and len(moments) == 0
    candidates = state[0]
    expiry = state[1]
    scratch = state[2:]
    work = 0
    while begin <= n and work < _WORK_AT_ONCE and count <= MAX_CANDIDATES + min_size:
        end = min(begin + _BLOCK, n + 1)
        kept = 0
        old = count
        mean = 0.0
        low = 0.0
        high = 0.0
        bar = np.inf
        if plain and begin > 0 and costs[begin - 1] < np.inf:
            mean, low, high, bar = _leader(sums, before, starts[begin - 1], begin, end)
        for turn in range(old + end - begin):
            start = candidates[turn] if turn < old else begin + turn - old
            until = expiry[turn] if turn < old else n
            prior = before[unsigned(start)]
            if prior == np.inf or until < begin:
                continue
            first = max(begin, start + min_size)
            base = sums[0, unsigned(start)]
            reach = max(high - base + mean * start, base - mean * start - low)
            behind = prior + mean * (2 * base - mean * start) - bar
            if first < end and behind * (first - start) <= reach * reach:
                _gains(sums, moments, start, first, end - first, buffer)
                for i in range(end - first):
                    stop = unsigned(first + i)
                    cost = prior + penalty - buffer[i]
                    least = costs[stop]
                    starts[stop] = start if cost < least else starts[stop]
                    costs[stop] = cost if cost < least else least
            # Killick's rule: once a fresh start does better, this one never wins
            # again, from when that start may end a segment.
            if start < begin - 1 and until == n:
                gain = (sums[0, begin - 1] - base) ** 2 / (begin - 1 - start)
                if not plain:
                    _gains(sums, moments, start, begin - 1, 1, buffer)
                    gain = buffer[0]
                if prior - gain > before[begin - 1]:
                    until = min(begin + min_size, n)
            candidates[kept] = start
            expiry[kept] = until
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
        work += (count + _BLOCK) * _BLOCK * (len(sums) + len(moments))
        begin = end
    return begin, count


@inner
def _leader(
    sums: FloatArray, before: FloatArray, start: int, begin: int, end: int
) -> tuple[float, float, float, float]:
    """What it takes to beat, in rows ``[begin, end)``, the segment that leads.

    With its mean taken off the series, the sums there stay between a low and a
    high, and its cost stays under a bar. A rival that cannot get under the bar from
    within that range is passed over. Returns the mean, low, high and bar.
    """
    mean = (sums[0, begin - 1] - sums[0, start]) / (begin - 1 - start)
    low = np.inf
    high = -np.inf
    for t in range(begin, end):
        centred = sums[0, unsigned(t)] - mean * t
        low = min(low, centred)
        high = max(high, centred)
    bar = before[start] + mean * (2 * sums[0, start] - mean * start)
    return mean, low, high, bar + 1e-13 * sums.shape[1]


@inner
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
    upper = scratch[0]
    lower = scratch[1]
    on_hull = scratch[2]
    n_upper = 0
    n_lower = 0
    oldest = 0
    for c in range(count):
        s = candidates[c]
        on_hull[c] = 2
        if s > newest:
            continue
        if n_upper == 0 or before_starts[s] + min_size > oldest:
            n_upper = 0
            n_lower = 0
            oldest = s
        while n_upper > 1:
            a = candidates[upper[n_upper - 2]]
            b = candidates[upper[n_upper - 1]]
            if (sums[b] - sums[a]) * (s - a) > (sums[s] - sums[a]) * (b - a):
                break
            n_upper -= 1
            on_hull[upper[n_upper]] -= 1
        while n_lower > 1:
            a = candidates[lower[n_lower - 2]]
            b = candidates[lower[n_lower - 1]]
            if (sums[b] - sums[a]) * (s - a) < (sums[s] - sums[a]) * (b - a):
                break
            n_lower -= 1
            on_hull[lower[n_lower]] -= 1
        upper[n_upper] = lower[n_lower] = c
        n_upper += 1
        n_lower += 1
    kept = 0
    for c in range(count):
        candidates[kept] = candidates[c]
        expiry[kept] = expiry[c]
        kept += on_hull[c] > 0
    return kept
