"""Pruned dynamic programming under any cost (Killick, Fearnhead and Eckley, 2012).

Costs are evaluated for a block of rows at a time, outside the compiled code. So one
small kernel serves every cost, those in plain Python included.
"""

from collections.abc import Callable

import numpy as np

from skcpd._algorithms._core._jit import kernel
from skcpd._algorithms._search._optimal import MAX_CANDIDATES
from skcpd._utils._typing import FloatArray, IntArray

_BLOCK = 32


def sweep_by_blocks(
    evaluate: Callable[[IntArray, IntArray], FloatArray],
    min_size: int,
    penalty: float,
    before: FloatArray,
    costs: FloatArray,
    starts: IntArray,
) -> bool:
    """`_optimal.sweep` for the segment costs that ``evaluate`` gives."""
    n = len(costs) - 1
    candidates, expiry = np.empty((2, 0), np.int64)
    for begin in range(min_size, n + 1, _BLOCK):
        stops = np.arange(begin, min(begin + _BLOCK, n + 1))
        new, last = stops - min_size, stops[-1]
        # The costs of this block's own rows are still to come.
        new = new[(before[new] < np.inf) | (new >= begin)]
        alive = expiry > begin
        candidates = np.concatenate([candidates[alive], new])
        expiry = np.concatenate([expiry[alive], np.full(len(new), n + 1)])
        if len(candidates) > MAX_CANDIDATES + _BLOCK + min_size:
            return False
        ends = np.maximum(stops[:, None], candidates + min_size)
        table = evaluate(np.tile(candidates, len(stops)), ends.ravel())
        table = table.reshape(ends.shape)
        _relax(table, candidates, begin, min_size, penalty, before, costs, starts)
        # Once a fresh start does better, a candidate never wins again, from when
        # that start may end a segment.
        beaten = before[candidates] + table[-1] > before[last]
        expiry[beaten] = np.minimum(expiry[beaten], last + min_size)
    return True


@kernel
def _relax(
    table: FloatArray,
    candidates: IntArray,
    begin: int,
    min_size: int,
    penalty: float,
    before: FloatArray,
    costs: FloatArray,
    starts: IntArray,
) -> None:
    """Choose the last segment for each row from ``begin``, one for each table row."""
    for i in range(len(table)):
        stop = begin + i
        for c in range(len(candidates)):
            start = candidates[c]
            cost = before[start] + penalty + table[i, c]
            if cost < costs[stop] and start + min_size <= stop:
                costs[stop], starts[stop] = cost, start
