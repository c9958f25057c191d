"""What the built-in costs share: noise from their scores, and tests of each column."""

from abc import abstractmethod

import numpy as np

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._jit import kernel, unsigned
from skcpd._algorithms._core._sums import bounds_of
from skcpd._algorithms._selection._null_gain import ChiSquared
from skcpd._algorithms._selection._score_noise import (
    ScoreNoise,
    excerpt,
    fit_score_noise,
)
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._base import BaseCost
from skcpd.costs._checks import checks_rows
from skcpd.io._result_tables import level_signal

_WORK_PER_COLUMN = 20.0
_CHUNK = 8192  # segments whose temporary arrays stay in the cache


class ScoredCost(BaseCost):
    """A cost with a formula for each row's scores; see `_score_noise`."""

    _tests_columns = True

    @property
    def _work(self) -> float:  # type: ignore[override]
        return _WORK_PER_COLUMN * self._X.shape[1]

    @abstractmethod
    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        """The scores of the sorted rows ``at``, ``counts[i]`` of them in segment ``i``.

        The result has one row for each parameter.
        """

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        bounds = bounds_of(points, self.n_samples)
        at, counts = excerpt(bounds)
        scores = self._scores(bounds, at, counts)
        n_fitted = self._n_fitted(len(points))
        return fit_score_noise(scores, counts, n_fitted * len(at) / self.n_samples)

    def _n_fitted(self, n_changes: int) -> int:
        """How many means the signal in effect takes out of each column."""
        n_fitted = (n_changes + 1) * max(self._signal_parameters, 1)
        # Lines can follow the noise, the more so as their breaks were chosen too.
        return n_fitted + n_changes * (self._signal_parameters > 1)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        return level_signal(X, points)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        return Findings(points)

    def _for_one_column(self) -> BaseCost:
        """The cost that tells whether a single column changed."""
        return self._for_columns(None)

    def _column_p_values(self, points: IntArray, min_size: int) -> FloatArray:
        p_values = np.ones((len(points), self._X.shape[1]))
        for j, x in enumerate(self._X.T):
            if (x != x[0]).any():
                cost = self._for_one_column().fit(x)
                chance = ChiSquared.matching(cost._noise(points, min_size).long_run)
                p_values[:, j] = chance.tail(cost._searchable().gains(points))
        return p_values


class SumsCost(ScoredCost):
    """A cost that is a function of a segment's length and its sums of statistics."""

    _sums: FloatArray
    """Prefix sums, of shape ``(n_statistics, n_columns, n_samples + 1)``."""

    @abstractmethod
    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        """The greatest log likelihood, as `skcpd.families.Family` has it."""

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        costs = np.empty(len(starts))
        step = _CHUNK // max(self._sums.shape[1], 1) + 1
        for first in range(0, len(starts), step):
            begin, end = starts[first : first + step], stops[first : first + step]
            values = self._log_likelihood(*_totals(self._sums, begin, end))
            totals = values[0] if len(values) == 1 else values.sum(axis=0)
            np.multiply(totals, -2, out=costs[first : first + step])
        return costs

    def _first_statistic(self, at: IntArray) -> FloatArray:
        """Its value in each column at the rows ``at``."""
        return self._sums[0].take(at + 1, axis=1) - self._sums[0].take(at, axis=1)

    def _averages(self, bounds: IntArray) -> FloatArray:
        """Each segment's mean statistics, along the last axis."""
        return np.diff(self._sums[..., bounds]) / np.diff(bounds)


@kernel
def _totals(
    sums: FloatArray, starts: IntArray, stops: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Each segment's length and sums, in one pass where numpy would take four."""
    lengths = np.empty(len(starts))
    totals = np.empty((sums.shape[0], sums.shape[1], len(starts)))
    for i in range(len(starts)):
        lengths[i] = stops[i] - starts[i]
    for k in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            row, out = sums[k, j], totals[k, j]
            for i in range(len(starts)):
                out[i] = row[unsigned(stops[i])] - row[unsigned(starts[i])]
    return lengths, totals


def varying_columns(X: FloatArray) -> IntArray:
    """The columns that are not constant; the first if all are."""
    if X.shape[1] == 1:
        return np.zeros(1, np.int64)
    varies = (X[0] != X).any(axis=0)
    return np.flatnonzero(varies) if varies.any() else np.zeros(1, np.int64)
