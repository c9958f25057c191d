"""Lasting changes in the size of the noise: shifts in the level of its absolute value."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special
from scipy.signal import lfilter

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import block_means, bounds_of, step_signal
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._shifts import Changes
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_SCREEN_BLOCKS = 8
_SCREEN_LEVEL = 0.05  # the changes that are found lie far beyond it
_MAX_BLOCKS = 16_384
_SMOOTH_RUN = 5  # noise bends as little as a fill in about one row in eight
_ROUNDING = (
    100 * NOISE_FLOOR
)  # the variance that the filter leaves of a series with no noise
_MIN_SIZE = 30  # a shorter burst of noise is no lasting change
# In a typical fitted GARCH(1,1) model, recent squares fade at this rate and set this
# share of the variance.
_CLUSTER_MEMORY = 0.8
_CLUSTER_SHARE = 0.75
_LARGEST_SQUARE = 5.0  # in variances, so that one burst does not decide for clusters
# Both times log(n); benchmarks/calibrate.py sets them.
_CLUSTER_CREDIT = 0.8
_LEVEL_CREDIT = 2.5  # for each change that noise which follows the signal does without
_POWER = 2 / 3  # Wilson and Hilferty's: it makes the size of normal noise nearly normal


def find_variance_changes(
    rows: list[FloatArray],
    fitted: Callable[[], FloatArray],
    innovations: list[FloatArray],
    fixed: IntArray,
    least: FloatArray,
    alpha: float,
) -> Changes:
    """The changes that neither the ``fitted`` values nor those at the rows ``fixed`` explain.

    A change moves the size of the unit ``innovations`` by ``least`` or more.
    """
    if len(rows[0]) < 2 * _MIN_SIZE or _are_even(_roots(innovations)[0]):
        return Changes.none()
    seen = np.flatnonzero(~_is_filled(np.array(rows)))
    if len(seen) < 2 * _MIN_SIZE:
        return Changes.none()
    roots, width = _roots([each[seen] for each in innovations])
    n = roots.shape[1]
    fixed = seen.searchsorted(fixed)
    seen = seen[: n * width : width]
    if _are_even(roots):
        return Changes.none()
    signal = fitted().take(seen, axis=1)
    if np.var([each[seen] for each in rows] - signal, axis=1).max() < _ROUNDING:
        return Changes.none()
    found = Changes.of(find_shifts(decorrelate(roots.T), alpha))
    edges = np.unique(bounds_of(np.minimum(fixed // width, n), n))
    bounds = np.union1d(edges, found.rows)
    at = bounds.searchsorted(found.rows)
    means = (np.add.reduceat(roots, bounds[:-1], axis=1) / np.diff(bounds)) ** (
        1 / _POWER
    )
    kept = (np.abs(means[:, at] - means[:, at - 1]) > least + NOISE_FLOOR).any(axis=0)
    kept &= (
        np.minimum(bounds[at + 1] - found.rows, found.rows - bounds[at - 1])
        >= _MIN_SIZE / width
    )
    kept &= ~np.isin(found.rows, edges)
    for start, stop in pairwise(edges) if kept.any() else ():
        if (inside := kept & (start < found.rows) & (found.rows < stop)).any():
            part = slice(start, stop)
            points = found.rows[inside] - start
            loss = _loss(roots[:, part], signal[:, part], points)
            kept[inside] = loss > _LEVEL_CREDIT * len(points) * np.log(stop - start)
    if kept.any() and _clusters(roots, edges, found.rows[kept]):
        return Changes.none()
    return found.subset(kept)._replace(rows=seen[found.rows[kept]])


def _roots(innovations: list[FloatArray]) -> tuple[FloatArray, int]:
    """The sizes of each column's noise, nearly normal, in blocks of the returned width."""
    width = -(-len(innovations[0]) // _MAX_BLOCKS)
    sizes = [block_means(np.abs(each), width) for each in innovations]
    return np.array(sizes) ** _POWER, width


def _are_even(roots: FloatArray) -> bool:
    widths = roots.shape[1] // _SCREEN_BLOCKS, _MIN_SIZE
    return all(_is_even(roots, width) for width in widths)


def _is_even(rows: FloatArray, width: int) -> bool:
    """Whether the means of blocks vary no more than by chance, which spares the search."""
    means = block_means(rows, width)
    spreads = means.var(axis=1) / (rows.var(axis=1) + NOISE_FLOOR)
    freedom = means.size - len(rows)
    return (
        special.chdtrc(freedom, width * means.shape[1] * spreads.sum()) > _SCREEN_LEVEL
    )


def _is_filled(rows: FloatArray) -> BoolArray:
    """Whether each row lies in a run too smooth for noise, such as a filled gap."""
    steps = np.diff(rows)
    bends = np.diff(steps)
    np.abs(bends, out=bends)
    bends *= 2
    smooth = (bends <= np.abs(steps, out=steps)[:, 1:]).any(axis=0)
    starts = np.logical_and.reduce(sliding_window_view(smooth, _SMOOTH_RUN).T)
    filled = np.zeros(rows.shape[1], dtype=bool)
    filled[np.flatnonzero(starts)[:, None] + np.arange(_SMOOTH_RUN + 2)] = True
    return filled


def _clusters(sizes: FloatArray, edges: IntArray, points: IntArray) -> bool:
    """Whether the recent sizes predict the next as well as the changes do, as in GARCH."""
    squares = sizes ** (2 / _POWER) + NOISE_FLOOR
    all_points = np.union1d(edges[1:-1], points)
    squares = np.minimum(
        squares, _LARGEST_SQUARE * step_signal(squares.T, all_points).T
    )
    stepped, usual = (step_signal(squares.T, at).T for at in (all_points, edges[1:-1]))
    fading = lfilter(
        [0, 1 - _CLUSTER_MEMORY], [1, -_CLUSTER_MEMORY], squares / usual - 1
    )
    recent = usual * (1 + _CLUSTER_SHARE * fading)
    loss = (np.log(recent / stepped) + squares / recent - 1).sum(axis=1).max()
    return bool(loss < (len(points) + _CLUSTER_CREDIT) * np.log(squares.shape[1]))


def _loss(sizes: FloatArray, predictor: FloatArray, points: IntArray) -> float:
    """The deviance by which a line in ``predictor`` fits worse than levels do."""
    by_levels = ((sizes - step_signal(sizes.T, points).T) ** 2).sum(axis=1)
    x, y = (v - v.mean(axis=1, keepdims=True) for v in (predictor, sizes))
    explained = (x * y).sum(axis=1) ** 2 / ((x * x).sum(axis=1) + NOISE_FLOOR)
    by_line = np.maximum((y * y).sum(axis=1) - explained, 0.0)
    ratios = (by_line + NOISE_FLOOR) / (by_levels + NOISE_FLOOR)
    return sizes.shape[1] * float(np.log(ratios).sum())
