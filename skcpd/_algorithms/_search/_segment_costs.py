"""What a search needs of a segment model: the cost of any stretch of rows."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable

import numpy as np

from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._pelt_search import sweep_by_blocks
from skcpd._algorithms._search._zoom import zoom_to_best_splits
from skcpd._utils._typing import FloatArray, IntArray

_BATCH = 3072  # splits whose temporary arrays stay in the cache


class SegmentCosts(metaclass=ABCMeta):
    """The costs of the segments of one series.

    Only `evaluate` is required. A subclass overrides the other methods with fast
    paths that give the same answers.
    """

    n_samples: int
    offset = 0.0
    """What `evaluate` leaves out of the total cost of every partition."""
    work: float
    """Roughly the nanoseconds that `sweep` spends on one segment."""
    prunes_without_changes = False
    """Whether `sweep` stays near linear in a long stretch without a change."""

    @abstractmethod
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """The cost of each segment ``[start, stop)``."""

    def total(self, points: IntArray) -> float:
        """The cost of the partition with these change points."""
        bounds = bounds_of(points, self.n_samples)
        return self.offset + float(self.evaluate(bounds[:-1], bounds[1:]).sum())

    def gains(self, points: IntArray) -> FloatArray:
        """How much that cost would rise without each change."""
        bounds = bounds_of(points, self.n_samples)
        return self.split_gains(bounds[:-2], bounds[None, 1:-1], bounds[2:])[0]

    def split_gains(
        self, starts: IntArray, splits: IntArray, stops: IntArray
    ) -> FloatArray:
        """The fall in cost when intervals are cut in two.

        Parameters
        ----------
        starts, stops : ndarray of shape (n_intervals,)
        splits : ndarray of shape (n_splits, n_intervals)
            The rows at which to try a cut in each interval.

        Returns
        -------
        ndarray of shape (n_splits, n_intervals)
        """
        if len(starts) > (step := _BATCH // len(splits)):
            parts = [slice(i, i + step) for i in range(0, len(starts), step)]
            return np.hstack(
                [self.split_gains(starts[p], splits[:, p], stops[p]) for p in parts]
            )
        ends = np.empty((2, 2 * len(splits) + 1, len(starts)), np.int64)
        left, right = slice(1, len(splits) + 1), slice(len(splits) + 1, None)
        ends[0, : left.stop], ends[0, right] = starts, splits
        ends[1], ends[1, left] = stops, splits
        costs = self.evaluate(ends[0].ravel(), ends[1].ravel()).reshape(ends.shape[1:])
        return costs[0] - costs[left] - costs[right]

    def best_splits(
        self, starts: IntArray, stops: IntArray, min_size: int
    ) -> tuple[IntArray, FloatArray]:
        """The best split of each interval of ``2 * min_size`` rows or more; its gain."""
        return zoom_to_best_splits(self.split_gains, starts, stops, min_size)

    def sweep(self, min_size: int, penalty: float, *tables: np.ndarray) -> bool:
        """One pass of dynamic programming; see `_optimal.sweep` for the tables."""
        before, _, costs, starts = tables
        return sweep_by_blocks(self.evaluate, min_size, penalty, before, costs, starts)


class EvaluatedCosts(SegmentCosts):
    """The costs that a function gives, with no fast path."""

    def __init__(
        self,
        function: Callable[[IntArray, IntArray], FloatArray],
        n_samples: int,
        work: float,
    ) -> None:
        self._function, self.n_samples, self.work = function, n_samples, work

    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return self._function(starts, stops)
