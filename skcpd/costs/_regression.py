"""Changes of the coefficients of a regression."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy import special

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._search._segment_regression import SegmentRegression
from skcpd._algorithms._selection._score_noise import (
    ScoreNoise,
    excerpt,
    fit_score_noise,
)
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checks_rows
from skcpd.costs._scored import ScoredCost
from skcpd.costs._squares import SCALE_CONSTRAINT

ROWS_PER_COEFFICIENT = 5
"""The default ``min_size``: the usual least for a regression worth reading."""


class RegressionCost(ScoredCost):
    """The regression of one column on the others changes (Bai and Perron, 2003).

    The cost is the sum of squared residuals, with an intercept. ``segments_`` gains the
    ``intercept`` and a ``coef_<name>`` for each other column. The fitted signal is the
    prediction for the target, and the other columns as they are.

    Parameters
    ----------
    target : int or str, default=0
        The position or the name of the column to explain.
    scale : float, default=None
        The unit of the residuals. By default their deviation in one regression on the
        whole series. 1 gives the plain sum of squares.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skcpd import PELT
    >>> from skcpd.costs import RegressionCost
    >>> price = np.random.default_rng(0).uniform(1, 9, 200)
    >>> X = pd.DataFrame({"price": price, "sales": 50 - np.repeat([1, 3], 100) * price})
    >>> PELT(RegressionCost("sales")).fit(X).segments_[["start", "coef_price"]].round(2)
       start  coef_price
    0      0        -1.0
    1    100        -3.0
    """

    _parameter_constraints = {"target": [Integral, str], **SCALE_CONSTRAINT}

    def __init__(self, target: int | str = 0, scale: float | None = None) -> None:
        self.target = target
        self.scale = scale

    def _named_columns(self) -> list[Any]:
        return [self.target] if isinstance(self.target, str) else []

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return n_columns, ROWS_PER_COEFFICIENT * n_columns

    def _check_values(self, X: FloatArray) -> None:
        self._position(X)

    def _position(self, X: FloatArray) -> int:
        names = list(self._column_names(X))
        if self.target in names:
            return names.index(str(self.target))
        if isinstance(self.target, Integral) and -len(names) <= self.target < len(
            names
        ):
            return int(self.target) % len(names)
        raise ValueError(
            f"RegressionCost's target is {self.target!r}, which is neither the name nor "
            f"the position of a column of X. Its columns are {names}."
        )

    def _regression(self, X: FloatArray) -> SegmentRegression:
        target = self._position(X)
        return SegmentRegression(np.delete(X, target, axis=1), X[:, target], self.scale)

    def _prepare(self, X: FloatArray) -> None:
        self._fitted = self._regression(X)
        # A constant predictor only repeats the intercept.
        varies = np.delete(np.ptp(X, axis=0) > 0, self._position(X))
        self.n_parameters = 1 + int(varies.sum())

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        return self._fitted.squares(starts, stops)

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        return self._fitted.scores(bounds, at, counts)

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        # The likelihood is that of the residuals; the scores also hold the predictors.
        bounds = bounds_of(points, self.n_samples)
        at, counts = excerpt(bounds)
        residuals = self._fitted.residuals(bounds, at, counts)[None]
        own = fit_score_noise(residuals, counts, len(bounds) * len(at) / self.n_samples)
        noise = super()._noise(points, min_size)
        return noise._replace(innovations=own.innovations)

    def _coefficients(self, X: FloatArray, points: IntArray) -> FloatArray:
        """Each segment's intercept in the target's place, and the others' weights."""
        is_fitted = getattr(self, "_X", None) is X
        regression = self._fitted if is_fitted else self._regression(X)
        found = regression.coefficients(bounds_of(points, len(X)))
        return np.insert(found[:, 1:], self._position(X), found[:, 0], axis=1)

    def _design(self, X: FloatArray) -> FloatArray:
        return np.where(np.arange(X.shape[1]) == self._position(X), 1.0, X)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        lengths, signal = np.diff(bounds_of(points, len(X))), X.copy()
        weights = self._coefficients(X, points).repeat(lengths, axis=0)
        signal[:, self._position(X)] = (weights * self._design(X)).sum(axis=1)
        return signal

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        target, weights = self._position(X), self._coefficients(X, points)
        columns = {"intercept": weights[:, target]}
        for j, name in enumerate(self._column_names(X)):
            if j != target:
                columns[f"coef_{name}"] = weights[:, j]
        jumps = np.zeros((len(points), X.shape[1]))
        jumps[:, target] = (np.diff(weights, axis=0) * self._design(X[points])).sum(
            axis=1
        )
        return Findings(points, segments=columns, jumps=jumps)

    def _column_p_values(self, points: IntArray, min_size: int) -> FloatArray:
        """Wald's test of each coefficient. The target moves with any of them."""
        variance = self._noise(points, min_size).long_run.max()
        squares = self._fitted.squared_moves(bounds_of(points, self.n_samples))[:, 1:]
        p_values = special.chdtrc(1, squares / max(variance, np.finfo(float).eps))
        return np.insert(p_values, self._position(self._X), 0.0, axis=1)
