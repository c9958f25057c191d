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


def cautious_tail(rows: FloatArray, block_size: int, swing: float) -> float:
    """The chance that a reordering of centred ``rows`` swings as wide, erring high.

    The ranges of several rows add up to ``swing`` only if one of them takes its share,
    and within a block the path strays no farther than it does in the worst block.
    """
    if block_size > 1:
        paths = block_paths(rows, block_size)
        swing -= 2 * float(np.abs(paths).max(axis=(1, 2)).sum())
        rows = paths[..., -1]
    spread = float(np.sqrt((rows * rows).sum(axis=1)).sum())
    return min(len(rows) * kuiper_tail(swing / spread), 1.0) if spread else 1.0


def limit_tail(row: FloatArray, swing: float) -> float | None:
    """That chance for one long row; None if a few of its values dominate."""
    spread = float(np.sqrt((row * row).sum()))
    if np.abs(row).max() >= _LARGEST_STEP * spread:
        return None
    return kuiper_tail(swing / spread + 2 * OVERSHOOT / np.sqrt(len(row)))


def block_paths(rows: FloatArray, block_size: int) -> FloatArray:
    """The cumulative sum within each block: ``(n_rows, n_blocks, block_size)``."""
    padded = np.zeros((len(rows), -(-rows.shape[1] // block_size) * block_size))
    padded[:, : rows.shape[1]] = rows
    return padded.reshape(len(rows), -1, block_size).cumsum(axis=2)
