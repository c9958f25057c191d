"""Exact partitions into segments that are each a level or a line, at uneven times."""

from typing import Any

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._jit import inlined, vector_kernel
from skcpd.stats._core._sums import bounds_of

# The search is quadratic, so it cuts between this many cells and then moves each cut.
_MAX_CELLS = 128
_TINY = 1e-300


def _explained(count: Any, t: Any, tt: Any, x: Any, tx: Any) -> tuple[Any, Any]:
    """The squares that a level explains, and those that a slope adds, from sums."""
    share = 1.0 / count
    return x * x * share, (tx - t * x * share) ** 2 / (tt - t * t * share + _TINY)


_compiled_explained = inlined(_explained)


class LineSearch:
    """Least-squares levels and lines through ``rows``, one series in each row.

    A segment has a slope where that saves more than a penalty.
    """

    def __init__(self, rows: FloatArray, times: FloatArray, min_size: int) -> None:
        self.n, self.min_size = len(times), min_size
        self.times = t = times - times[self.n // 2]
        self.sums = np.zeros((3 + 2 * len(rows), self.n + 1))
        terms = self.sums[:, 1:]
        terms[0], terms[1], terms[2], terms[3::2], terms[4::2] = (
            1,
            t,
            t * t,
            rows,
            rows * t,
        )
        terms.cumsum(axis=1, out=terms)

    def explained(self, starts: Any, stops: Any) -> tuple[FloatArray, FloatArray]:
        """For each column and segment, the squares its level and its slope explain."""
        sums = self.sums[:, stops] - self.sums[:, starts]
        return _explained(sums[0], sums[1], sums[2], sums[3::2], sums[4::2])

    def _gain(self, starts: Any, stops: Any, slope_penalty: float) -> FloatArray:
        level, slope = self.explained(starts, stops)
        return level.sum(axis=0) + np.maximum(slope.sum(axis=0) - slope_penalty, 0)

    def savings(
        self, points: IntArray, slope_penalty: float
    ) -> tuple[FloatArray, FloatArray]:
        """For each column, the squares that each change saves and that lines explain."""
        bounds, k = bounds_of(points, self.n), len(points)
        level, slope = self.explained(
            np.concatenate([bounds[:-1], bounds[:-2]]),
            np.concatenate([bounds[1:], bounds[2:]]),
        )
        gains = level + np.maximum(slope - slope_penalty / len(level), 0)
        saved = gains[:, :k] + gains[:, 1 : k + 1] - gains[:, k + 1 :]
        return saved, (level + slope)[:, : k + 1].sum(axis=1)

    def within(self, points: IntArray, left: IntArray, right: IntArray) -> IntArray:
        """``points``, kept a shortest segment away from their neighbours."""
        return np.minimum(
            np.maximum(points, left + self.min_size), right - self.min_size
        )

    def partitions(
        self, penalties: FloatArray, slope_penalties: FloatArray
    ) -> list[IntArray]:
        """The best change points, among the cells' edges, for each pair of penalties."""
        cells = min(self.n, _MAX_CELLS)
        edges = np.arange(cells + 1) * self.n // cells
        starts = np.zeros((cells + 1, len(penalties)), np.int64)
        _best_starts(
            self.sums.take(edges, axis=1),
            self.min_size,
            penalties,
            slope_penalties,
            np.empty((cells + 1, len(penalties))),
            starts,
        )
        found = []
        for previous in starts.T.tolist():
            cuts = [cells]
            while cuts[-1]:
                cuts.append(previous[cuts[-1]])
            found.append(edges[cuts[-2:0:-1]])
        return found

    def relocate(
        self, points: IntArray, slope_penalty: float, reach: int = 0
    ) -> IntArray:
        """Move each change to the best row within ``reach``; by default one cell."""
        if not len(points) or (self.n <= _MAX_CELLS and not reach):
            return points
        reach = reach or self.n // _MAX_CELLS + 1
        bounds, offsets = bounds_of(points, self.n), np.arange(-reach, reach + 1)
        # Odd and even changes take turns, so that neighbours never cross.
        for first in range(1, min(len(points), 2) + 1):
            left, right = bounds[first - 1 : -2 : 2, None], bounds[first + 1 :: 2, None]
            tried = self.within(bounds[first:-1:2, None] + offsets, left, right)
            gains = self._gain(left, tried, slope_penalty)
            gains += self._gain(tried, right, slope_penalty)
            bounds[first:-1:2] = tried[np.arange(len(tried)), gains.argmax(axis=1)]
        return bounds[1:-1]


@vector_kernel
def _best_starts(
    sums: FloatArray,
    min_size: int,
    penalties: FloatArray,
    slope_penalties: FloatArray,
    costs: FloatArray,
    starts: IntArray,
) -> None:
    """Optimal partitioning: the start of the best last segment before each edge."""
    for stop in range(len(costs)):
        for p in range(len(penalties)):
            costs[stop, p] = np.inf if stop else 0.0
        for start in range(stop):
            count = sums[0, stop] - sums[0, start]
            if count < min_size:
                break
            t, tt = sums[1, stop] - sums[1, start], sums[2, stop] - sums[2, start]
            level, slope = 0.0, 0.0
            for j in range(3, len(sums), 2):
                x = sums[j, stop] - sums[j, start]
                tx = sums[j + 1, stop] - sums[j + 1, start]
                gains = _compiled_explained(count, t, tt, x, tx)
                level, slope = level + gains[0], slope + gains[1]
            for p in range(len(penalties)):
                net = slope - slope_penalties[p]
                cost = (
                    costs[start, p] + penalties[p] - level - (net if net > 0 else 0.0)
                )
                if cost < costs[stop, p]:
                    costs[stop, p], starts[stop, p] = cost, start
