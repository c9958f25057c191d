"""Grow a least-squares tree over time, and prune it by weakest links."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._jit import inlined, inner, kernel, unsigned
from skcpd._algorithms._core._ties import TIE_FACTOR
from skcpd._utils._typing import FloatArray, IntArray

_BLOCK = 32
# Gains below this share of the total sum of squares are rounding error.
_ROUNDING = 1e-14
START, STOP, SPLIT, PARENT = range(4)


class Tree(NamedTuple):
    """The splits in the order that they enter: any first few form a subtree."""

    nodes: IntArray
    """Columns START, STOP, SPLIT and PARENT (a row number; -1 at the root)."""
    gains: FloatArray
    """The fall in the sum of squares."""
    alphas: FloatArray
    """The penalty for a leaf at which the split is pruned; never increasing."""


def grow_tree(sums: FloatArray, total: float, min_size: int) -> Tree:
    """The full tree of a series.

    Parameters
    ----------
    sums : ndarray of shape (n_columns, n_samples + 1)
        Its prefix sums.
    total : float
        Its sum of squares.
    min_size : int
        The fewest rows in a leaf.
    """
    nodes, gains = _grow(sums, *_outline(sums), min_size, _ROUNDING * total)
    alphas = _weakest_links(np.ascontiguousarray(nodes[:, PARENT]), gains)
    # A stable order keeps parents first; on integer ranks it is several times faster.
    ranks = np.unique(-alphas, return_inverse=True)[1]
    order = np.sort(ranks * len(ranks) + np.arange(len(ranks))) % max(len(ranks), 1)
    rank = np.full(len(order) + 1, -1)
    rank[order] = np.arange(len(order))
    nodes = nodes.take(order, axis=0)
    nodes[:, PARENT] = rank[nodes[:, PARENT]]
    return Tree(nodes, gains[order], alphas[order])


@inlined
def split_gains(
    sums: FloatArray, start: int, stop: int, first: int, count: int, gains: FloatArray
) -> None:
    """Fill ``gains`` for ``count`` splits of ``[start, stop)``, from row ``first`` on."""
    length = float(stop - start)
    for j in range(len(sums)):
        base = sums[j, start]
        mean = (sums[j, stop] - base) / length
        for i in range(count):
            left = float(first - start + i)
            excess = sums[j, unsigned(first + i)] - base - left * mean
            gain = split_gain(excess, left, length)
            gains[i] = gains[i] + gain if j else gain


@kernel
def _outline(sums: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The sums at each block's edge, and how far they stray from a line within it."""
    n_blocks = (sums.shape[1] - 1) // _BLOCK
    edges = np.empty((len(sums), n_blocks + 1))
    bulges = np.empty((len(sums), n_blocks))
    for j in range(len(sums)):
        edges[j, 0] = 0.0
        for b in range(n_blocks):
            edges[j, b + 1] = sums[j, (b + 1) * _BLOCK]
            slope = (edges[j, b + 1] - edges[j, b]) / _BLOCK
            widest = 0.0
            for i in range(1, _BLOCK):
                bulge = sums[j, unsigned(b * _BLOCK + i)] - edges[j, b] - i * slope
                widest = max(widest, abs(bulge))
            bulges[j, b] = widest
    return edges, bulges


