"""Least-squares segment costs around constants and lines, with their fast paths."""

import numpy as np

from skcpd._algorithms._core._gain import split_gain
from skcpd._algorithms._core._jit import bare_vector_kernel, unsigned, vector_kernel
from skcpd._algorithms._core._sums import dot, prefix_sums
from skcpd._algorithms._search._optimal import sweep
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._algorithms._trend._lines import moment_sums, slope_gain
from skcpd._utils._typing import FloatArray, IntArray


class Squares(SegmentCosts):
    """Minus the sum of squares that a segment's fit explains.

    Parameters
    ----------
    rows : ndarray of shape (n_columns, n_samples)
        The series transposed, with each of its columns centred.
    """

    n_coefficients: int
    """How many numbers fit one column in one segment."""
    moments: FloatArray

    def __init__(self, rows: FloatArray) -> None:
        self.rows = rows
        self.n_samples = rows.shape[1]
        self.sums = prefix_sums(rows)
        self.work = 0.5 * len(rows) * self.n_coefficients
        self.offset = dot(rows.ravel(), rows.ravel())

    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        costs = np.zeros(len(starts))
        _add_level_costs(self.sums, starts, stops, costs)
        return costs

    def total(self, points: IntArray) -> float:
        return max(super().total(points), 0.0)

    def sweep(self, min_size: int, penalty: float, *tables: np.ndarray) -> bool:
        return sweep(self.sums, self.moments, min_size, penalty, *tables)

    def residuals(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """The residuals at the sorted positions ``at``, ``counts[i]`` in segment ``i``."""
        means = np.diff(self.sums[:, bounds]) / np.diff(bounds)
        return self.rows.take(at, axis=1) - means.repeat(counts, axis=1)


class LevelSquares(Squares):
    """Each segment is a constant."""

    n_coefficients = 1

    def __init__(self, rows: FloatArray) -> None:
        super().__init__(rows)
        self.moments = self.sums[:0]
        self.prunes_without_changes = len(rows) == 1

    def split_gains(
        self, starts: IntArray, splits: IntArray, stops: IntArray
    ) -> FloatArray:
        gains = np.zeros(splits.shape)
        _add_level_gains(self.sums, starts, splits, stops, gains)
        return gains


class LineSquares(Squares):
    """Each segment is a straight line in time."""

    n_coefficients = 2

    def __init__(self, rows: FloatArray) -> None:
        super().__init__(rows)
        self.moments = moment_sums(rows)

    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return _line_costs(self.sums, self.moments, starts, stops)

    def residuals(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        lengths = np.diff(bounds) * 1.0
        middles = (bounds[:-1] + bounds[1:] - 1) / 2
        tilts = np.diff(self.moments[:, bounds])
        tilts -= np.diff(self.sums[:, bounds]) * (middles - (self.n_samples - 1) / 2)
        slopes = tilts / np.maximum(lengths * (lengths**2 - 1) / 12, 0.5)
        rises = slopes.repeat(counts, axis=1) * (at - middles.repeat(counts))
        return super().residuals(bounds, at, counts) - rises


@bare_vector_kernel
def _add_level_costs(
    sums: FloatArray, starts: IntArray, stops: IntArray, costs: FloatArray
) -> None:
    for j in range(len(sums)):
        for i in range(len(starts)):
            total = sums[j, unsigned(stops[i])] - sums[j, unsigned(starts[i])]
            costs[i] -= total * total / (stops[i] - starts[i])


@bare_vector_kernel
def _add_level_gains(
    sums: FloatArray,
    starts: IntArray,
    splits: IntArray,
    stops: IntArray,
    gains: FloatArray,
) -> None:
    for j in range(len(sums)):
        for i in range(len(starts)):
            base = sums[j, unsigned(starts[i])]
            length = float(stops[i] - starts[i])
            mean = (sums[j, unsigned(stops[i])] - base) / length
            for g in range(len(splits)):
                left = float(splits[g, i] - starts[i])
                excess = sums[j, unsigned(splits[g, i])] - base - left * mean
                gains[g, i] += split_gain(excess, left, length)


@vector_kernel
def _line_costs(
    sums: FloatArray, moments: FloatArray, starts: IntArray, stops: IntArray
) -> FloatArray:
    n = sums.shape[1] - 1
    costs = np.zeros(len(starts))
    for j in range(len(sums)):
        for i in range(len(starts)):
            first = unsigned(starts[i])
            last = unsigned(stops[i])
            start = float(starts[i])
            stop = float(stops[i])
            total = sums[j, last] - sums[j, first]
            moment = moments[j, last] - moments[j, first]
            costs[i] -= total * total / (stop - start)
            costs[i] -= slope_gain(total, moment, start, stop, n)
    return costs
