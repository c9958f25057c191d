"""The confidence in a swing of a cumulative sum, by as few reorderings as decide it."""

import numpy as np

from skcpd._algorithms._inference._range_law import cautious_tail, limit_tail
from skcpd._algorithms._inference._reordering import reordered_ranges
from skcpd._utils._parallel import map_in_threads
from skcpd._utils._typing import FloatArray

LONG_STRETCH = 100_000
"""Beyond this many rows the limit law is closer than a thousand reorderings get."""
# Resamples are seeded in batches of this size, so workers do not change them.
_BATCH = 250
# Reordering is skipped when it has this chance at most to find one swing as wide.
_NEGLIGIBLE = 1e-3
# Below this many cells, starting threads costs more than the reorderings.
_CELLS_FOR_THREADS = 5_000
# Rounding must not make an equal swing look smaller.
_EQUAL_SWING = 1 - 1e-9


def range_confidence(
    rows: FloatArray,
    block_size: int,
    swing: float,
    *,
    n_resamples: int,
    needed: float,
    seed: tuple[int, ...],
    n_jobs: int | None,
) -> float:
    """The share of reorderings of centred ``rows`` whose range is below ``swing``.

    Once that share cannot reach ``needed``, the result is only some value below it.
    """
    if cautious_tail(rows, block_size, swing) * n_resamples < _NEGLIGIBLE:
        return 1.0
    is_long = len(rows) == block_size == 1 and rows.size > LONG_STRETCH
    if is_long and (tail := limit_tail(rows[0], swing)) is not None:
        return 1 - tail

    def count_as_wide(first: int) -> int:
        size = min(_BATCH, n_resamples - first)
        ranges = reordered_ranges(rows, block_size, (*seed, first), size)
        return int(np.count_nonzero(ranges >= swing * _EQUAL_SWING))

    as_wide = count_as_wide(0)
    if (n_resamples - as_wide) / n_resamples >= needed:
        workers = n_jobs if rows.size > _CELLS_FOR_THREADS else 1
        firsts = range(_BATCH, n_resamples, _BATCH)
        as_wide += sum(map_in_threads(count_as_wide, firsts, workers))
    return (n_resamples - as_wide) / n_resamples