@inlined
def _best_split(
    sums: FloatArray,
    edges: FloatArray,
    bulges: FloatArray,
    start: int,
    stop: int,
    min_size: int,
    ceilings: FloatArray,
    gains: FloatArray,
) -> tuple[int, float]:
    """The exact best split, skipping the blocks that cannot hold it."""
    low = start + min_size
    high = stop - min_size + 1
    length = float(stop - start)
    first = (low + _BLOCK - 1) // _BLOCK
    count = (high - 1) // _BLOCK - first
    count = count if count > 2 else 0
    # No split in a block gains more than its ceiling.
    for j in range(len(sums)):
        base = sums[j, start]
        mean = (sums[j, stop] - base) / length
        for b in range(count):
            near = float((first + b) * _BLOCK - start)
            far = near + _BLOCK
            excess = bulges[j, unsigned(first + b)] + max(
                abs(edges[j, unsigned(first + b)] - base - near * mean),
                abs(edges[j, unsigned(first + b + 1)] - base - far * mean),
            )
            # The gain of an excess is greatest at the edge nearer an end.
            ceiling = split_gain(excess, min(near, length - far), length)
            ceilings[b] = ceilings[b] + ceiling if j else ceiling
    likeliest = 0
    highest = -1.0
    for b in range(0, count, 1 + count // 64):
        if ceilings[b] > highest:
            likeliest = b
            highest = ceilings[b]
    # First the two ragged ends and a likely block, then all that may beat them.
    best = -1.0
    position = low
    for turn in range(-3 if count else -1, count):
        if turn >= 0 and (
            ceilings[unsigned(turn)] * TIE_FACTOR < best or turn == likeliest
        ):
            continue
        if turn == -1:
            begin = low
            end = first * _BLOCK if count else high
        elif turn == -2:
            begin = (first + count) * _BLOCK
            end = high
        else:
            begin = (first + (likeliest if turn == -3 else turn)) * _BLOCK
            end = begin + _BLOCK
        split_gains(sums, start, stop, begin, end - begin, gains)
        top = -1.0
        where = 0
        for i in range(end - begin):
            where = i if gains[i] > top * TIE_FACTOR else where
            top = max(top, gains[i])
        if top * TIE_FACTOR > best and (top > best * TIE_FACTOR or begin < position):
            best = top
            position = begin + where
    return position, best


@kernel
def _grow(
    sums: FloatArray,
    edges: FloatArray,
    bulges: FloatArray,
    min_size: int,
    least_gain: float,
) -> tuple[IntArray, FloatArray]:
    """Split until nothing gains; parents come before their children."""
    n = sums.shape[1] - 1
    nodes = np.empty((n // min_size, 4), np.int64)
    gains = np.empty(n // min_size)
    waiting = np.empty((n // min_size + 2, 3), np.int64)
    ceilings = np.empty(n // _BLOCK + 1)
    buffer = np.empty(5 * _BLOCK)
    waiting[0, 0] = 0
    waiting[0, 1] = n
    waiting[0, 2] = -1
    count = 0
    top = 0
    while top >= 0:
        start = waiting[top, 0]
        stop = waiting[top, 1]
        parent = waiting[top, 2]
        top -= 1
        if stop - start < 2 * min_size:
            continue
        split, gain = _best_split(
            sums, edges, bulges, start, stop, min_size, ceilings, buffer
        )
        if gain <= least_gain:
            continue
        nodes[count, START] = start
        nodes[count, STOP] = stop
        nodes[count, SPLIT] = split
        nodes[count, PARENT] = parent
        gains[count] = gain
        for begin, end in ((split, stop), (start, split)):
            top += 1
            waiting[top, 0] = begin
            waiting[top, 1] = end
            waiting[top, 2] = count
        count += 1
    return nodes[:count], gains[:count]


@kernel
def _weakest_links(parents: IntArray, gains: FloatArray) -> FloatArray:
    """The cost-complexity penalty at which each split is pruned.

    From the leaves up, a split joins with the groups below it that gain more a
    split than it does: they can only fall together. Each node keeps the groups
    below it in a skew heap, strongest on top.
    """
    size = len(gains)
    alphas = np.empty(size)
    heaps = np.empty(size, np.int64)
    counts = np.empty(size)
    leaders = np.empty(size, np.int64)
    children = np.empty((size, 2), np.int64)
    for i in range(size):
        heaps[i] = children[i, 0] = children[i, 1] = -1
    for i in range(size - 1, -1, -1):
        total = gains[i]
        counts[i] = 1.0
        leaders[i] = i
        top = heaps[i]
        while top >= 0 and alphas[top] * counts[i] >= total:
            total += alphas[top] * counts[top]
            counts[i] += counts[top]
            leaders[top] = i
            top = _meld(children[top, 0], children[top, 1], alphas, children)
        alphas[i] = total / counts[i]
        children[i, 0] = top
        if parents[i] >= 0:
            heaps[parents[i]] = _meld(heaps[parents[i]], i, alphas, children)
    for i in range(size):
        alphas[i] = alphas[leaders[i]]
        if i > 0:
            alphas[i] = min(alphas[i], alphas[parents[i]])
    return alphas


@inner
def _meld(a: int, b: int, keys: FloatArray, children: IntArray) -> int:
    """Merge two skew heaps and return the root; -1 is the empty heap."""
    if a < 0 or b < 0:
        return max(a, b)
    if keys[a] < keys[b]:
        a, b = b, a
    root = a
    while b >= 0:
        lower = children[a, 1]
        if lower < 0 or keys[lower] < keys[b]:
            lower, b = b, lower
        children[a, 1] = children[a, 0]
        children[a, 0] = lower
        a = lower
    return root
