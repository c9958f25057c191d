"""The range of a reordered cumulative sum in the limit of many rows (Kuiper's law)."""

import math

import numpy as np

from skcpd._utils._typing import FloatArray

# A path seen at whole rows misses about this many deviations at each of its two
# extremes (Siegmund's correction).
OVERSHOOT = 0.5826
# The limit needs every step to be small beside the whole path.
_LARGEST_STEP = 0.1
# Below this range the tail is 1 to ten digits, and its series converges slowly.
_SURELY_REACHED = 0.4


def kuiper_tail(level: float) -> float:
    """The chance that the range of a standard Brownian bridge exceeds ``level``."""
    if level < _SURELY_REACHED:
        return 1.0
    exponents = [2 * (k * level) ** 2 for k in range(1, 2 + int(4 / level))]
    return min(2 * sum((2 * e - 1) * math.exp(-e) for e in exponents), 1.0)


def cautious_tail(columns: FloatArray, block_size: int, swing: float) -> float:
    """The chance that a reordering of centred ``columns`` swings as wide, erring high.

    The ranges of several columns add up to ``swing`` only if one of them takes its share,
    and within a block the path strays no farther than it does in the worst block.
    """
    if block_size > 1:
        paths = block_paths(columns, block_size)
        swing -= 2 * float(np.abs(paths).max(axis=(1, 2)).sum())
        columns = paths[..., -1]
    norm = float(np.sqrt((columns * columns).sum(axis=1)).sum())
    return min(len(columns) * kuiper_tail(swing / norm), 1.0) if norm else 1.0


def limit_tail(x: FloatArray, swing: float) -> float | None:
    """That chance for one long column; None if a few of its values dominate."""
    norm = float(np.sqrt((x * x).sum()))
    if np.abs(x).max() >= _LARGEST_STEP * norm:
        return None
    return kuiper_tail(swing / norm + 2 * OVERSHOOT / np.sqrt(len(x)))


def block_paths(columns: FloatArray, block_size: int) -> FloatArray:
    """The cumulative sum within each block: ``(n_columns, n_blocks, block_size)``."""
    padded = np.zeros((len(columns), -(-columns.shape[1] // block_size) * block_size))
    padded[:, : columns.shape[1]] = columns
    return padded.reshape(len(columns), -1, block_size).cumsum(axis=2)
