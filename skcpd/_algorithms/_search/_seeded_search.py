"""Seeded binary segmentation (Kovács et al., 2023) under any cost."""

from bisect import bisect

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._local import drop_weakest, improve, relocate
from skcpd._algorithms._search._partitions import Partition
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._utils._typing import FloatArray, IntArray

# Some interval holds each change in its middle half, and there the nearest quarter
# point keeps at least this share of the change's expected gain.
_SCREENING_SHARE = 0.6
_MAX_HALVINGS = 50  # of the penalty; past these a gain is rounding error


def seeded_intervals(n: int, min_size: int) -> IntArray:
    """Intervals of ``4 * min_size`` rows, twice that, and so on, overlapping by half.

    The five rows of the result hold their starts, quarter points and stops. The last
    interval of each length ends with the series, and the last of all is the series.
    """
    quarters = [min_size << k for k in range(((n - 1) // (4 * min_size)).bit_length())]
    counts = [(n - 1) // (2 * quarter) for quarter in quarters]
    edges = np.empty((5, sum(counts) + 1), np.int64)
    steps = np.arange(5)[:, None]
    end = 0
    for quarter, count in zip(quarters, counts, strict=True):
        starts = np.arange(0, n - 2 * quarter, 2 * quarter)
        starts[-1] = n - 4 * quarter
        np.add(starts, steps * quarter, out=edges[:, end : end + count])
        end += count
    inside = [min(max(k * n // 4, min_size), n - min_size) for k in (1, 2, 3)]
    edges[:, -1] = [0, *inside, n]
    return edges


class SeededSearch:
    """Partitions of a series of ``2 * min_size`` rows or more, in near-linear time.

    Every interval is first tried at its quarter points, and searched to the row only
    when a penalty is low enough for it to matter.
    """

    def __init__(self, costs: SegmentCosts, min_size: int) -> None:
        self.costs = costs
        self.min_size = min_size
        self.n = costs.n_samples
        edges = seeded_intervals(self.n, min_size)
        self._starts = edges[0]
        self._stops = edges[4]
        self._rough = costs.split_gains(edges[0], edges[1:4], edges[4]).max(axis=0)
        self._rough[-1] = np.inf
        self._positions = np.zeros(len(self._rough), np.int64)
        self._gains = np.empty(len(self._rough))

    def partition(self, points: IntArray) -> Partition:
        return Partition(points, self.costs.total(points))

    def by_penalty(self, penalty: float) -> Partition:
        """A local minimum of the cost plus ``penalty`` for each change."""
        points = self._select(penalty)
        return self.partition(improve(self.costs, points, penalty, self.min_size))

    def by_count(self, n_changes: int) -> Partition:
        """A partition with ``n_changes``, or fewer if no further split has room."""
        ends = np.array([0]), np.array([self.n])
        top = self.costs.best_splits(*ends, self.min_size)[1][0]
        penalty = max(top, self._rough[:-1].max(), np.finfo(float).tiny)
        for _ in range(_MAX_HALVINGS):
            penalty /= 2
            if len(points := self.by_penalty(penalty).points) >= n_changes:
                break
        else:
            points = improve(self.costs, points, -np.inf, self.min_size)
        while len(points) > n_changes:
            # By halves, so that each removal is judged after the earlier ones.
            most = (len(points) - n_changes + 1) // 2
            points = drop_weakest(self.costs, points, most)
            points = relocate(self.costs, bounds_of(points, self.n), self.min_size)
        return self.partition(points)

    def _select(self, penalty: float) -> IntArray:
        """Take the greatest gain, discard the intervals around it, and repeat."""
        likely = (self._rough > _SCREENING_SHARE * penalty).nonzero()[0]
        new = likely[self._positions[likely] == 0]
        self._positions[new], self._gains[new] = self.costs.best_splits(
            self._starts[new], self._stops[new], self.min_size
        )
        passed = likely[self._gains[likely] > penalty]
        passed = passed[_descending(self._gains[passed])]
        points = [self.n]
        for start, stop, position in zip(
            self._starts[passed].tolist(),
            self._stops[passed].tolist(),
            self._positions[passed].tolist(),
            strict=True,
        ):
            if points[place := bisect(points, start)] >= stop:
                points.insert(place, position)
        return np.array(points[:-1], np.int64)


def _descending(gains: FloatArray) -> IntArray:
    """The order from the greatest gain down, in which rounding decides no tie."""
    return np.argsort(-np.log(gains).astype(np.float32), kind="stable")
