"""Lasting changes in the size of the noise: shifts in the level of its absolute value."""

from itertools import pairwise

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._columns import independent_rows
from skcpd.stats._core._sums import block_means, bounds_of, step_signal
from skcpd.stats._noise._autoregression import NOISE_FLOOR
from skcpd.stats._noise._outliers import without_spikes
from skcpd.stats._selection._find_shifts import find_shifts
from skcpd.stats._selection._shifts import Changes

_MOST_BLOCKS = 16_384
_MIN_SIZE = 20  # a shorter burst of noise is no lasting change
# Clustered volatility, as in GARCH models, makes smaller ratios of the deviations last.
_MIN_RATIO = 1.5
_POWER = 2 / 3  # Wilson and Hilferty's: it makes the size of normal noise nearly normal


def find_spread_changes(
    innovations: FloatArray, signal: FloatArray, fixed: IntArray, alpha: float
) -> Changes:
    """The changes that neither the ``signal`` nor those at the rows ``fixed`` explain."""
    width = -(-innovations.shape[1] // _MOST_BLOCKS)
    sizes, signal = block_means(np.abs(innovations), width), block_means(signal, width)
    n = sizes.shape[1]
    if n < 2 * _MIN_SIZE:
        return Changes.none()
    roots = without_spikes((sizes**_POWER).T).T
    found = Changes.of(find_shifts(independent_rows(roots.T), alpha))
    edges = np.unique(bounds_of(np.minimum(fixed // width, n), n))
    bounds = np.union1d(edges, found.rows)
    at = bounds.searchsorted(found.rows)
    means = np.add.reduceat(roots, bounds[:-1], axis=1) / np.diff(bounds)
    high = np.maximum(means[:, at - 1], means[:, at])
    low = np.minimum(means[:, at - 1], means[:, at])
    kept = (high > _MIN_RATIO**_POWER * low + NOISE_FLOOR).any(axis=0)
    kept &= (
        np.minimum(bounds[at + 1] - found.rows, found.rows - bounds[at - 1])
        >= _MIN_SIZE / width
    )
    kept &= ~np.isin(found.rows, edges)
    for start, stop in pairwise(edges) if kept.any() else ():
        if (inside := kept & (start < found.rows) & (found.rows < stop)).any():
            part = slice(start, stop)
            points = found.rows[inside] - start
            kept[inside] = not _follows(roots[:, part], signal[:, part], points)
    return found.subset(kept)._replace(rows=found.rows[kept] * width)


def _follows(sizes: FloatArray, signal: FloatArray, points: IntArray) -> bool:
    """Whether ``sizes`` are a line in the ``signal`` rather than levels, by BIC."""
    n = sizes.shape[1]
    by_levels = ((sizes - step_signal(sizes.T, points).T) ** 2).sum(axis=1)
    x, y = (v - v.mean(axis=1, keepdims=True) for v in (signal, sizes))
    explained = (x * y).sum(axis=1) ** 2 / ((x * x).sum(axis=1) + NOISE_FLOOR)
    by_signal = (y * y).sum(axis=1) - explained
    loss = n * np.log((by_signal + NOISE_FLOOR) / (by_levels + NOISE_FLOOR)).sum()
    return bool(explained.sum() > NOISE_FLOOR and loss < len(points) * np.log(n))
