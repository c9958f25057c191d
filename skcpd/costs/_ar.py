"""Changes of dynamics."""

from numbers import Integral

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._segment_regression import SegmentRegression
from skcpd._utils._sklearn import Interval
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checks_rows
from skcpd.costs._regression import ROWS_PER_COEFFICIENT
from skcpd.costs._scored import ScoredCost, varying_columns
from skcpd.costs._squares import SCALE_CONSTRAINT


class ARCost(ScoredCost):
    """The autoregression of each column on its own past changes.

    Its name as a ``cost`` is ``"ar"``. The cost is the sum of squared one-step errors,
    with an intercept; the first ``order`` rows of the series only serve as the past.
    ``segments_`` gains the ``intercept`` and the coefficients ``ar1``, ``ar2`` and so on.

    Parameters
    ----------
    order : int, default=2
        The number of past rows. Two can describe both persistence and a cycle.
    scale : float, default=None
        The unit of the errors. By default their deviation in one autoregression on the
        whole series. 1 gives the plain sum of squares.
    """

    _parameter_constraints = {
        "order": [Interval(Integral, 1, None, closed="left")],
        **SCALE_CONSTRAINT,
    }

    def __init__(self, order: int = 2, scale: float | None = None) -> None:
        self.order = order
        self.scale = scale

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return self.order + 1, ROWS_PER_COEFFICIENT * (self.order + 1)

    def _regression(self, x: FloatArray) -> SegmentRegression:
        past = sliding_window_view(x[:-1], self.order)[:, ::-1]
        return SegmentRegression(past, x[self.order :], self.scale, self.order)

    def _prepare(self, X: FloatArray) -> None:
        self.n_parameters = self.order + 1
        self._fitted = {j: self._regression(X[:, j]) for j in varying_columns(X)}

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return np.sum(
            [each.squares(starts, stops) for each in self._fitted.values()], 0
        )

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        return np.vstack(
            [each.scores(bounds, at, counts) for each in self._fitted.values()]
        )

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        found = np.full((self.order + 1, len(points) + 1, X.shape[1]), np.nan)
        fitted = self._fitted if getattr(self, "_X", None) is X else {}
        for j in range(X.shape[1] if len(X) > self.order else 0):
            regression = fitted.get(j) or self._regression(X[:, j])
            found[:, :, j] = regression.coefficients(bounds_of(points, len(X))).T
        names = ["intercept", *(f"ar{lag}" for lag in range(1, self.order + 1))]
        return Findings(points, segments=dict(zip(names, found, strict=True)))
