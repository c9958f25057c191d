"""What the built-in costs become when their rows have weights.

These take the measurements alone, with any value in a row that has no weight.
"""

import copy
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from skcpd._algorithms._core._decorrelation import decorrelate
from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of, standardize
from skcpd._algorithms._noise._weighted_noise import effective_weights
from skcpd._algorithms._search._segment_costs import SegmentCosts
from skcpd._algorithms._search._weighted_squares import WeightedSquares, long_sums
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._algorithms._selection._weighted_shifts import weighted_noise
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._base import BaseCost
from skcpd.costs._checks import checks_rows
from skcpd.costs._counts import check_counts
from skcpd.costs._scored import ScoredCost, varying_columns
from skcpd.costs._squares import scale_of_steps
from skcpd.families import Bernoulli, Poisson
from skcpd.io._weights import are_equal

_TINY = np.finfo(float).tiny


class WeightedCost(ScoredCost):
    def __init__(self, plain: BaseCost, weights: FloatArray) -> None:
        self.plain = plain
        self.weights = weights
        self.n_parameters = self._signal_parameters = plain._signal_parameters
        self._end_leverage = plain._end_leverage
        self._names = plain._names
        self._doubts_weights = False
        self._used_weights = weights

    def _doubting(self) -> Self:
        """A copy that takes the weights as far as the rows bear them out."""
        cost = copy.copy(self)
        cost._doubts_weights = True
        return cost

    def fit(self, X: Any) -> Self:
        return super().fit(self._without_gaps(np.reshape(X, (len(self.weights), -1))))

    def _without_gaps(self, X: FloatArray) -> FloatArray:
        return self._filled(X)

    def _filled(self, X: FloatArray) -> FloatArray:
        return np.where(self.weights[:, None] > 0, X, X[self.weights.argmax()])

    def _precisions(self, columns: FloatArray) -> FloatArray:
        if self._doubts_weights:
            self._used_weights = effective_weights(columns, self.weights)
        return self._used_weights

    @abstractmethod
    def _all_scores(self, bounds: IntArray) -> FloatArray: ...

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        return self._all_scores(bounds)[:, at]

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        bounds = bounds_of(points, self.n_samples)
        n_fitted = self._n_fitted(len(points))
        noise = weighted_noise(
            self._all_scores(bounds), self._used_weights, bounds, n_fitted
        )
        return noise.mapped(lambda weights: weights.repeat(self.n_parameters))


class WeightedSquaresCost(WeightedCost):
    """For "mean" and "linear"."""

    def _squares_of(self, columns: FloatArray, weights: FloatArray) -> WeightedSquares:
        centred = columns - np.average(columns, axis=1, weights=weights)[:, None]
        return WeightedSquares(centred, weights, self.n_parameters > 1)

    def _prepare(self, X: FloatArray) -> None:
        if (scale := getattr(self.plain, "scale", None)) is not None:
            self._squares = self._squares_of(
                X.T / scale, self._precisions(standardize(X).values.T)
            )
            return
        columns = decorrelate(X)
        weights = self._precisions(columns)
        weights = weights / weights[weights > 0].mean()
        self._squares = self._squares_of(
            columns / _noise_scales(columns, weights), weights
        )

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        squares = long_sums((self._squares.rows**2).sum(axis=0) * self._squares.weights)
        totals = (squares[stops] - squares[starts]).astype(float)
        return totals + self._squares.evaluate(starts, stops)

    def _searchable(self) -> SegmentCosts:
        return self._squares

    def _all_scores(self, bounds: IntArray) -> FloatArray:
        return self._squares.scores(bounds)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        Z, center, scale, _ = standardize(self._filled(X))
        squares = WeightedSquares(Z.T, self.weights, self.n_parameters > 1)
        return center + scale * squares.signal(bounds_of(points, len(X))).T

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        Z, _, scale, _ = standardize(self._filled(X))
        bounds = bounds_of(points, len(X))
        squares = WeightedSquares(Z.T, self.weights, self.n_parameters > 1)
        levels, slopes = (scale * each.T for each in squares.lines(bounds))
        jumps = np.diff(levels, axis=0) - slopes[:-1] * np.diff(bounds)[:-1, None]
        segments = {"slope": slopes} if self.n_parameters > 1 else {}
        return Findings(points, segments=segments, jumps=jumps)


