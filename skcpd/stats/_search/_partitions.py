"""Choose among the exact partitions: by penalty, by count or by a criterion."""

from typing import NamedTuple

import numpy as np

from skcpd._typing import FloatArray, IntArray
from skcpd.stats._core._sums import bounds_of, dot, row_sums
from skcpd.stats._search._optimal import MAX_CANDIDATES, segment_gain, sweep
from skcpd.stats._search._tree import SPLIT, grow_tree
from skcpd.stats._selection._criterion import Criterion
from skcpd.stats._trend._lines import moment_sums

_MAX_TABLE_CELLS = 10**8
EXHAUSTIVE_ROWS = 5_000
"""Up to this length the criterion's minimum over all counts is proven."""


class TooLargeError(ValueError):
    """The exact search would take quadratic time or too much memory."""


class Partition(NamedTuple):
    points: IntArray
    ssr: float


class Partitioner:
    """Exact least-squares partitions of standardised ``rows``, a row a column."""

    def __init__(self, rows: FloatArray, linear: bool, min_size: int) -> None:
        self.n, self.min_size = rows.shape[1], min_size
        self.sums = row_sums(rows)
        self.moments = moment_sums(rows) if linear else self.sums[:0]
        self.total = dot(rows.ravel(), rows.ravel())

    def _sweep(self, penalty: float, *tables: np.ndarray) -> None:
        if not sweep(self.sums, self.moments, self.min_size, penalty, *tables):
            raise TooLargeError(
                "With lines or several columns, the exact search is quadratic in the "
                f"longest stretch without a change, and stops at {MAX_CANDIDATES:,} rows"
            )

    def _explained(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return segment_gain(self.sums, self.moments, starts, stops)

    def partition(self, points: IntArray) -> Partition:
        bounds = bounds_of(points, self.n)
        explained = self._explained(bounds[:-1], bounds[1:]).sum()
        return Partition(points, max(self.total - float(explained), 0.0))

    def savings(self, points: IntArray) -> FloatArray:
        """How much the sum of squares would rise without each change."""
        bounds = bounds_of(points, self.n)
        each = self._explained(bounds[:-1], bounds[1:])
        return each[:-1] + each[1:] - self._explained(bounds[:-2], bounds[2:])

    def by_penalty(self, penalty: float) -> Partition:
        """The least SSR plus ``penalty`` for each change."""
        costs, starts = np.full(self.n + 1, np.inf), np.zeros(self.n + 1, np.int64)
        costs[0] = 0.0
        self._sweep(penalty, costs, starts, costs, starts)
        points = [self.n]
        while points[-1]:
            points.append(starts[points[-1]])
        return self.partition(np.array(points[-2:0:-1], np.int64))

    def by_count(self, n_changes: int) -> Partition:
        """The least SSR with exactly ``n_changes``."""
        if n_changes * self.n > _MAX_TABLE_CELLS:
            raise TooLargeError(
                "The exact search needs a table of n_changes times the rows, and stops "
                f"at {_MAX_TABLE_CELLS:,} cells"
            )
        starts = np.zeros((n_changes + 2, self.n + 1), np.int64)
        costs = np.full(self.n + 1, np.inf)
        costs[0] = 0.0
        for layer in range(1, n_changes + 2):
            before, costs = costs, np.full(self.n + 1, np.inf)
            self._sweep(0.0, before, starts[layer - 1], costs, starts[layer])
        points = [self.n]
        for layer in range(n_changes + 1, 1, -1):
            points.append(starts[layer, points[-1]])
        return self.partition(np.array(points[:0:-1], np.int64))

    def by_criterion(self, criterion: Criterion) -> Partition:
        """The partition with the least criterion.

        The logarithm is concave, so that partition is also the best for a linear
        penalty: its own `Criterion.penalty`. Going from penalty to partition and
        back never raises the criterion, and ends in a local minimum.
        """

        def value(found: Partition) -> float:
            allowed = len(found.points) <= criterion.max_changes
            return criterion(found.ssr, len(found.points)) if allowed else np.inf

        best = self._tree_partition(criterion)
        while True:
            penalty = criterion.penalty(best.ssr)
            found = self.by_penalty(penalty)
            best = min(found, best, key=value)
            if criterion.penalty(best.ssr) > 0.999 * penalty:
                break
        if self.n > EXHAUSTIVE_ROWS:
            return best
        # Walk the lower hull of (count, SSR), but only where it could still win.
        finest = self.by_penalty(criterion.penalty(0.0))
        coarsest = self.partition(best.points[:0])
        best = min(best, coarsest, finest, key=value)
        gaps = [(coarsest, np.inf, found, penalty), (found, penalty, finest, 0.0)]
        while gaps:
            few, steep, many, shallow = gaps.pop()
            counts = np.arange(len(few.points) + 1, len(many.points))
            floor = np.maximum(
                few.ssr - steep * (counts - len(few.points)),
                many.ssr + shallow * (len(many.points) - counts),
            )
            if (
                criterion(floor, counts)[counts <= criterion.max_changes] < value(best)
            ).any():
                penalty = (few.ssr - many.ssr) / (len(counts) + 1)
                found = self.by_penalty(penalty)
                best = min(best, found, key=value)
                if len(found.points) in counts:
                    gaps += [
                        (few, steep, found, penalty),
                        (found, penalty, many, shallow),
                    ]
        return best

    def _tree_partition(self, criterion: Criterion) -> Partition:
        """A quick start: the best pruning of a coarse regression tree."""
        tree = grow_tree(self.sums, self.total, max(self.min_size, self.n // 1000))
        ssr = self.total - np.cumsum(
            np.append(0.0, tree.gains[: criterion.max_changes])
        )
        count = criterion(ssr, np.arange(len(ssr))).argmin()
        return self.partition(np.sort(tree.nodes[:count, SPLIT]))
