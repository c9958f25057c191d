"""Lasting changes of variance: shifts in the level of the absolute innovations.

The search runs on their *roots*: their block means to a power that makes them nearly normal.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._sums import block_means, bounds_of, step_signal
from skcpd._algorithms._noise._autoregression import NOISE_FLOOR
from skcpd._algorithms._selection._find_shifts import find_shifts
from skcpd._algorithms._selection._shifts import Changes
from skcpd._model._clock import Clock
from skcpd._model._column_result import ColumnResult
from skcpd._model._description import VISIBLE
from skcpd._model._irregular import seasonal_volatility
from skcpd._model._structural_model import StructuralModel
from skcpd._utils._typing import BoolArray, FloatArray, IntArray

_POWER = 2 / 3  # Wilson and Hilferty's
_MAX_BLOCKS = 16_384
_SAMPLED_ROWS = 4096  # from which the size of a column's differences is taken
_SCREEN_BLOCKS = 8
_SCREEN_LEVEL = 0.05  # the changes that are found lie far beyond it
_SMOOTH_RUN = 5  # noise bends as little as a fill in about one row in eight
# The variance that the filter leaves of a series with no noise.
_ROUNDING = 100 * NOISE_FLOOR
_MIN_SIZE = 30  # a shorter burst of noise is no lasting change
# In a typical fitted GARCH(1,1) model, recent squares fade at this rate and set this
# share of the variance.
_CLUSTER_MEMORY = 0.8
_CLUSTER_SHARE = 0.75
_LARGEST_SQUARE = 5.0  # in variances, so that one burst does not decide for clusters
# Both times log(n); benchmarks/calibrate.py sets them.
_CLUSTER_CREDIT = 0.8
_LEVEL_CREDIT = 2.5  # for each change that noise which follows the signal does without


def find_variance_changes(
    results: list[ColumnResult],
    clock: Clock,
    explained: IntArray,
    sensitivity: float,
    alpha: float,
) -> Changes:
    """The changes of variance that the columns with the most rows share.

    Parameters
    ----------
    results : list of ColumnResult
    clock : Clock
        Of the whole series.
    explained : ndarray of int
        The rows of the changes of level and of season, where the variance may change freely.
    sensitivity : float
    alpha : float
        The level of the test.

    Returns
    -------
    Changes
        In rows of the series.
    """
    if not results:
        return Changes.none()
    rows = max((result.rows for result in results), key=len)
    models = [result.model for result in results if np.array_equal(result.rows, rows)]
    explained = rows.searchsorted(explained)
    innovations = [model.innovations for model in models]
    found = _search(models, innovations, explained, sensitivity, alpha)
    if not len(found.rows):
        return found
    # Only now is it worth the time to take a season out of the variance.
    for j, model in enumerate(models):
        periods = tuple(sorted({*model.column.periods, *clock.periods}))
        seasonal = seasonal_volatility(innovations[j], clock.times[rows], periods)
        innovations[j] = innovations[j] / seasonal
    found = _search(models, innovations, explained, sensitivity, alpha)
    return found._replace(rows=rows[found.rows])


def _search(
    models: list[StructuralModel],
    innovations: list[FloatArray],
    explained: IntArray,
    sensitivity: float,
    alpha: float,
) -> Changes:
    """The shifts of the roots that last, and that neither the signal nor clusters explain.

    Parameters
    ----------
    models : list of StructuralModel
        All fitted to the same rows, in which ``explained`` and the result are counted.
    innovations : list of ndarray of shape (n_rows,)
        Those of each model, with a variance near 1.
    """
    values = [model.column.values for model in models]
    if len(values[0]) < 2 * _MIN_SIZE or _looks_constant(_roots(innovations)[0]):
        return Changes.none()
    rows = np.flatnonzero(~_is_filled(np.array(values)))
    if len(rows) < 2 * _MIN_SIZE:
        return Changes.none()
    roots, width = _roots([each[rows] for each in innovations])
    if _looks_constant(roots):
        return Changes.none()
    n = roots.shape[1]
    edges = np.unique(
        bounds_of(np.minimum(rows.searchsorted(explained) // width, n), n)
    )
    first_rows = rows[: n * width : width]
    signal = np.array([each.trend() + each.season for each in models]).take(
        first_rows, 1
    )
    residuals = [each[first_rows] for each in values] - signal
    if np.var(residuals, axis=1).max() < _ROUNDING:
        return Changes.none()

    found = Changes.of(find_shifts(decorrelate(roots.T), alpha))
    points = found.rows
    least = _least_visible(models, sensitivity)
    kept = _are_large_and_lasting(roots, edges, points, least, _MIN_SIZE / width)
    kept &= ~np.isin(points, edges)
    for start, stop in pairwise(edges):
        inside = kept & (start < points) & (points < stop)
        if inside.any():
            part = np.s_[:, start:stop]
            kept[inside] = _beat_signal(
                roots[part], signal[part], points[inside] - start
            )
    if kept.any() and _are_clusters(roots, edges, points[kept]):
        return Changes.none()
    return found.subset(kept)._replace(rows=first_rows[points[kept]])


def _roots(innovations: list[FloatArray]) -> tuple[FloatArray, int]:
    """The roots, of shape ``(n_columns, n_blocks)``, and the rows in a block."""
    width = math.ceil(len(innovations[0]) / _MAX_BLOCKS)
    means = [block_means(np.abs(each), width) for each in innovations]
    return np.array(means) ** _POWER, width


def _looks_constant(roots: FloatArray) -> bool:
    """Whether long and short means vary no more than by chance, which spares the search."""
    for width in (roots.shape[1] // _SCREEN_BLOCKS, _MIN_SIZE):
        means = block_means(roots, width)
        ratios = means.var(axis=1) / (roots.var(axis=1) + NOISE_FLOOR)
        statistic = width * means.shape[1] * ratios.sum()
        if not special.chdtrc(means.size - len(roots), statistic) > _SCREEN_LEVEL:
            return False
    return True


def _is_filled(columns: FloatArray) -> BoolArray:
    """Whether each row lies in a run too smooth for noise, such as a filled gap.

    Parameters
    ----------
    columns : ndarray of shape (n_columns, n_rows)

    Returns
    -------
    ndarray of bool, of shape (n_rows,)
    """
    differences = np.diff(columns)
    bends = np.diff(differences)
    np.abs(bends, out=bends)
    np.abs(differences, out=differences)
    bends *= 2
    is_smooth = (bends <= differences[:, 1:]).any(axis=0)
    starts = np.logical_and.reduce(sliding_window_view(is_smooth, _SMOOTH_RUN).T)
    filled = np.zeros(columns.shape[1], dtype=bool)
    filled[np.flatnonzero(starts)[:, None] + np.arange(_SMOOTH_RUN + 2)] = True
    return filled


def _least_visible(models: list[StructuralModel], sensitivity: float) -> FloatArray:
    """The least change in each column's mean absolute innovation that is reported.

    Along a curve, noise that is too small to be seen in a plot has no changes either.

    Returns
    -------
    ndarray of shape (n_columns,)
        0 for constant levels.
    """
    stride = max(len(models[0].column.values) // _SAMPLED_ROWS, 1)
    sample = [model.column.values[::stride] for model in models]
    deviations = np.diff(sample).std(axis=1) + NOISE_FLOOR
    has_curve = [model.curve is not None for model in models]
    return np.where(has_curve, VISIBLE / sensitivity / deviations, 0.0)


def _are_large_and_lasting(
    roots: FloatArray,
    edges: IntArray,
    points: IntArray,
    least: FloatArray,
    shortest: float,
) -> BoolArray:
    """Whether each shift is large enough in some column, and far from its neighbours.

    Parameters
    ----------
    roots : ndarray of shape (n_columns, n_blocks)
    edges : ndarray of int
        The blocks of the other kinds of change, between 0 and ``n_blocks``.
    points : ndarray of shape (n_shifts,)
    least : ndarray of shape (n_columns,)
        See `_least_visible`.
    shortest : float
        The fewest blocks on each side.
    """
    bounds = np.union1d(edges, points)
    lengths = np.diff(bounds)
    after = bounds.searchsorted(points)
    means = (np.add.reduceat(roots, bounds[:-1], axis=1) / lengths) ** (1 / _POWER)
    jumps = np.abs(means[:, after] - means[:, after - 1])
    is_large = (jumps > least[:, None] + NOISE_FLOOR).any(axis=0)
    return is_large & (np.minimum(lengths[after], lengths[after - 1]) >= shortest)


def _beat_signal(roots: FloatArray, signal: FloatArray, points: IntArray) -> bool:
    """Whether shifts fit the roots clearly better than a regression on the signal does.

    Parameters
    ----------
    roots, signal : ndarray of shape (n_columns, n_blocks)
        The signal is the trend and the season.
    points : ndarray of int
        The blocks of the shifts.
    """
    n = roots.shape[1]
    by_levels = ((roots - step_signal(roots.T, points).T) ** 2).sum(axis=1)
    x = signal - signal.mean(axis=1, keepdims=True)
    y = roots - roots.mean(axis=1, keepdims=True)
    explained = (x * y).sum(axis=1) ** 2 / ((x * x).sum(axis=1) + NOISE_FLOOR)
    by_line = np.maximum((y * y).sum(axis=1) - explained, 0.0)
    ratios = (by_line + NOISE_FLOOR) / (by_levels + NOISE_FLOOR)
    saving = n * float(np.log(ratios).sum())
    return bool(saving > _LEVEL_CREDIT * len(points) * np.log(n))


def _are_clusters(roots: FloatArray, edges: IntArray, points: IntArray) -> bool:
    """Whether recent squares predict the next about as well as the shifts do, as in GARCH.

    The arguments are those of `_are_large_and_lasting`.
    """
    # Imported here, since it is slow to load and few series get this far.
    from scipy.signal import lfilter

    squares = roots ** (2 / _POWER) + NOISE_FLOOR
    all_points = np.union1d(edges[1:-1], points)
    squares = np.minimum(
        squares, _LARGEST_SQUARE * step_signal(squares.T, all_points).T
    )
    with_shifts = step_signal(squares.T, all_points).T
    without_shifts = step_signal(squares.T, edges[1:-1]).T
    excess = squares / without_shifts - 1
    recent = lfilter([0, 1 - _CLUSTER_MEMORY], [1, -_CLUSTER_MEMORY], excess)
    by_garch = without_shifts * (1 + _CLUSTER_SHARE * recent)
    loss = (np.log(by_garch / with_shifts) + squares / by_garch - 1).sum(axis=1).max()
    return bool(loss < (len(points) + _CLUSTER_CREDIT) * np.log(squares.shape[1]))
