"""Local moves that lower a partition's penalised cost: add, move and drop changes."""

import math

import numpy as np

from skcpd._algorithms._core._pruning import prune, weakest
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._algorithms._search._zoom import GAIN_TOLERANCE
from skcpd._utils._typing import FloatArray, IntArray

# Clear changes settle in three rounds. Along a random walk, changes go on shuffling
# for a negligible gain.
_MAX_ROUNDS = 10
_MANY_CHANGES = 500  # among more, some always shuffle, so fewer rounds must do
_ROUNDS_IF_MANY = 4


def improve(
    costs: SegmentCosts, points: IntArray, penalty: float, min_size: int
) -> IntArray:
    """Add, move and drop changes, until none of those lowers the penalised cost.

    Parameters
    ----------
    costs : SegmentCosts
    points : ndarray of int
        The change points to start from.
    penalty : float
        For each change.
    min_size : int

    Returns
    -------
    ndarray of int
    """
    n_rounds = _MAX_ROUNDS if len(points) < _MANY_CHANGES else _ROUNDS_IF_MANY
    for _ in range(n_rounds):
        bounds = bounds_of(points, costs.n_samples)
        roomy = bounds[1:] - bounds[:-1] >= 2 * min_size
        # One call for each change between its neighbours and for each segment.
        splits, gains = costs.best_splits(
            np.concatenate([bounds[:-2], bounds[:-1][roomy]]),
            np.concatenate([bounds[2:], bounds[1:][roomy]]),
            min_size,
        )
        count = len(points)
        added = splits[count:][gains[count:] > penalty]
        if len(added):
            improved = relocate(costs, np.sort(np.append(bounds, added)), min_size)
        else:
            improved = _move_apart(costs, points, splits[:count], gains[:count])
        improved = _pruned(costs, improved, penalty)
        if len(improved) == count and (improved == points).all():
            break
        points = improved
    return points


def _move_apart(
    costs: SegmentCosts, points: IntArray, splits: IntArray, gains: FloatArray
) -> IntArray:
    """Move changes to their best splits; of two neighbours, only the one that gains more."""
    if (splits == points).all():
        return points
    now = costs.gains(points)
    rises = gains - now - GAIN_TOLERANCE * np.abs(now)
    return np.where(weakest(-rises, 0), splits, points)


def relocate(costs: SegmentCosts, bounds: IntArray, min_size: int) -> IntArray:
    """The change points, each moved to its best row between its neighbours."""
    # Every other change at once, so that its neighbours stand still.
    for first in range(min(len(bounds) - 2, 2)):
        points = bounds[first + 1 : -1 : 2]
        starts = bounds[first:-2:2].copy()
        stops = bounds[first + 2 :: 2].copy()
        splits, gains = costs.best_splits(starts, stops, min_size)
        if (splits != points).any():
            now = costs.split_gains(starts, points[None].copy(), stops)[0]
            better = gains > now + GAIN_TOLERANCE * np.abs(now)
            points[better] = splits[better]
    return bounds[1:-1]


def _pruned(costs: SegmentCosts, points: IntArray, penalty: float) -> IntArray:
    """Drop changes, singly or in adjacent pairs, until each is worth over ``penalty``."""
    level = math.nextafter(penalty, math.inf)
    while len(points := prune(points, costs.gains, level)) > 1:
        # The two ends of a burst of noise each gain much while the other stays.
        bounds = bounds_of(points, costs.n_samples)
        each = costs.evaluate(bounds[:-1], bounds[1:])
        merged = costs.evaluate(bounds[:-3], bounds[3:])
        gains = merged - each[:-2] - each[1:-1] - each[2:]
        if gains.min() >= 2 * level:
            break
        pairs = np.flatnonzero(weakest(gains, 2 * level, reach=2))
        points = np.delete(points, np.concatenate([pairs, pairs + 1]))
    return points


def drop_weakest(costs: SegmentCosts, points: IntArray, most: int) -> IntArray:
    """Drop up to ``most`` of the changes that gain least, no two adjacent."""
    gains = costs.gains(points)
    weak = np.argsort(gains, kind="stable")[:most]
    return np.delete(points, weak[weakest(gains, np.inf)[weak]])
