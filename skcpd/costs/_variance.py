"""Changes of variance, alone or with the level."""

import numpy as np

from skcpd._algorithms._core._findings import Findings
from skcpd._algorithms._core._sums import bounds_of, column, moments, segment_moments
from skcpd._algorithms._search._gram import COLLINEAR
from skcpd._algorithms._selection._score_noise import ScoreNoise
from skcpd._utils._typing import FloatArray, IntArray
from skcpd.costs._checks import checks_rows
from skcpd.costs._scored import SumsCost, varying_columns
from skcpd.costs._variances import (
    accumulate_powers,
    normal_noise,
    rounding_variance,
    segment_variances,
    variance_scores,
)
from skcpd.families import Normal
from skcpd.io._result_tables import level_signal

_NORMAL = Normal()


class MeanVarCost(SumsCost):
    """The level and the variance change: each column's normal log likelihood.

    Its name as a ``cost`` is ``"meanvar"``. It shares its likelihood with
    `skcpd.families.Normal`. ``segments_`` gains the ``variance``.
    """

    min_size = 10
    n_parameters = 2
    _has_likelihood = False  # each segment's scores are in its own units

    def _segment_sizes(self, n_columns: int) -> tuple[int, int]:
        return 2, self.min_size

    def _prepare(self, X: FloatArray) -> None:
        columns = varying_columns(X)
        self._sums = np.empty((2, len(columns), len(X) + 1))
        for place, j in enumerate(columns):
            center, scale = moments(x := column(X, j))
            ties = rounding_variance(x, scale or 1.0)
            accumulate_powers(x, center, scale or 1.0, ties, self._sums, place)

    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        return _NORMAL.log_likelihood(n, totals)

    @checks_rows
    def evaluate(self, starts: IntArray, stops: IntArray) -> FloatArray:
        # A fast path for the likelihood above, without its temporary arrays.
        logs = segment_variances(self._sums, starts, stops)
        np.log(logs, out=logs)
        return (stops - starts) * (logs[0] if len(logs) == 1 else logs.sum(axis=0))

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        means, squares = self._averages(bounds)
        deviations = np.sqrt(np.maximum(squares - means**2, COLLINEAR))
        z = self._first_statistic(at) - means.repeat(counts, axis=1)
        z /= deviations.repeat(counts, axis=1)
        return np.concatenate([z, variance_scores(z * z, counts)])

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        return normal_noise(super()._noise(points, 0), min_size, 1, True)

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        deviations = segment_moments(X, bounds_of(points, len(X)))[1]
        return Findings(points, segments={"variance": deviations**2})


class VarianceCost(MeanVarCost):
    """The variance changes, around a level that stays the mean of the whole series.

    Its name as a ``cost`` is ``"variance"``. ``segments_`` gains the ``variance``
    around that level, which is also the fitted signal. Where the level moves as well,
    use `MeanVarCost`.
    """

    n_parameters = 1
    _signal_parameters = 0
    evaluate = SumsCost.evaluate

    def _prepare(self, X: FloatArray) -> None:
        super()._prepare(X)
        self._sums = self._sums[1:]

    def _log_likelihood(self, n: FloatArray, totals: FloatArray) -> FloatArray:
        return _NORMAL.log_likelihood(n, (0.0, totals[0]))  # type: ignore[arg-type]

    def _scores(self, bounds: IntArray, at: IntArray, counts: IntArray) -> FloatArray:
        variances = np.maximum(self._averages(bounds)[0], COLLINEAR)
        squares = self._first_statistic(at) / variances.repeat(counts, axis=1)
        return variance_scores(squares, counts)

    def _noise(self, points: IntArray, min_size: int) -> ScoreNoise:
        noise = SumsCost._noise(self, points, 0)
        return normal_noise(noise, min_size, 1, False)

    def _signal(self, X: FloatArray, points: IntArray) -> FloatArray:
        return level_signal(X, points[:0])

    def _summary(self, X: FloatArray, points: IntArray) -> Findings:
        bounds = bounds_of(points, len(X))
        means, deviations = segment_moments(X, bounds)
        offsets = means - segment_moments(X, bounds[[0, -1]])[0]
        return Findings(
            points,
            segments={"variance": deviations**2 + offsets**2},
            jumps=np.zeros((len(points), X.shape[1])),
        )
