"""Least-squares regression on any stretch of rows."""

import numpy as np

from skcpd._algorithms._core._sums import moments, standardize
from skcpd._algorithms._search._gram import (
    COLLINEAR,
    GramSums,
    inverse_roots,
    transform_rows,
)
from skcpd._utils._typing import FloatArray, IntArray


class SegmentRegression:
    """``y`` on an intercept and ``predictors``, in segments.

    Residuals are in units of ``scale``; by default of their deviation in the whole
    series. ``n_skipped`` rows come before the first of ``y``, and have no cost.
    """

    def __init__(
        self,
        predictors: FloatArray,
        y: FloatArray,
        scale: float | None,
        n_skipped: int = 0,
    ) -> None:
        self._Z = np.zeros((n_skipped + len(y), predictors.shape[1] + 2))
        design, target = self._Z[n_skipped:, :-1], self._Z[n_skipped:, -1]
        design[:, 0] = 1.0
        design[:, 1:], self._centers, self._scales, _ = standardize(predictors)
        # Taking out the overall fit changes no cost, and spares the sums' digits.
        mean, deviation = moments(np.array(y))
        root = inverse_roots((design.T @ design / len(y))[None])[0]
        self._overall = root @ root @ ((y - mean) @ design) / len(y)
        residuals = y - mean - design @ self._overall
        self._overall[0] += mean
        left = moments(residuals)[1]
        self._unit = scale or left or 1.0
        if left > COLLINEAR * deviation:
            target[:] = residuals / self._unit
        self._gram = GramSums(self._Z)

    def squares(self, starts: IntArray, stops: IntArray) -> FloatArray:
        """Each segment's sum of squared residuals."""
        return self._gram.pivots(starts, stops)[-1]

    def coefficients(self, bounds: IntArray) -> FloatArray:
        """Each segment's intercept and weights, in the units of the data."""
        found = self._overall + self._unit * self._solve(bounds)[0]
        found[:, 1:] /= self._scales
        found[:, 0] -= found[:, 1:] @ self._centers
        return found

    def residuals(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """The residuals at the sorted rows ``at``, ``counts[i]`` in segment ``i``."""
        weights = self._solve(bounds)[0].repeat(counts, axis=0)
        return self._Z[at, -1] - np.einsum("ij,ij->i", self._Z[at, :-1], weights)

    def scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """Those residuals times each decorrelated predictor."""
        design = transform_rows(self._solve(bounds)[1], counts, self._Z[at, :-1])
        return design.T * self.residuals(bounds, at, counts)

    def squared_moves(self, bounds: IntArray) -> FloatArray:
        """The squared step of each weight at each change, over its unit variance."""
        weights, roots = self._solve(bounds)
        variances = (roots**2).sum(axis=2) / np.diff(bounds)[:, None]
        both = np.maximum(variances[:-1] + variances[1:], np.finfo(float).eps)
        return np.diff(weights, axis=0) ** 2 / both

    def _solve(self, bounds: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each segment's weights, and the inverse root of its predictors' moments."""
        products = self._gram.matrices(bounds) / np.diff(bounds)[:, None, None]
        roots = inverse_roots(products[:, :-1, :-1])
        return (roots @ roots @ products[:, :-1, -1:])[:, :, 0], roots