def _noise_scales(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """Each row's deviation at a weight of 1, from the steps between its values."""
    seen = np.flatnonzero(weights)
    steps = np.diff(columns[:, seen]) / np.sqrt(
        1 / weights[seen[1:]] + 1 / weights[seen[:-1]]
    )
    return np.array([[scale_of_steps(np.sqrt(2) * np.abs(each))] for each in steps])


class RateCost(WeightedCost):
    """Counts for each unit of exposure; a subclass has another family."""

    _family: Any = Poisson()
    _name = "rate"

    def _rates(self, X: FloatArray) -> FloatArray:
        """Each row's own rate, with a row for each column."""
        return self._filled(X / np.where(self.weights > 0, self.weights, 1)[:, None]).T

    def _variances(self, rates: FloatArray) -> FloatArray:
        return rates

    def _without_gaps(self, X: FloatArray) -> FloatArray:
        return np.where(self.weights[:, None] > 0, X, 0)

    def _check_values(self, X: FloatArray) -> None:
        self.plain._check_values(np.nan_to_num(X))

    def _check_counts(self, X: FloatArray) -> None:
        check_counts(X, self.weights)

    def _prepare(self, X: FloatArray) -> None:
        self._check_values(X)
        self._check_counts(X)
        rates = self._rates(X)
        rates = rates[varying_columns(rates.T)]
        weights = self._precisions(rates)
        self._levels = WeightedSquares(rates, weights, has_slope=False)
        self._masses = long_sums(weights)
        self._events = long_sums(rates * weights)

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        masses = (self._masses[stops] - self._masses[starts]).astype(float)
        events = (self._events[:, stops] - self._events[:, starts]).astype(float)
        return -2 * self._log_likelihood(np.maximum(masses, _TINY), events).sum(axis=0)

    def _log_likelihood(self, masses: FloatArray, events: FloatArray) -> FloatArray:
        return self._family.log_likelihood(masses, events[None])

    def _all_scores(self, bounds: IntArray) -> FloatArray:
        return self._pearson_residuals(self._levels, bounds)

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        # Two answers can be compared only by residuals in one unit, which Pearson's lack.
        # Among equal weights the difference evens out.
        noise = super()._noise(points, min_size)
        if are_equal(self.weights):
            return noise
        bounds = bounds_of(points, self.n_samples)
        means = self._levels.lines(bounds[[0, -1]])[0]
        plain = self._levels.scores(bounds) ** 2 / np.maximum(
            self._variances(means), _TINY
        )
        ratio = plain.sum() / max((self._all_scores(bounds) ** 2).sum(), _TINY)
        return noise._replace(innovations=noise.innovations * ratio)

    def _pearson_residuals(
        self, levels: WeightedSquares, bounds: IntArray
    ) -> FloatArray:
        variances = self._variances(levels.signal(bounds))
        return levels.scores(bounds) / np.sqrt(np.where(variances > 0, variances, 1.0))

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        levels = WeightedSquares(self._rates(X), self.weights, has_slope=False)
        return (levels.signal(bounds_of(points, len(X))) * self.weights).T

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        levels = WeightedSquares(self._rates(X), self.weights, has_slope=False)
        bounds = bounds_of(points, len(X))
        rates = levels.lines(bounds)[0].T
        squares = np.add.reduceat(
            self._pearson_residuals(levels, bounds).T ** 2, bounds[:-1]
        )
        counts = np.add.reduceat(self.weights > 0, bounds[:-1], dtype=float)[:, None]
        dispersions = squares / np.where(
            (self._variances(rates) > 0) & (counts > 0), counts, np.nan
        )
        segments = {self._name: rates, "dispersion": dispersions}
        return Findings(points, segments=segments, jumps=np.diff(rates, axis=0))


class ProportionCost(RateCost):
    """Successes, or their shares, among trials."""

    _family = Bernoulli()
    _name = "proportion"

    def _are_shares(self, X: FloatArray) -> bool:
        X = np.nan_to_num(X)
        return bool(X.max() <= 1 and (X % 1).any())

    def _rates(self, X: FloatArray) -> FloatArray:
        return self._filled(X).T if self._are_shares(X) else super()._rates(X)

    def _variances(self, rates: FloatArray) -> FloatArray:
        return rates * (1 - rates)

    def _check_values(self, X: FloatArray) -> None:
        most = 1 if self._are_shares(X) else self.weights[:, None]
        if (is_wrong := (X < 0) | (most < X)).any():
            row, j = np.argwhere(is_wrong)[0]
            raise ValueError(
                f"BinomialCost got {X[row, j]:g} in row {row}, which has "
                f"{self.weights[row]:g} trials. Pass numbers of successes, or their shares "
                "from 0 to 1; divide percentages by 100."
            )

    def _check_counts(self, X: FloatArray) -> None:
        if not self._are_shares(X):
            check_counts(X, self.weights, are_successes=True)

    def _log_likelihood(self, masses: FloatArray, events: FloatArray) -> FloatArray:
        # Rounding can put the successes a little above the trials.
        return super()._log_likelihood(masses, np.minimum(events, masses))

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        if not self._are_shares(X):
            return super()._signal(X, points)
        levels = WeightedSquares(self._rates(X), self.weights, has_slope=False)
        return levels.signal(bounds_of(points, len(X))).T
