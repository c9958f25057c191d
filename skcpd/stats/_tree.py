"""Grow a least-squares tree over time, and prune it by weakest links."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._jit import kernel

_BLOCK = 32
# Gains below this share of the total sum of squares are rounding error.
_ROUNDING = 1e-14
# Rounding must not decide between equal gains.
_TIE = 1 + 1e-11
START, STOP, SPLIT, PARENT = range(4)


class Tree(NamedTuple):
    """The splits in the order that they enter: any first few form a subtree."""

    nodes: IntArray
    """Columns START, STOP, SPLIT and PARENT (a row number; -1 at the root)."""
    gains: FloatArray
    """The fall in the sum of squares."""
    alphas: FloatArray
    """The price of a leaf at which the split is pruned; never increasing."""


def grow_tree(sums: FloatArray, total: float, min_size: int) -> Tree:
    """The full tree of a series with these prefix sums and total sum of squares."""
    nodes, gains = _grow(sums, _bulges(sums), min_size, _ROUNDING * total)
    alphas = _weakest_links(np.ascontiguousarray(nodes[:, PARENT]), gains)
    order = np.argsort(-alphas, kind="stable")
    rank = np.full(len(order) + 1, -1)
    rank[order] = np.arange(len(order))
    nodes = nodes[order]
    nodes[:, PARENT] = rank[nodes[:, PARENT]]
    return Tree(nodes, gains[order], alphas[order])


@kernel
def split_gains(
    sums: FloatArray, start: int, stop: int, first: int, gains: FloatArray
) -> None:
    """Fill ``gains`` for splits of ``[start, stop)`` at ``first, first + 1, ...``."""
    length = float(stop - start)
    for i in range(len(gains)):
        gains[i] = 0.0
    for j in range(len(sums)):
        base, row = sums[j, start], sums[j, first:]
        mean = (sums[j, stop] - base) / length
        for i in range(len(gains)):
            left = float(first - start + i)
            excess = row[i] - base - left * mean
            gains[i] += excess * excess * length / (left * (length - left))


@kernel
def _bulges(sums: FloatArray) -> FloatArray:
    """How far the sums stray from a straight line within each block."""
    bulges = np.zeros((len(sums), (sums.shape[1] - 1) // _BLOCK))
    for j in range(len(sums)):
        for block in range(bulges.shape[1]):
            row = sums[j, block * _BLOCK :]
            slope, widest = (row[_BLOCK] - row[0]) / _BLOCK, 0.0
            for i in range(1, _BLOCK):
                widest = max(widest, abs(row[i] - row[0] - i * slope))
            bulges[j, block] = widest
    return bulges


@kernel
def _block_ceilings(
    sums: FloatArray,
    bulges: FloatArray,
    start: int,
    stop: int,
    first: int,
    out: FloatArray,
) -> int:
    """Bound the gain in blocks ``first, first + 1, ...``; return the likeliest."""
    length, likeliest, highest = float(stop - start), 0, -1.0
    for b in range(len(out)):
        edge, square = (first + b) * _BLOCK, 0.0
        near, far = float(edge - start), float(edge + _BLOCK - start)
        for j in range(len(sums)):
            base = sums[j, start]
            mean = (sums[j, stop] - base) * (1.0 / length)
            ends = max(
                abs(sums[j, edge] - base - near * mean),
                abs(sums[j, edge + _BLOCK] - base - far * mean),
            )
            square += (ends + bulges[j, first + b]) ** 2
        out[b] = square * length / min(near * (length - near), far * (length - far))
        if out[b] > highest:
            likeliest, highest = b, out[b]
    return likeliest


@kernel
def _best_split(
    sums: FloatArray,
    bulges: FloatArray,
    start: int,
    stop: int,
    min_size: int,
    ceilings: FloatArray,
    buffer: FloatArray,
) -> tuple[int, float]:
    """The exact best split, skipping the blocks that cannot hold it."""
    low, high = start + min_size, stop - min_size + 1
    first = (low + _BLOCK - 1) // _BLOCK
    count = (high - 1) // _BLOCK - first
    count = count if count > 2 else 0
    best, position = -1.0, low
    likeliest = _block_ceilings(sums, bulges, start, stop, first, ceilings[:count])
    # First the two ragged ends and the likeliest block, then all that may beat them.
    for turn in range(-3 if count else -1, count):
        if turn == -1:
            begin, end = low, first * _BLOCK if count else high
        elif turn == -2:
            begin, end = (first + count) * _BLOCK, high
        elif turn == -3 or (turn != likeliest and ceilings[turn] * _TIE > best):
            begin = (first + (likeliest if turn == -3 else turn)) * _BLOCK
            end = begin + _BLOCK
        else:
            continue
        gains = buffer[: end - begin]
        split_gains(sums, start, stop, begin, gains)
        for i in range(len(gains)):
            if gains[i] * _TIE > best and (
                gains[i] > best * _TIE or begin + i < position
            ):
                best, position = gains[i], begin + i
    return position, best


@kernel
def _grow(
    sums: FloatArray, bulges: FloatArray, min_size: int, least_gain: float
) -> tuple[IntArray, FloatArray]:
    """Split until nothing gains; parents come before their children."""
    n = sums.shape[1] - 1
    nodes, gains = np.empty((n // min_size, 4), np.int64), np.empty(n // min_size)
    waiting = np.empty((n // min_size + 2, 3), np.int64)
    ceilings, buffer = np.empty(n // _BLOCK + 1), np.empty(5 * _BLOCK)
    waiting[0, 0], waiting[0, 1], waiting[0, 2] = 0, n, -1
    count, top = 0, 0
    while top >= 0:
        start, stop, parent = waiting[top, 0], waiting[top, 1], waiting[top, 2]
        top -= 1
        if stop - start < 2 * min_size:
            continue
        split, gain = _best_split(sums, bulges, start, stop, min_size, ceilings, buffer)
        if gain <= least_gain:
            continue
        nodes[count, START], nodes[count, STOP] = start, stop
        nodes[count, SPLIT], nodes[count, PARENT], gains[count] = split, parent, gain
        for begin, end in ((split, stop), (start, split)):
            top += 1
            waiting[top, 0], waiting[top, 1], waiting[top, 2] = begin, end, count
        count += 1
    return nodes[:count], gains[:count]


@kernel
def _weakest_links(parents: IntArray, gains: FloatArray) -> FloatArray:
    """The cost-complexity price at which each split is pruned.

    From the leaves up, a split joins with the groups below it that gain more a
    split than it does: they can only fall together. Each node keeps the groups
    below it in a skew heap, strongest on top.
    """
    size = len(gains)
    alphas, heaps = np.empty(size), np.empty(size, np.int64)
    counts, leaders = np.empty(size), np.empty(size, np.int64)
    children = np.empty((size, 2), np.int64)
    for i in range(size):
        heaps[i] = children[i, 0] = children[i, 1] = -1
    for i in range(size - 1, -1, -1):
        total, counts[i], leaders[i], top = gains[i], 1.0, i, heaps[i]
        while top >= 0 and alphas[top] * counts[i] >= total:
            total += alphas[top] * counts[top]
            counts[i] += counts[top]
            leaders[top] = i
            top = _meld(children[top, 0], children[top, 1], alphas, children)
        alphas[i], children[i, 0] = total / counts[i], top
        if parents[i] >= 0:
            heaps[parents[i]] = _meld(heaps[parents[i]], i, alphas, children)
    for i in range(size):
        alphas[i] = alphas[leaders[i]]
        if i > 0:
            alphas[i] = min(alphas[i], alphas[parents[i]])
    return alphas


@kernel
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
        children[a, 1], children[a, 0] = children[a, 0], lower
        a = lower
    return root
