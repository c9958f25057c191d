"""Choose the best stretches from a grid, in time and memory that grow with the rows.

After a lasting shift millions of stretches are significant. So they are scored and
offered to the dynamic programme in blocks, and only the best for each row is kept.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from skcpd._algorithms._core._decorrelation import pooled_scores
from skcpd._algorithms._core._jit import bare_kernel
from skcpd._algorithms._inference._stretch_law import length_penalties
from skcpd._algorithms._inference._stretch_sums import Sums
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._utils._typing import FloatArray, IntArray

STARTS_EACH_LENGTH = 12  # a stretch is tried at this many starts within its own length
_LENGTH_RATIO = 1.12  # between the lengths that are tried
# About 20 stretches stop at each row, so a block's arrays take a few megabytes each.
_BLOCK_CELLS = 2**14
_MIN_BLOCK_ROWS = 256

Scored = tuple[IntArray, IntArray, FloatArray]
"""The starts, the stops and the gains of some stretches."""


def best_spans(
    sums: Sums, extra: IntArray, critical: float, min_size: int, max_size: int
) -> IntArray:
    """Of the significant stretches, those without overlap that save most beyond chance.

    ``extra`` has a row of starts and one of stops, which are tried beside the grid's.
    """
    lengths = extra[1] - extra[0]
    extra = extra[:, (lengths >= min_size) & (lengths <= max_size)]
    blocks = _candidates(sums, extra, critical, min_size, max_size)
    scored = (_significant(sums, starts, stops, critical) for starts, stops in blocks)
    return without_overlap(scored, sums.sums.shape[1] - 1)


def _candidates(
    sums: Sums, extra: IntArray, critical: float, min_size: int, max_size: int
) -> Iterator[IntArray]:
    """The starts and stops that may be significant, for one block of stops at a time."""
    n_columns, n = sums.sums.shape[0], sums.sums.shape[1] - 1
    count = int(np.log(max_size / min_size) / np.log(_LENGTH_RATIO)) + 2
    lengths = np.unique(np.geomspace(min_size, max_size, count).round().astype(int))
    needed = critical + length_penalties(lengths, n)
    # Most fail even at the least variance of their length, which is quick to see.
    weights = 1 / (lengths * sums.variances_of(lengths, lengths))
    block = max(_BLOCK_CELLS // n_columns, _MIN_BLOCK_ROWS)
    for low in range(0, n, block):
        high = min(low + block, n)
        parts = [extra[:, (extra[1] > low) & (extra[1] <= high)]]
        for i, length in enumerate(lengths.tolist()):
            stride = max(length // STARTS_EACH_LENGTH, 1)
            first = max(low + 1, length)
            first += (n - first) % stride
            if first > high:
                continue
            totals = (
                sums.sums[:, first : high + 1 : stride]
                - sums.sums[:, first - length : high + 1 - length : stride]
            )
            stops = first + stride * np.flatnonzero(
                weights[:, i] @ totals**2 > needed[i]
            )
            parts.append(np.array([stops - length, stops]))
        yield np.hstack(parts)


def _significant(
    sums: Sums, starts: IntArray, stops: IntArray, critical: float
) -> Scored:
    needed = critical + length_penalties(stops - starts, sums.sums.shape[1] - 1)
    savings = sums.savings(starts, stops)
    variances = sums.variances(starts, stops)
    ratios = pooled_scores(sums.ratios_of(savings, variances, stops - starts))
    # Savings add up over adjoining stretches, and standardised sums do not.
    total = (savings / sums.factors[:, -1:]).sum(axis=0)
    by_chance = (variances / sums.factors[:, -1:]).mean(axis=0)
    gains = np.maximum(
        total - by_chance * (needed + len(savings) - 1), NOISE_FLOOR * ratios
    )
    passes = ratios > needed
    return starts[passes], stops[passes], gains[passes]


def without_overlap(blocks: Iterable[Scored], n: int) -> IntArray:
    """The stretches whose gains have the greatest sum, by dynamic programming.

    Every stop in a block must lie beyond those of the blocks before, and within ``n``.
    """
    best = np.zeros(n + 1)
    chosen = np.full(n + 1, -1)
    done = 0
    for starts, stops, gains in blocks:
        order = np.argsort(stops, kind="stable")
        done = _advance(starts[order], stops[order], gains[order], best, chosen, done)
    ends = np.flatnonzero(chosen >= 0)
    spans = []
    count = len(ends)
    while count:
        stop = ends[count - 1]
        spans.append((chosen[stop], stop))
        count = int(ends.searchsorted(chosen[stop], "right"))
    return np.array(spans[::-1], np.int64).reshape(-1, 2)


@bare_kernel
def _advance(
    starts: IntArray,
    stops: IntArray,
    gains: FloatArray,
    best: FloatArray,
    chosen: IntArray,
    done: int,
) -> int:
    """Carry ``best``, the greatest sum up to each row, on from row ``done``.

    ``chosen`` gets the start of the stretch that stops at a row, where one raises it.
    """
    for i in range(len(stops)):
        while done < stops[i]:
            best[done + 1] = best[done]
            done += 1
        total = best[starts[i]] + gains[i]
        if total > best[done]:
            best[done] = total
            chosen[done] = starts[i]
    return done
