"""Weighted least squares around constants and lines. A weight may be zero."""

import numpy as np

from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._utils._typing import FloatArray, IntArray

_WORK_PER_SUM = 15.0
_FLAT = 1e-6  # in rows, squared: times with a smaller weighted variance give no slope


def long_sums(terms: FloatArray) -> FloatArray:
    """Prefix sums along the last axis, in a precision that a light segment survives."""
    sums = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1), np.longdouble)
    np.cumsum(terms, axis=-1, dtype=np.longdouble, out=sums[..., 1:])
    return sums


class WeightedSquares(SegmentCosts):
    """Minus the weighted sum of squares that a segment's fit explains.

    Parameters
    ----------
    rows : ndarray of shape (n_columns, n_samples)
        The series transposed.
    weights : ndarray of shape (n_samples,)
    has_slope : bool
        Whether a segment is a line, and not a constant.
    """

    def __init__(self, rows: FloatArray, weights: FloatArray, has_slope: bool) -> None:
        self.rows = rows
        self.weights = weights
        self.n_samples = len(weights)
        self.offset = float((rows**2 @ weights).sum())
        self.work = _WORK_PER_SUM * (len(rows) + 1) * (1 + 2 * has_slope)
        self._times = (
            np.arange(self.n_samples, dtype=np.longdouble) - self.n_samples // 2
        )
        powers = self._times ** np.arange(1 + 2 * has_slope)[:, None] * weights
        self._masses = long_sums(powers)
        self._sums = long_sums(powers[: 1 + has_slope, None] * rows)

    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return self._fit(starts, stops)[0]

    def total(self, points: IntArray) -> float:
        return max(super().total(points), 0.0)

    def lines(self, bounds: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each column's value at the first row of each segment, and its slope."""
        _, means, slopes, centres = self._fit(bounds[:-1], bounds[1:])
        first_times = self._times[bounds[:-1]].astype(float)
        return means + slopes * (first_times - centres), slopes

    def signal(self, bounds: IntArray) -> FloatArray:
        lengths = np.diff(bounds)
        levels, slopes = (each.repeat(lengths, axis=1) for each in self.lines(bounds))
        offsets = np.arange(self.n_samples) - bounds[:-1].repeat(lengths)
        return levels + slopes * offsets

    def scores(self, bounds: IntArray) -> FloatArray:
        """The residuals at a weight of 1."""
        return (self.rows - self.signal(bounds)) * np.sqrt(self.weights)

    def _fit(self, starts: IntArray, stops: IntArray) -> tuple[FloatArray, ...]:
        """Each segment's cost, means, slopes and weighted middle."""
        masses = self._masses[:, stops] - self._masses[:, starts]
        totals = self._sums[..., stops] - self._sums[..., starts]
        mass = np.where(masses[0] > 0, masses[0], np.inf)
        means = totals[0] / mass
        explained = means * totals[0]
        slopes = np.zeros(means.shape)
        centres = np.zeros(len(starts))
        if len(masses) > 1:
            centres = masses[1] / mass
            time_squares = masses[2] - centres * masses[1]
            tilts = totals[1] - centres * totals[0]
            slopes = tilts / np.where(
                time_squares > _FLAT * masses[0], time_squares, np.inf
            )
            explained += slopes * tilts
        parts = (-explained.sum(axis=0), means, slopes, centres)
        return tuple(part.astype(float) for part in parts)
