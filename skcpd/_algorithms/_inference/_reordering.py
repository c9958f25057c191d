"""The range of a cumulative sum under random reorderings of rows or blocks."""

from collections.abc import Sequence

import numpy as np

from skcpd._algorithms._core._jit import inlined, kernel
from skcpd._algorithms._inference._range_law import block_paths
from skcpd._algorithms._noise._autoregression import autocovariances
from skcpd._utils._typing import FloatArray

# The share of the long-run variance that cutting into blocks may lose.
_BLOCK_BIAS = 0.05
_MIN_BLOCKS = 8
# Over the rows: about what a fitted split takes off the autocorrelation.
_SPLIT_BIAS = 5
_MAX_CORRELATION = 0.99


def choose_block_size(columns: FloatArray, split: int) -> int:
    """A block long enough for the lag-one autocorrelation around a split."""
    n, correlation = columns.shape[1], 0.0
    for x in columns:
        residuals = np.concatenate(
            [part - part.mean() for part in np.split(x, [split])]
        )
        variance, lagged = autocovariances(residuals, 1)
        if variance > 0:
            # Further shifts raise that estimate, so one from differences caps it.
            near = np.mean(np.diff(x) ** 2)
            far = np.sum((x[2:] - x[:-2]) ** 2) / max(n - 2, 1)
            ceiling = far / near - 1 + 2 / np.sqrt(n)
            own = min(lagged / variance + _SPLIT_BIAS / n, ceiling, _MAX_CORRELATION)
            correlation = max(correlation, own)
    size = 2 * correlation / (1 - correlation**2) / _BLOCK_BIAS
    return max(min(round(size), n // _MIN_BLOCKS), 1)


def reordered_ranges(
    columns: FloatArray, block_size: int, seed: Sequence[int], n_resamples: int
) -> FloatArray:
    """``max S - min S`` for random orders of centred ``columns``, summed over them."""
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    ranges = np.zeros(n_resamples)
    for x in columns:
        # One state gives every column the same orders, which keeps rows together.
        if block_size == 1:
            _shuffle_rows(x.copy(), state, ranges)
        else:
            (paths,) = block_paths(x[None], block_size)
            blocks = np.column_stack(
                [paths[:, -1], paths.min(axis=1), paths.max(axis=1)]
            )
            _shuffle_blocks(blocks, state, ranges)
    return ranges


@inlined
def _below(state: np.uint64, bound: int) -> tuple[np.uint64, np.uint64]:
    """The next state of a 64-bit congruential generator, and a number below ``bound``."""
    state = state * np.uint64(0xD1342543DE82EF95) + np.uint64(1)
    return state, ((state >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32)


@kernel
def _shuffle_rows(values: FloatArray, state: np.uint64, ranges: FloatArray) -> None:
    """Fisher-Yates shuffles that add up each value as it is drawn."""
    for resample in range(len(ranges)):
        total, low, high = 0.0, 0.0, 0.0
        for left in range(len(values), 0, -1):
            state, pick = _below(state, left)
            last, drawn = np.uint64(left - 1), values[pick]
            values[pick], values[last] = values[last], drawn
            total += drawn
            low, high = min(low, total), max(high, total)
        ranges[resample] += high - low


@kernel
def _shuffle_blocks(blocks: FloatArray, state: np.uint64, ranges: FloatArray) -> None:
    """The same for blocks given as (sum, lowest and highest partial sum)."""
    for resample in range(len(ranges)):
        total, low, high = 0.0, 0.0, 0.0
        for left in range(len(blocks), 0, -1):
            state, pick = _below(state, left)
            low, high = (
                min(low, total + blocks[pick, 1]),
                max(high, total + blocks[pick, 2]),
            )
            total += blocks[pick, 0]
            for part in range(3):
                blocks[pick, part], blocks[left - 1, part] = (
                    blocks[left - 1, part],
                    blocks[pick, part],
                )
        ranges[resample] += high - low
