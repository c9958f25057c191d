"""The exact partition under any cost, for a given penalty or number of changes."""

from typing import NamedTuple

import numpy as np

from skcpd._algorithms._search._optimal import MAX_CANDIDATES
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._utils._typing import IntArray

_MAX_TABLE_CELLS = 10**8


class TooLargeError(ValueError):
    """The exact search would take quadratic time or too much memory."""


class Partition(NamedTuple):
    """Change points, and the total cost of their segments without any penalty."""

    points: IntArray
    cost: float


class ExactSearch:
    """Optimal partitions into segments of ``min_size`` rows or more."""

    def __init__(self, costs: SegmentCosts, min_size: int) -> None:
        self.costs, self.min_size, self.n = costs, min_size, costs.n_samples

    def partition(self, points: IntArray) -> Partition:
        return Partition(points, self.costs.total(points))

    def by_penalty(self, penalty: float) -> Partition:
        """The least cost plus ``penalty`` for each change."""
        costs, starts = np.full(self.n + 1, np.inf), np.zeros(self.n + 1, np.int64)
        costs[0] = 0.0
        self._sweep(float(penalty), costs, starts, costs, starts)
        points = [self.n]
        while points[-1]:
            points.append(starts[points[-1]])
        return self.partition(np.array(points[-2:0:-1], np.int64))

    def by_count(self, n_changes: int) -> Partition:
        """The least cost with exactly ``n_changes``."""
        if n_changes == 0:
            return self.partition(np.empty(0, np.int64))
        if n_changes * self.n > _MAX_TABLE_CELLS:
            raise TooLargeError(
                "The exact search needs a table of n_changes times the rows, and stops "
                f"at {_MAX_TABLE_CELLS:,} cells"
            )
        if n_changes > 1 and self.is_too_long(self.n):
            raise TooLargeError(
                "For a given number of changes the exact search is quadratic in the "
                f"length, and stops at {MAX_CANDIDATES:,} rows"
            )
        # The first segment has one start and the last one stop, so need no sweep.
        cuts = np.arange(self.min_size, self.n - self.min_size + 1)
        starts = np.zeros((n_changes, self.n + 1), np.int64)
        costs = np.full(self.n + 1, np.inf)
        costs[cuts] = self.costs.evaluate(np.zeros_like(cuts), cuts)
        for layer in range(1, n_changes):
            before, costs = costs, np.full(self.n + 1, np.inf)
            self._sweep(0.0, before, starts[layer - 1], costs, starts[layer])
        totals = costs[cuts] + self.costs.evaluate(cuts, np.full_like(cuts, self.n))
        points = [cuts[totals.argmin()]]
        for layer in range(n_changes - 1, 0, -1):
            points.append(starts[layer, points[-1]])
        return self.partition(np.array(points[::-1], np.int64))

    def is_too_long(self, stretch: int) -> bool:
        """Whether this many rows without a change are more than a sweep takes."""
        return stretch > MAX_CANDIDATES and not self.costs.prunes_without_changes

    def _sweep(self, penalty: float, *tables: np.ndarray) -> None:
        if not self.costs.sweep(self.min_size, penalty, *tables):
            raise TooLargeError(
                "With this model the exact search is quadratic in the longest stretch "
                f"without a change, and stops at {MAX_CANDIDATES:,} rows"
            )
